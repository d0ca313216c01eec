from playwright.sync_api import expect

from dashboard.models import Expiry
from tests.support.acme import own_role, state


def test_an_edited_export_is_previewed_applied_and_undone(sign_in, world, tmp_path):
    start = state(world)
    page = sign_in("olive", "import/")
    page.get_by_text("Export", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("group", name="Team access").get_by_role("link", name="CSV").click()
    edited = download.value.path().read_text().replace("docs,api,read", "docs,api,write")
    (file := tmp_path / "grants.csv").write_text(
        edited.replace("docs,site,write", "docs,site,none")
    )

    page.get_by_label("Choose a file").set_input_files(file)
    page.get_by_role("button", name="Preview").click()
    expect(page.locator(".lead")).to_have_text(
        "mia gains write on api; Ann and mia lose write on site. "
        "Anyone can still read site, which is public."
    )
    page.locator("#apply").click()
    expect(page.locator("#toasts")).to_contain_text("Imported grants.csv")
    assert [own_role(world, "Docs", repo) for repo in ("api", "site")] == ["write", None]

    page.get_by_role("link", name="Activity").click()
    page.get_by_role("link", name="Remove Docs from site").click()
    page.get_by_role("button", name="Undo").click()
    page.locator("#apply").click()
    expect(page.locator("#toasts")).to_contain_text("Undone")
    assert state(world) == start


def test_a_change_waiting_on_a_rate_limit_says_so_and_is_cancelled(sign_in, github):
    page = sign_in("olive", "repos/?name=book")
    github.fail("PUT", "/runbooks", status=429, headers={"Retry-After": "600"})
    page.get_by_text("Set a team's role on all of these").click()
    page.get_by_role("checkbox", name="Docs").check()
    page.get_by_role("button", name="Preview").click()
    page.locator("#apply").click()
    expect(page.locator("#progress")).to_contain_text("will resume at")
    page.get_by_role("button", name="Cancel the rest").click()
    expect(page.locator(".tally a")).to_have_text(["1 done", "1 canceled"])


def test_temporary_access_is_granted_and_ended_early(sign_in, world):
    page = sign_in("mia", "teams/docs/repos/")
    page.locator("#add").click()
    page.get_by_role("checkbox", name="handbook").check()
    page.get_by_label("Expiration").select_option(label="For a day")
    page.get_by_role("button", name="Grant").click()
    page.get_by_role("link", name="Expires").click()
    page.get_by_role("button", name="End now").click()
    expect(page.locator("main")).to_contain_text("No temporary access")
    assert (own_role(world, "Docs", "handbook"), Expiry.objects.count()) == (None, 0)


def test_a_finding_is_fixed_and_a_kind_is_hidden(sign_in, world):
    page = sign_in("olive", "review/")
    page.locator("[data-kind=repeated]").get_by_role("button", name="Remove").click()
    page.locator("#apply").click()
    expect(page.locator("[data-kind=repeated]")).to_have_count(0)
    page.get_by_role("button", name="Hide: Teams with no maintainer").click()
    expect(page.locator("[data-hidden-kind=no-maintainer]")).to_be_visible()
    assert own_role(world, "SRE", "infra") is None


def test_a_change_with_a_failed_row_ends_on_its_results(sign_in, github):
    page = sign_in("olive", "import/")
    github.latency = 0.1
    page.get_by_label("Or paste it").fill("team,repo,role\ndocs,api,write\ndocs,attic,write")
    page.get_by_role("button", name="Preview").click()
    page.locator("#apply").click()
    expect(page.locator(".tally a")).to_have_text(["1 done", "1 failed"])
    expect(page.get_by_role("button", name="Retry 1 edit")).to_be_visible()
