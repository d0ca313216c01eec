from django.utils import timezone
from playwright.sync_api import expect

from tests.support.acme import own_role


def test_an_owner_turns_it_on_hears_of_a_new_admin_and_puts_it_back(world, sign_in):
    page = sign_in("olive", "history/")
    page.get_by_role("button", name="Turn on history").click()
    expect(page.get_by_text("Nothing has changed yet")).to_be_visible()

    world.team("Docs").repos[world.repo("api").id] = "admin"
    page.get_by_role("link", name="Teams", exact=True).click()
    page.get_by_role("button", name="Refresh").click()
    expect(page.locator("#news")).to_contain_text("New admin")
    page.get_by_role("button", name="Revert").click()
    expect(page.get_by_role("dialog")).to_contain_text("lose admin on api")
    page.locator("#apply").click()
    expect(page.locator("#toasts")).to_contain_text("Gave Docs read on api")
    assert own_role(world, "Docs", "api") == "read"

    page.goto("/orgs/acme/repos/api/")
    page.locator("summary", has_text="History").click()
    page.get_by_label("As it was on").fill(f"{timezone.now():%Y-%m-%d}")
    page.get_by_role("button", name="Show").click()
    expect(page.locator("#past")).to_contain_text("read-only")
    expect(page.locator("[data-login=mia] .role").first).to_have_text("admin")

    page.get_by_role("link", name="History").click()
    expect(page.locator(".entry")).to_have_count(2)
    page.get_by_label("Filter by source").select_option("teamsui")
    expect(page.locator(".entry")).to_have_count(1)
