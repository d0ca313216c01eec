import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from dashboard.demo.sample import sample_activity, sample_world
from dashboard.management import demo_activity

PAGES = [
    "/",
    "/login/",
    "teams/",
    "teams/nowhere/",
    "new-team/",
    *(f"teams/billing/{tab}" for tab in ("", "repos/", "members/", "projects/", "edit/")),
    "teams/mobile/delete/",
    "chart/",
    "grid/?under=payments",
    "grid/?mode=projects",
    "repos/?name=a",
    "repos/api/",
    "people/?name=ma",
    "people/yuki-hoshino/",
    "search/?q=in",
    "review/",
    "import/",
    "changes/",
    "changes/temporary/",
    "requests/",
    "requests/new/",
    "requests/new/?team=sre",
    "teams/billing/leave/",
    *(f"teams/billing/{job}" for job in ("uses/", "merge/", "split/?login=sam-whitaker")),
    "teams/billing/members/move/?login=sam-whitaker",
    "repos/invoicing/",
    "into-team/?repo=invoicing",
    "people/jules-fontaine/",
    "people/owen-treadwell/offboard/",
]
OWNERS_PAGES = [
    "history/",
    "history/?login=nobody",
    "history/erase/",
    *(f"{page}/?at=2999-01-01" for page in ("teams/sre", "repos/dns", "people/yuki-hoshino")),
]


@pytest.fixture
def world():
    return sample_world()


def violations(page):
    found = Axe().run(page).response["violations"]
    return [
        (page.url, rule["id"], [node["html"][:120] for node in rule["nodes"][:3]]) for rule in found
    ]


def overflows(page):
    boxes = [popover.bounding_box() for popover in page.locator(".popover:visible").all()]
    return page.evaluate("document.documentElement.scrollWidth > innerWidth") or any(
        box["x"] < 0 for box in boxes
    )


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("login", "scheme", "width"),
    [("maya-okafor", "light", 1440), ("priya-raman", "dark", 1440), ("sam-whitaker", "light", 375)],
)
def test_no_screen_has_a_violation_or_spills_sideways(
    requests_on, github, sign_in, errors, login, scheme, width
):
    demo_activity.create_sample_activity(github.token("maya-okafor"), "larkspur", sample_activity())
    page = sign_in(login, "teams/billing/repos/")
    page.emulate_media(color_scheme=scheme)
    page.set_viewport_size({"width": width, "height": 900})
    found = []

    def check():
        found.extend(violations(page))
        assert not overflows(page), page.url

    page.locator("#add").click()
    page.get_by_label("Search repositories").fill("pricing search")
    expect(page.locator(".options :checked")).to_have_count(2)
    page.get_by_label("Expiration").select_option("1d")
    page.get_by_role("textbox", name="Reason").fill("For the launch")
    check()
    page.locator(".adder[open] .button.primary").last.click()
    if login != "sam-whitaker":
        expect(page.get_by_role("dialog")).to_be_visible()
        check()
        page.locator("#apply").click()
    expect(page.locator("#toasts")).to_contain_text(re.compile("Gave|Sent"))
    check()
    page.get_by_role("link", name=re.compile("^(Join|Request to join|Leave)$")).click()
    expect(page.get_by_role("dialog")).to_be_visible()
    check()
    page.keyboard.press("Escape")
    page.keyboard.press("/")
    page.keyboard.type("in")
    expect(page.locator("#results .chosen")).to_be_visible()
    check()

    for path in PAGES + OWNERS_PAGES * (login == "maya-okafor"):
        page.goto(path if path.startswith("/") else f"/orgs/larkspur/{path}")
        expect(page.get_by_role("heading", name="Loading data for")).to_have_count(0)
        page.wait_for_load_state()
        check()
        if path.startswith("grid/?under"):
            page.locator("td[tabindex='0']").press("Enter")
            expect(page.locator("#editor")).to_be_visible()
            check()
        if path == "requests/":
            page.locator(".row a.name").first.click()
            check()
        if path == "changes/" and login != "sam-whitaker":
            page.locator(".log-row a").first.click()
            check()
            page.get_by_role("button", name="Undo").click()
            expect(page.locator(".lead")).to_be_visible()
            check()
    # The missing team, and for a member the invitee, whom GitHub does not show to them.
    for _ in range(2 if login == "sam-whitaker" else 1):
        assert "404" in errors.pop()
    assert found == []


@pytest.mark.sweep
def test_an_owners_screens_fit_a_phone_in_the_dark(requests_on, github, sign_in):
    demo_activity.create_sample_activity(github.token("maya-okafor"), "larkspur", sample_activity())
    page = sign_in("maya-okafor")
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 375, "height": 800})
    for path in (
        "teams/",
        "changes/",
        *OWNERS_PAGES,
        "teams/sre/",
        "repos/dns/",
        "people/sam-whitaker/",
    ):
        page.goto(f"/orgs/larkspur/{path}")
        for menu in page.locator("summary", has_text="History").all():
            menu.click()
        assert (violations(page), overflows(page)) == ([], False), path
