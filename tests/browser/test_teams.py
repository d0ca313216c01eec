import re

from playwright.sync_api import expect

from dashboard.demo.orgfile import load_org_file
from tests.support.acme import own_role
from tests.support.reference import reference_path


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def test_an_owner_manages_the_kubernetes_teams(github, sign_in):
    world = github.world = load_org_file(reference_path("orgs/kubernetes.json"))
    page = sign_in(world.users[min(world.owners)].login)
    notice = page.locator("#toasts")

    page.get_by_label("Filter teams").fill("release-managers")
    expect(page.locator(".tree .truncate")).to_have_text(
        ["sig-release", "release-engineering", "release-managers"]
    )
    page.locator(".tree a", has_text="release-managers").click()
    expect(page.locator(".crumbs a")).to_have_text(
        ["All teams", "sig-release", "release-engineering"]
    )

    page.locator("#tab-repos").click()
    page.locator("#add").click()
    page.keyboard.type("website")
    page.get_by_role("checkbox", name=re.compile("^website")).check()
    button(page, "Grant").click()
    expect(notice).to_contain_text("Gave release-managers read on website")
    row = page.locator("[data-repo=website]")
    button(row, "Maintain").click()
    expect(notice).to_contain_text("maintain on website")
    assert own_role(world, "release-managers", "website") == "maintain"
    button(row, "Remove website").click()
    expect(row).to_have_count(0)
    assert own_role(world, "release-managers", "website") is None

    page.get_by_role("link", name="New team").click()
    page.get_by_label("Name", exact=True).fill("Release Shadows")
    button(page, "Create team").click()
    page.get_by_role("link", name="Edit").click()
    page.get_by_label("Name", exact=True).fill("Release Apprentices")
    button(page, "Save changes").click()
    expect(page).to_have_url(re.compile("/teams/release-apprentices/$"))
    page.get_by_role("link", name="Edit").click()
    page.get_by_label("Parent team", exact=True).select_option(label="sig-release")
    button(page, "Save changes").click()
    page.locator("#apply").click()
    expect(page.locator(".crumbs a")).to_have_text(["All teams", "sig-release"])
    page.get_by_role("link", name="Delete").click()
    page.get_by_label("to confirm").fill("Release Apprentices")
    button(page, "Delete 1 team").click()
    expect(notice).to_contain_text("Deleted Release Apprentices")
    assert len(world.teams) == 284


def test_the_page_fills_in_by_itself_as_the_first_read_goes_on(sign_in, page, github):
    github.latency = 0.1
    page.goto("/login/?next=/orgs/acme/teams/sre/")
    page.get_by_label("Personal access token").fill(github.token("olive"))
    page.keyboard.press("Enter")
    expect(page.locator(".tree a", has_text="SRE").locator(".count")).to_have_text(["2", "3"])
    expect(page.locator("#pane")).to_contain_text("runbooks")


def test_refresh_brings_in_changes_made_elsewhere(sign_in, world):
    page = sign_in("olive", "teams/docs/repos/")
    world.team("Docs").repos[world.repo("infra").id] = "read"
    world.add_team("Newcomers")
    button(page, "Refresh").click()
    expect(page.locator("[data-repo=infra]")).to_be_visible()
    expect(page.locator("#tree")).to_contain_text("Newcomers")


def test_filters_survive_reload_and_back(sign_in):
    page = sign_in("olive")
    page.get_by_label("Filter teams").fill("sre")
    expect(page).to_have_url(re.compile(r"\?q=sre$"))
    page.locator(".tree a", has_text="SRE").click()
    page.locator("#tab-repos").click()
    page.get_by_label("Filter by role").select_option("write")
    expect(page.locator("#announcer")).to_have_text("1 shown")
    page.locator("#tab-members").click()
    expect(page.locator("[data-login=Ann]")).to_be_visible()

    page.go_back()
    expect(page.locator("[data-repo]")).to_have_count(1)
    page.reload()
    expect(page.locator("[data-repo]")).to_have_count(1)
    expect(page.locator(".tree .truncate")).to_have_text(["Platform", "SRE"])


def test_the_tree_folds_and_moves_by_keyboard(sign_in):
    page = sign_in("olive")
    page.get_by_label("Filter teams").focus()
    for key in ("ArrowDown", "ArrowDown", "ArrowLeft"):
        page.keyboard.press(key)
    expect(page.locator(".tree li:visible")).to_have_count(3)
    for key in ("ArrowRight", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("h1")).to_have_text("SRE")
    expect(page.locator(".tree [aria-current]")).to_be_focused()


def test_a_role_click_keeps_the_focus_and_can_be_undone(sign_in, world):
    page = sign_in("olive", "teams/docs/repos/")
    write = button(page.locator("[data-repo=api]"), "Write")
    write.press("Enter")
    expect(write).to_have_attribute("aria-pressed", "true")
    expect(write).to_be_focused()
    button(page, "Undo").click()
    expect(button(page.locator("[data-repo=api]"), "Read")).to_have_attribute(
        "aria-pressed", "true"
    )
    assert own_role(world, "Docs", "api") == "read"


def test_quick_clicks_on_several_rows_all_land(sign_in, world, github):
    page = sign_in("olive", "teams/docs/repos/")
    github.latency = 0.05
    for repo in ("api", "site"):
        button(page.locator(f"[data-repo={repo}]"), "Triage").click()
    expect(page.locator(".own[value=triage]")).to_have_count(2)
    for role in ("Write", "Maintain"):
        button(page.locator("[data-repo=api]"), role).click()
    expect(page.locator("[data-repo=api] .own")).to_have_text("Maintain")


def test_ticks_stay_between_searches_and_are_granted_together(sign_in, world):
    page = sign_in("olive", "teams/docs/repos/")
    page.locator("#add").click()
    for count, name in enumerate(("infra", "runb"), start=1):
        page.keyboard.type(name)
        page.keyboard.press("Enter")
        expect(page.locator(".options :checked")).to_have_count(count)
    page.keyboard.press("Enter")
    page.get_by_role("dialog").locator("#apply").click()
    expect(page.locator("#toasts")).to_contain_text("Gave Docs Read access to 2 repositories")
    expect(page.locator("[data-repo]")).to_have_count(5)


def test_a_cancelled_preview_changes_nothing(sign_in, world):
    page = sign_in("olive", "teams/docs/repos/")
    button(page, "Remove api").click()
    expect(page.get_by_role("dialog")).to_contain_text("mia loses read on api")
    page.keyboard.press("Escape")
    expect(button(page, "Remove api")).to_be_focused()
    assert own_role(world, "Docs", "api") == "read"


def test_a_failure_is_shown_over_the_page_it_came_from(sign_in, world, errors):
    page = sign_in("olive")
    world.delete_team(world.team("Docs"))
    page.request.post(
        "/orgs/acme/refresh/",
        form={
            "csrfmiddlewaretoken": page.locator("#status [name=csrfmiddlewaretoken]").input_value()
        },
    )
    while "Docs" in page.request.get("/orgs/acme/teams/").text():
        page.wait_for_timeout(50)
    page.locator(".tree a", has_text="Docs").click()
    expect(page.locator("#toasts")).to_contain_text("acme has no team docs")
    expect(page).to_have_url(re.compile("/teams/$"))
    assert "404" in errors.pop()


def test_a_maintainer_grants_a_repository_in_five_actions_from_home(sign_in, world):
    page = sign_in("mia")
    page.goto("/")
    page.get_by_role("link", name="Repositories of Docs").click()
    page.locator("#add").click()
    page.get_by_role("checkbox", name="handbook").check()
    page.get_by_role("combobox", name="Role", exact=True).select_option("write")
    button(page, "Grant").click()
    expect(page.locator("[data-repo=handbook] .own")).to_have_text("Write")
    assert own_role(world, "Docs", "handbook") == "write"
