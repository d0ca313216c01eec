"""Details arrive behind a page without disturbing it."""

import re
import threading

import pytest
from playwright.sync_api import expect

from dashboard.services.snapshots import detail_loading
from dashboard.views.frame import lazy_loading
from tests.support.acme import own_role
from tests.support.actions import measure


@pytest.fixture(autouse=True)
def answer(on_demand, world, monkeypatch):
    """Details are held back until this is set."""
    world.custom_roles["deployer"] = "write"
    world.team("Docs").repos[world.repo("site").id] = "deployer"
    released, read = threading.Event(), detail_loading.fetch_details
    monkeypatch.setattr(
        detail_loading,
        "fetch_details",
        lambda *args, **named: released.wait(15) and read(*args, **named),
    )
    yield released
    released.set()


def test_a_row_is_filled_in_where_it_stands_and_keeps_the_focus(sign_in, answer):
    page = sign_in("mia", "teams/docs/repos/")
    link = page.locator("[data-repo=site] a").first
    link.focus()
    place = measure(link)
    expect(page.get_by_text("Loading")).to_be_visible()
    answer.set()
    expect(
        page.locator("[data-repo=site] :is(summary, .role)", has_text="deployer")
    ).to_be_visible()
    expect(page.get_by_text("Loading")).to_have_count(0)
    expect(link).to_be_focused()
    assert measure(link) == place


def test_a_filter_keeps_what_is_being_typed(sign_in, answer):
    page = sign_in("olive", "teams/docs/repos/")
    box = page.get_by_placeholder("Filter repositories")
    box.press_sequentially("si")
    answer.set()
    expect(page.locator("[data-filling]")).to_have_count(0)
    page.keyboard.type("te")
    expect(box).to_have_value("site")
    expect(page.locator("[data-repo]")).to_have_count(1)


def test_a_box_opened_while_the_update_is_on_its_way_stays_open(sign_in, answer):
    page, held = sign_in("olive", "teams/docs/repos/"), []
    page.route("**/teams/docs/repos/", lambda route: held.append(route), times=1)
    with page.expect_request("**/teams/docs/repos/"):
        answer.set()
    page.locator("#add").click()
    page.get_by_label("Search repositories").fill("hand")
    held[0].continue_()
    expect(page.locator(".htmx-request")).to_have_count(0)
    expect(page.get_by_label("Search repositories")).to_have_value("hand")
    page.keyboard.press("Escape")
    page.get_by_role("heading", name="Docs").click()
    expect(
        page.locator("[data-repo=site] :is(summary, .role)", has_text="deployer")
    ).to_be_visible()


def test_the_grids_editor_stays_open_while_details_are_read_and_arrive(sign_in, answer):
    page, held = sign_in("olive", "grid/"), []
    page.route("**/grid/", lambda route: held.append(route), times=1)
    cell, editor = page.locator("td[tabindex='0']"), page.locator("#editor")
    cell.press("Enter")
    expect(editor).to_be_visible()
    for _ in range(2):
        page.wait_for_event("response", lambda response: response.url.endswith("/details/"))
    expect(editor).to_be_visible()

    page.keyboard.press("Escape")
    with page.expect_request("**/grid/"):
        answer.set()
    cell.press("Enter")
    expect(editor).to_be_visible()
    held[0].continue_()
    expect(page.locator(".htmx-request")).to_have_count(0)
    expect(editor).to_be_visible()


def test_a_preview_shows_progress_and_then_goes_on(sign_in, answer, monkeypatch, world):
    monkeypatch.setattr(lazy_loading, "MAX_INLINE_CALLS", 0)
    page = sign_in("olive", "teams/docs/repos/")
    page.locator("[data-repo=api]").get_by_role("button", name="Admin").click()
    dialog = page.get_by_role("dialog")
    expect(dialog.get_by_role("progressbar")).to_be_visible()
    answer.set()
    expect(dialog).to_contain_text("Give Docs admin on api")
    assert own_role(world, "Docs", "api") == "read"


def test_an_export_shows_progress_and_then_downloads(sign_in, answer, monkeypatch):
    monkeypatch.setattr(lazy_loading, "MAX_INLINE_CALLS", 0)
    page = sign_in("max", "export/grants.csv")
    expect(page.get_by_role("progressbar")).to_be_visible()
    with page.expect_download() as download:
        answer.set()
    assert "docs,site,deployer" in download.value.path().read_text()
    expect(page.get_by_role("heading", name="Your export is ready")).to_be_visible()


def test_a_link_followed_from_a_waiting_page_is_not_cancelled_when_the_data_arrives(
    sign_in, answer, monkeypatch
):
    monkeypatch.setattr(lazy_loading, "MAX_INLINE_CALLS", 0)
    page, held = sign_in("olive", "people/ann/offboard/"), []
    expect(page.get_by_role("progressbar")).to_be_visible()
    page.route("**/teams/sre/", lambda route: held.append(route), times=1)
    with page.expect_request("**/teams/sre/"):
        page.evaluate("""
            addEventListener("details-read", () => setTimeout(console.info, 100, "arrived"), true);
            setTimeout(() => location.assign("/orgs/acme/teams/sre/"));
        """)
    with page.expect_console_message(lambda message: message.text == "arrived"):
        answer.set()
    held[0].continue_()
    expect(page).to_have_url(re.compile("/teams/sre/$"))
