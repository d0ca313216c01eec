import re

from playwright.sync_api import expect

from tests.support.acme import own_role, team_role


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def cell(page, team, column):
    return (
        page.locator("tbody tr", has=page.get_by_title(team, exact=True)).locator("td").nth(column)
    )


def test_a_cell_is_edited_by_keyboard_and_the_grid_stays_put(sign_in, world):
    page = sign_in("olive", "grid/")
    columns = page.locator("thead a").all_inner_texts()
    page.locator("td[tabindex='0']").focus()
    press(page, "End", "Enter")
    expect(page.locator("#editor h2")).to_have_text("Docs on runbooks")
    press(page, "ArrowRight", "Enter")

    expect(cell(page, "Docs", 4)).to_have_text("T")
    expect(cell(page, "Docs", 4)).to_be_focused()
    assert page.locator("thead a").all_inner_texts() == columns
    assert own_role(world, "Docs", "runbooks") == "triage"


def test_a_cell_is_edited_with_the_mouse(sign_in, world):
    page = sign_in("olive", "grid/")
    cell(page, "Docs", 2).click()
    page.locator("#editor").get_by_role("button", name="Remove site").click()
    expect(cell(page, "Docs", 2)).to_have_text("")
    assert own_role(world, "Docs", "site") is None


def test_several_cells_are_changed_as_one_plan(sign_in, world):
    page = sign_in("olive", "grid/")
    page.locator("td[tabindex='0']").focus()
    press(page, "End", "Shift+ArrowLeft", "Enter")
    expect(page.locator("#editor h2")).to_have_text("2 cells selected")
    press(page, "w")
    page.locator("#apply").click()
    expect(page.locator("#toasts")).to_contain_text("Gave Docs Write access to 2 repositories")
    assert [own_role(world, "Docs", repo) for repo in ("infra", "runbooks")] == ["write"] * 2


def test_an_export_takes_the_filters_on_the_page(sign_in):
    page = sign_in("olive", "grid/")
    page.get_by_label("Filter by role").select_option("read")
    expect(page.locator("tbody tr")).to_have_count(1)
    page.get_by_text("Export").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert download.value.path().read_text().splitlines()[1:] == [
        "docs,api,read,read,",
        "docs,attic,read,read,",
    ]


def test_search_leads_to_a_person_and_their_paths_lead_on(sign_in):
    page = sign_in("olive", "repos/")
    press(page, "/")
    page.keyboard.type("bo")
    expect(page.locator("#results .name")).to_have_text(["handbook", "runbooks", "bob"])
    press(page, "ArrowUp", "Enter")
    expect(page.locator("h1")).to_have_text("bob")
    page.get_by_label("Filter repositories").fill("inf")
    expect(page.locator("[data-repo]")).to_have_count(1)
    page.locator("[data-repo=infra]").get_by_role("link", name="Platform").click()
    expect(page).to_have_url(re.compile("/teams/platform/$"))


def test_a_team_is_granted_from_a_repositorys_page(sign_in):
    page = sign_in("olive", "repos/")
    page.get_by_role("link", name="handbook").click()
    page.locator("#add").click()
    page.get_by_role("checkbox", name=re.compile("^SRE")).check()
    page.get_by_role("button", name="Grant").click()
    expect(page.locator("[data-login=cy]")).to_contain_text("Member of On-call, child of SRE")


def test_pasted_logins_are_added_to_a_team(sign_in, world):
    page = sign_in("mia", "teams/docs/members/")
    page.locator("#add").click()
    page.keyboard.insert_text("@bob, CY")
    expect(page.locator(".options :checked")).to_have_count(2)
    page.get_by_role("button", name="Add", exact=True).click()
    page.locator("#apply").click()
    expect(page.locator("[data-login]")).to_have_count(4)
    assert team_role(world, "Docs", "cy") == "member"


def test_the_chart_narrows_to_a_subtree_downloads_and_links_to_teams(sign_in):
    page = sign_in("olive", "chart/")
    page.get_by_label("Filter by team").select_option("sre")
    expect(page.locator(".chart a")).to_have_count(2)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download SVG").click()
    assert download.value.suggested_filename == "acme-sre.svg"
    page.locator(".chart a", has_text="On-call").click()
    expect(page.locator("h1")).to_have_text("On-call")
