"""An owner's jobs on the demo's organization, with their actions counted."""

import pytest
from playwright.sync_api import expect

from dashboard.demo.sample import sample_world
from tests.support.acme import individual_role, state
from tests.support.actions import act


@pytest.fixture
def world():
    return sample_world()


def teams_of(world, login):
    return {name for name, team in state(world).items() if login in team["members"]}


def test_onboarding_like_a_colleague(sign_in, world):
    world.members.add(world.add_user("new-hire").id)
    page = sign_in("maya-okafor", "people/new-hire/")
    act(
        page.locator("#like").click,
        lambda: page.get_by_label("Search people").fill("sam whit"),
        page.get_by_role("radio", name="sam-whitaker").check,
        page.get_by_role("button", name="Preview").click,
        page.locator("#apply").click,
        most=6,
    )
    expect(page.locator("#toasts")).to_contain_text("Copied teams from sam-whitaker to new-hire")
    assert teams_of(world, "new-hire") == teams_of(world, "sam-whitaker") >= {"Web", "Billing"}


def test_offboarding(sign_in, world):
    page = sign_in("maya-okafor", "people/sam-whitaker/")
    act(
        page.get_by_role("link", name="Offboard").click,
        page.get_by_label("Also remove").check,
        page.get_by_role("button", name="Preview").click,
        lambda: page.locator("#leaver").fill("sam-whitaker"),
        page.locator("#apply").click,
        most=6,
    )
    expect(page.locator("#left")).to_contain_text("if they are in another organization")
    assert world.user("sam-whitaker").id not in world.members


def test_a_merge(sign_in, world):
    page, people = sign_in("maya-okafor", "teams/growth/"), set(state(world)["Growth"]["members"])
    act(
        page.get_by_role("link", name="Merge").click,
        page.get_by_role("radio", name="Web in").check,
        page.get_by_role("button", name="Preview").click,
        page.locator("#apply").click,
        most=10,
    )
    expect(page.get_by_label("Corrected line 2")).to_have_value("/src/signup/ @larkspur/web")
    expect(page.get_by_text("CODEOWNERS lines to correct")).to_be_visible()
    assert "Growth" not in state(world)
    assert people <= state(world)["Web"]["members"].keys()


def test_a_split_of_four_people(sign_in, world):
    page = sign_in("maya-okafor", "teams/web/")
    act(
        page.locator("#tab-members").click,
        *(page.locator("[form=chosen]").nth(at).check for at in range(1, 5)),
        page.get_by_role("button", name="Split into a new team").click,
        lambda: page.get_by_label("Name of the new team").fill("Back Office"),
        page.get_by_role("dialog").get_by_label("web-app").uncheck,
        page.get_by_role("button", name="Preview").click,
        page.locator("#apply").click,
        most=10,
    )
    page.get_by_role("link", name="Continue").click()
    expect(page.locator("h1")).to_have_text("Back Office")
    new = state(world)["Back Office"]
    assert (len(new["members"]), set(new["repos"])) == (4, {"admin-console", "design-system"})


def team_link(page, name):
    return page.locator("#tree a", has=page.get_by_text(name, exact=True))


def test_several_teams_are_dragged_at_once(sign_in, world):
    page = sign_in("maya-okafor")
    for name in ("Analytics", "Docs Writers"):
        team_link(page, name).click(modifiers=["Control"])
    team_link(page, "Analytics").drag_to(team_link(page, "Design"))
    expect(page.get_by_role("dialog")).to_contain_text("Move 2 teams under Design")
    page.locator("#apply").click()
    expect(page.locator("#toasts")).to_contain_text("Moved 2 teams")
    assert {state(world)[name]["parent"] for name in ("Analytics", "Docs Writers")} == {"Design"}


def test_a_team_is_moved_by_keyboard(sign_in, world):
    page = sign_in("maya-okafor")
    team_link(page, "Analytics").press("Space")
    page.keyboard.press("m")
    expect(page.get_by_label("Search teams", exact=True)).to_be_focused()
    page.keyboard.type("marketing")
    page.keyboard.press("Enter")
    expect(page.get_by_role("radio", name="Marketing")).to_be_checked()
    page.keyboard.press("Enter")
    page.locator("#apply").press("Enter")
    expect(page.locator("#toasts")).to_contain_text("Moved Analytics under Marketing")


def test_a_repositorys_admin_changes_an_individual_grant_with_one_click(sign_in, world):
    page = sign_in("priya-raman", "repos/invoicing/")
    expect(page.locator("#individual")).to_contain_text("alex-morland")
    page.locator("#individual").get_by_role("button", name="Write").click()
    expect(page.locator("#toasts")).to_contain_text("Gave nora-lindqvist write")
    assert individual_role(world, "nora-lindqvist", "invoicing") == "write"
