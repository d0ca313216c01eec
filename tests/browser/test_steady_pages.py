"""Nothing moves under the pointer, and a click does only what it was aimed at."""

import re
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from dashboard.models import Expiry
from tests.support.acme import own_role, team_role, writes
from tests.support.actions import measure


@pytest.fixture(autouse=True)
def stopped_clock(page):
    """So that two clicks are a double click however slow the machine is."""
    page.add_init_script(f"Date.now = () => {1000 * int(datetime.now(UTC).timestamp())}")


@pytest.fixture
def public_repos(world):
    """Removing these needs no preview."""
    for repo in world.repos.values():
        repo.visibility, repo.archived = "public", False
    return ["api", "attic", "site"]


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def centre(locator):
    box = measure(locator)
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def settle(page):
    expect(page.locator(".busy, .htmx-request")).to_have_count(0)


def move_onto(locator, spot):
    """Stands in for a window size at which this happens to lie over the spot."""
    expect(locator).to_be_visible()
    locator.evaluate(
        """(element, [x, y]) => {
            const moved = element.closest("dialog") ?? element;
            const box = element.getBoundingClientRect();
            const [dx, dy] = [x - box.x - box.width / 2, y - box.y - box.height / 2];
            moved.style.transform = `translate(${dx}px, ${dy}px)`;
        }""",
        list(spot),
    )


def columns(page):
    return page.locator("thead a").all_inner_texts(), page.locator("tbody th").all_inner_texts()


def refresh(page):
    with page.expect_response(lambda reply: reply.url == page.url):
        button(page, "Refresh").click()
    settle(page)


def test_a_slow_double_click_removes_one_repository(public_repos, sign_in, github):
    page = sign_in("olive", "teams/docs/repos/")
    spot, below = centre(button(page, "Remove api")), centre(button(page, "Remove attic"))
    page.mouse.click(*spot)
    expect(page.locator(".gone")).to_contain_text("api")
    page.mouse.click(*spot)
    settle(page)
    assert (len(writes(github)), centre(button(page, "Remove attic"))) == (1, below)

    button(page, "Undo").click()
    expect(page.locator(".gone")).to_have_count(0)
    assert centre(button(page, "Remove api")) == spot


def test_quick_clicks_down_a_list_each_remove_the_row_aimed_at(
    public_repos, sign_in, github, world
):
    page = sign_in("olive", "teams/docs/repos/")
    github.latency = 0.05
    for spot in [centre(button(page, f"Remove {name}")) for name in public_repos]:
        page.mouse.click(*spot)
    expect(page.locator(".gone")).to_have_count(3)
    assert world.team("Docs").repos == {}


def test_a_click_lands_though_the_list_is_redrawn_while_it_is_held(sign_in, world):
    page = sign_in("olive", "teams/docs/repos/")
    held = []
    page.route("**/repos/", lambda route: held.append(route), times=1)
    with page.expect_request("**/repos/"):
        button(page.locator("[data-repo=api]"), "Triage").click()
    button(page.locator("[data-repo=site]"), "Triage").hover()
    page.mouse.down()
    held.pop().continue_()
    expect(page.locator("[data-repo=api] .own")).to_have_text("Triage")
    page.mouse.up()
    expect(page.locator("[data-repo=site] .own")).to_have_text("Triage")


def test_a_later_click_waits_for_an_earlier_ones_preview(sign_in, world):
    page = sign_in("olive", "teams/docs/repos/")
    held = []
    page.route("**/repos/", lambda route: held.append(route), times=1)
    with page.expect_request("**/repos/"):
        button(page, "Remove api").click()
    button(page.locator("[data-repo=site]"), "Triage").click()
    held.pop().continue_()
    page.locator("#apply").click()
    expect(page.locator("[data-repo=site] .own")).to_have_text("Triage")
    assert own_role(world, "Docs", "api") is None


def test_a_new_role_does_not_re_sort_the_members_until_a_refresh(sign_in, world):
    page = sign_in("olive", "teams/docs/members/")
    promote = button(page.locator("[data-login=Ann]"), "Maintainer")
    spot = centre(promote)
    page.mouse.click(*spot)
    expect(promote).to_have_attribute("aria-pressed", "true")
    expect(promote).to_be_focused()
    assert (centre(promote), team_role(world, "Docs", "Ann")) == (spot, "maintainer")
    refresh(page)
    expect(page.locator("[data-login] .name")).to_have_text(["Ann", "mia"])


def test_the_members_stay_put_when_the_last_invitation_goes(world, sign_in):
    world.team("Docs").invited[world.user("oscar").id] = "member"
    page = sign_in("olive", "teams/docs/members/")
    spot = centre(button(page, "Remove mia"))
    button(page, "Withdraw oscar").click()
    page.locator("#apply").click()
    expect(button(page, "Withdraw oscar")).to_have_count(0)
    assert centre(button(page, "Remove mia")) == spot


def test_a_repositorys_teams_stay_put(sign_in):
    page = sign_in("olive", "repos/site/")
    spot = centre(button(page, "Remove Skunkworks"))
    button(page, "Remove Docs").click()
    expect(page.locator(".gone")).to_contain_text("Docs")
    assert centre(button(page, "Remove Skunkworks")) == spot


def test_projects_stay_put(world, sign_in):
    world.team("Platform").projects[world.project("Launch").id] = "read"
    page = sign_in("olive", "teams/platform/projects/")
    spot = centre(button(page, "Remove Roadmap"))
    button(page, "Remove Launch").click()
    page.locator("#apply").click()
    expect(page.locator(".gone")).to_contain_text("Launch")
    assert centre(button(page, "Remove Roadmap")) == spot


def test_findings_stay_put_when_one_is_fixed(world, sign_in):
    world.team("SRE").repos[world.repo("api").id] = "write"
    page = sign_in("olive", "review/")
    fixes = button(page.locator("[data-kind=repeated]"), "Remove")
    spot = centre(fixes.last)
    fixes.first.click()
    page.locator("#apply").click()
    expect(fixes).to_have_count(1)
    assert centre(fixes) == spot


def test_findings_stay_put_when_a_kind_is_hidden(sign_in):
    page = sign_in("olive", "review/")
    hide = page.get_by_role("button", name=re.compile("^Hide: "))
    second = button(page, hide.nth(1).get_attribute("aria-label"))
    spot = centre(second)
    hide.first.click()
    expect(page.locator("[data-hidden-kind]")).to_have_count(1)
    assert centre(second) == spot


def test_a_slow_double_click_ends_one_temporary_grant(sign_in):
    page = sign_in("olive", "teams/docs/repos/")
    page.locator("#add").click()
    for name in ("handbook", "runbooks"):
        page.get_by_role("checkbox", name=name).check()
    page.get_by_label("Expiration").select_option("1d")
    button(page, "Grant").click()
    page.locator("#apply").click()
    page.get_by_role("link", name="Expires").first.click()
    spot = centre(button(page, "End now").first)
    page.mouse.click(*spot)
    expect(button(page, "End now")).to_have_count(1)
    page.mouse.click(*spot)
    settle(page)
    assert Expiry.objects.count() == 1


def test_a_second_click_does_not_apply_the_preview_that_the_first_opened(sign_in, github):
    page = sign_in("olive", "teams/docs/repos/")
    spot = centre(button(page, "Remove api"))
    page.mouse.click(*spot)
    move_onto(page.locator("#apply"), spot)
    page.mouse.click(*spot)
    settle(page)
    assert writes(github) == []

    page.mouse.move(spot[0], spot[1] - 40)
    page.mouse.click(*spot)
    expect(page.locator("#toasts")).to_contain_text("Removed Docs from api")


def test_a_second_click_on_apply_does_not_reach_the_row_beneath(sign_in, github):
    page = sign_in("olive", "teams/docs/repos/")
    button(page, "Remove api").click()
    spot = centre(page.locator("#apply"))
    page.mouse.click(*spot)
    expect(page.locator(".gone")).to_be_visible()
    move_onto(button(page, "Remove site"), spot)
    page.mouse.click(*spot)
    settle(page)
    assert len(writes(github)) == 1


def test_a_second_click_does_not_undo_the_first(sign_in, world):
    page = sign_in("olive", "teams/docs/repos/")
    spot = centre(button(page.locator("[data-repo=api]"), "Write"))
    page.mouse.click(*spot)
    move_onto(button(page, "Undo"), spot)
    page.mouse.click(*spot)
    settle(page)
    assert own_role(world, "Docs", "api") == "write"


def test_a_second_click_does_not_apply_the_page_that_the_first_opened(sign_in, github):
    page = sign_in("olive", "teams/sre/edit/")
    page.get_by_label("Parent team", exact=True).select_option(label="Docs")
    spot = centre(button(page, "Save changes"))
    page.mouse.click(*spot)
    move_onto(page.locator("#apply"), spot)
    page.mouse.click(*spot)
    settle(page)
    assert (page.locator("#apply").is_visible(), writes(github)) == (True, [])


def test_the_grid_stays_put_through_an_edit_a_refresh_and_an_undo(sign_in, world):
    page = sign_in("olive", "grid/")
    start, last = columns(page), page.locator("tbody tr").first.locator("td").last
    last.click()
    button(page.locator("#editor"), "Write").click()
    expect(last).to_have_text("W")
    refresh(page)
    assert columns(page) == start
    button(page, "Undo").click()
    page.locator("#apply").click()
    expect(last).to_have_text("")
    assert columns(page) == start


def test_the_grid_stays_put_when_a_change_runs_on_its_own_page(sign_in, github):
    page = sign_in("olive", "grid/")
    start = columns(page)
    github.latency = 0.1
    page.locator("td[tabindex='0']").focus()
    for key in ("End", "Shift+ArrowLeft", "Enter"):
        page.keyboard.press(key)
    button(page.locator("#editor"), "Write").click()
    page.locator("#apply").click()
    expect(page.locator("#toasts")).to_contain_text("Gave Docs Write access to 2 repositories")
    assert columns(page) == start


def test_a_refresh_adds_to_the_end_of_the_grid(sign_in, world):
    page = sign_in("olive", "grid/")
    start, _ = columns(page)
    world.team("Docs").repos[world.repo("handbook").id] = "read"
    refresh(page)
    expect(page.locator("thead a")).to_have_text([*start, "handbook"])


def test_the_column_order_is_part_of_the_address(sign_in):
    page = sign_in("olive", "grid/")
    page.get_by_label("Column order").select_option(label="A to Z")
    expect(page.locator("thead a").last).to_have_text("site")
    page.reload()
    expect(page.locator("thead a").last).to_have_text("site")
