"""On the demo's organization."""

import pytest
from playwright.sync_api import expect

from dashboard.demo.sample import sample_world
from tests.support.acme import own_role, team_role
from tests.support.actions import act


@pytest.fixture
def world():
    return sample_world()


def approve_in_three(page, title):
    act(
        page.get_by_role("link", name="Requests 1 pending your review").click,
        page.get_by_role("link", name=f"Review: {title}").click,
        page.get_by_role("button", name="Approve").click,
        most=3,
    )
    expect(page.locator("#toasts")).to_contain_text("Undo")
    expect(page.locator("#sections .waiting")).to_have_count(0)


def test_a_maintainer_asks_in_five_actions_and_an_admin_approves_in_three(
    requests_on, sign_in, world
):
    page = sign_in("priya-raman")
    page.goto("/")
    act(
        page.get_by_role("link", name="Add a repository to Billing").click,
        lambda: page.get_by_label("Search repositories").fill("ledger"),
        lambda: page.get_by_label("Role", exact=True).select_option("write"),
        lambda: page.get_by_role("textbox", name="Reason").fill("To post credit notes"),
        lambda: page.get_by_role("button", name="Request", exact=True).click(),
        most=5,
    )
    expect(page.locator("#toasts")).to_contain_text("Request sent")
    approve_in_three(
        sign_in("elena-petrakis"),
        "priya-raman requests write access to ledger for the team Billing",
    )
    assert own_role(world, "Billing", "ledger") == "write"


def test_a_member_joins_a_team_the_same_way(requests_on, sign_in, world):
    page = sign_in("sam-whitaker")
    act(
        page.locator(".tree a", has_text="SRE").click,
        page.get_by_role("link", name="Request to join").click,
        lambda: page.get_by_label("Reason").fill("Shadowing the rota"),
        lambda: page.get_by_label("How long").select_option("7d"),
        page.get_by_role("button", name="Request").click,
        most=5,
    )
    expect(page.locator("#toasts")).to_contain_text("Request sent")
    expect(page.get_by_role("dialog")).to_be_hidden()
    approve_in_three(sign_in("tomas-herrera"), "sam-whitaker requests to join SRE")
    assert team_role(world, "SRE", "sam-whitaker") == "member"


def test_the_button_says_what_it_will_do_with_what_is_ticked(requests_on, sign_in):
    page = sign_in("priya-raman", "teams/billing/repos/?open=add")
    for name, label in (("pricing", "Grant"), ("web-app", "Grant and Request")):
        page.get_by_label("Search repositories").fill(name)
        page.locator(f".options [value='{name}']").check()
        expect(page.get_by_role("button", name=label, exact=True)).to_be_visible()


def test_a_mistake_is_shown_in_the_dialog_with_what_was_typed(requests_on, sign_in, errors):
    page = sign_in("sam-whitaker", "teams/web/repos/")
    page.get_by_role("link", name="Request access: api").click()
    page.get_by_role("dialog").get_by_label("Role").select_option("read")
    page.get_by_role("dialog").get_by_label("Reason").fill("To read it")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("already has read")
    expect(page.get_by_role("dialog").get_by_label("Reason")).to_have_value("To read it")
    assert "422" in errors.pop()


def test_on_a_laptop_the_same_button_gives_a_message_to_copy(sign_in):
    page = sign_in("sam-whitaker", "teams/sre/")
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_role("link", name="Join").click()
    expect(page.get_by_role("dialog")).to_contain_text("Send this to Tomás Herrera")
    page.get_by_role("button", name="Copy the message").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert "add me (sam-whitaker)" in page.evaluate("navigator.clipboard.readText()")
