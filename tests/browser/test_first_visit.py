"""A page that opens during someone's first sync ends up the same as after a reload."""

import re
import threading

import pytest
from django.urls import URLResolver, get_resolver
from playwright.sync_api import expect

from dashboard.models import AccessRequest, Change
from dashboard.org.model import Stage
from dashboard.services import background
from dashboard.services.snapshots import refreshing, store
from tests.support.actions import measure
from tests.support.history import WITH_AUDIT_LOG
from tests.support.visitor import Visitor

ORG = "/orgs/<str:org>/"
# Every route is opened unless it is listed here, so a new page joins the sweep by itself.
NOT_PAGES = {
    # Signing in and out, which needs no organization.
    *("/login/", "/login/github/", "/login/github/callback/", "/login/demo/", "/logout/"),
    # Fragments.
    *(ORG + path for path in ("details/", "status/", "tree/", "pick/<str:field>/")),
    f"{ORG}teams/<str:slug>/members/sync/",
    # A redirect to a page that is opened anyway.
    ORG,
}
# Kinds of page that share a route with another, or that need a query to show anything.
MORE_PAGES = [
    "teams/docs/repos/?open=add",
    "teams/nowhere/",
    "teams/docs/?at=2999-01-01",
    "repos/api/?at=2999-01-01",
    "people/ann/?at=2999-01-01",
    "search/?q=a",
]
# Polls come sooner, so that the tests do not spend their time waiting for them.
SHORTER_TIMERS = """{
  const setTimer = setTimeout;
  window.setTimeout = (run, delay, ...rest) => setTimer(run, Math.min(delay ?? 0, 80), ...rest);
}"""
DESCRIBE_PAGE = """() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  // A message is shown, and announced, only once.
  for (const messages of all("#toasts, #announcer")) messages.replaceChildren();
  const STYLES = ["display", "position", "color", "backgroundColor", "font", "padding", "zoom"];
  const STATES = ["tabindex", "aria-current", "aria-expanded"];
  const describe = (element) => {
    const style = getComputedStyle(element);
    const states = STATES.map((name) => element.getAttribute(name));
    return [element.tagName, element.id, ...states, ...STYLES.map((name) => style[name])].join(" ");
  };
  return {
    address: location.href,
    title: document.title,
    classes: [document.documentElement.className, document.body.className],
    stylesheets: [...document.styleSheets].map((sheet) => sheet.href),
    scripts: all("script").map((script) => script.src),
    text: document.body.innerText.replace(/\\d+/g, "0").split("\\n"),
    elements: all("body *").filter((element) => element.checkVisibility()).map(describe),
  };
}"""


class FirstSync:
    """Holds a sync before it stores each stage, which is all that a page sees of a slow GitHub."""

    def __init__(self, monkeypatch):
        self._allowed = max(Stage)
        self._changed = threading.Condition()
        replace = store.replace

        def replace_when_allowed(snapshot, org, **fields):
            with self._changed:
                self._changed.wait_for(lambda: org.stage <= self._allowed, timeout=30)
            replace(snapshot, org, **fields)

        monkeypatch.setattr(store, "replace", replace_when_allowed)
        monkeypatch.setattr(refreshing, "WAIT_FOR_OUTLINE", refreshing.WAIT_FOR_OUTLINE * 0)

    def allow(self, stage):
        with self._changed:
            self._allowed = stage
            self._changed.notify_all()


@pytest.fixture
def sync(monkeypatch, finished_jobs):
    held = FirstSync(monkeypatch)
    yield held
    held.allow(max(Stage))


@pytest.fixture
def arrive(sign_in, page, github, live_server, sync):
    """Signs someone in afresh and follows a link, with nothing of the organization stored yet."""
    page.add_init_script(SHORTER_TIMERS)
    github.latency = 0.005

    def follow_link(login, path):
        sync.allow(0)
        cookies = Visitor(github, login, scopes=WITH_AUDIT_LOG).client.cookies
        page.context.add_cookies(
            [
                {"name": name, "value": c.value, "url": live_server.url}
                for name, c in cookies.items()
            ]
        )
        page.goto(path if path.startswith("/") else f"/orgs/acme/{path}")
        return page

    return follow_link


def wait_until_still(page):
    busy = page.locator(
        "#loading, #status progress, [data-filling], [data-outdated], .htmx-request, "
        "#summaries[hx-get]"
    )
    # An update waits while a box is open or a field has the focus.
    page.locator("#loading").wait_for(state="detached")
    page.wait_for_load_state()
    if page.locator(".menu[open]").count():
        page.keyboard.press("Escape")
    page.mouse.click(1, 1)
    busy.first.wait_for(state="detached")
    page.wait_for_load_state()


def finish_sync(page, sync):
    """Lets the page see each stage before the next one arrives."""
    if page.locator("#status progress").count():
        for version, stage in enumerate([Stage.OUTLINE, Stage.ACCESS], 1):
            sync.allow(stage)
            page.locator(f"#status [hx-get$='version={version}']").wait_for(state="attached")
            page.locator("[data-outdated] #loading, #loading.htmx-request").wait_for(
                state="detached"
            )
    sync.allow(Stage.COMPLETE)
    background.wait_for_jobs(30)
    wait_until_still(page)


def check_scripts_respond(page):
    if page.locator("#fold-all").count():
        rows = page.locator("#tree li[hidden]")
        page.locator("#fold-all").dispatch_event("click")
        assert rows.count() > 0
        page.locator("#fold-all").dispatch_event("click")
        assert rows.count() == 0
    if page.locator("table.grid").count():
        page.locator("td[tabindex='0']").press("Enter")
        expect(page.locator("#editor")).to_be_visible()
    if page.locator(".chart").count():
        zoom = page.locator(".chart").get_attribute("style")
        page.locator("[data-zoom=in]").click()
        assert page.locator(".chart").get_attribute("style") != zoom
    if page.locator(".search-button").count():
        page.locator(".search-button").dispatch_event("click")
        assert page.locator("#search").is_visible()


def compare_with_reload(page):
    """Returns what a reload changes, as {aspect: (only before, only after)}."""
    first = page.evaluate(DESCRIBE_PAGE)
    check_scripts_respond(page)
    page.reload()
    wait_until_still(page)
    second = page.evaluate(DESCRIBE_PAGE)
    return {
        key: (first[key], second[key])
        if isinstance(first[key], str)
        else ({*first[key]} - {*second[key]}, {*second[key]} - {*first[key]})
        for key in first
        if first[key] != second[key]
    }


def list_routes(patterns=None, prefix="/"):
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(pattern, URLResolver):
            yield from list_routes(pattern.url_patterns, prefix + str(pattern.pattern))
        else:
            yield prefix + str(pattern.pattern)


@pytest.fixture
def addresses(transactional_db, github, world, requests_on, finished_jobs):
    """An address for each route that answers a GET with a page, and `MORE_PAGES`."""
    owner, member = Visitor(github, "olive", scopes=WITH_AUDIT_LOG), Visitor(github, "max")
    for visitor in (owner, member):
        visitor.get("status/")
    background.wait_for_jobs(30)
    owner.post("history/on/")
    owner.post("teams/docs/members/", login="dee", role="member", lasts="1d")
    member.post("requests/new/", team="docs", reason="To help")
    background.wait_for_jobs(30)
    values = {
        **{"org": "acme", "slug": "docs", "name": "api", "login": "ann", "kind": "repeated"},
        **{"expiry_id": 1, "reading_id": 1, "position": 0},
        "team_id": world.team("Docs").id,
        "change_id": Change.objects.get().id,
        "request_id": AccessRequest.objects.get().id,
    }
    routes = set(list_routes())
    assert routes >= NOT_PAGES
    found = [
        re.sub(r"<\w+:(\w+)>", lambda match: str(values[match[1]]), route)
        for route in sorted(routes - NOT_PAGES)
        if route.endswith("/")  # The others are downloads.
    ]
    return [url for url in found if owner.client.get(url).status_code != 405] + MORE_PAGES


@pytest.mark.sweep
@pytest.mark.parametrize("login", ["max", "mia", "olive"], ids=["member", "maintainer", "owner"])
def test_every_page_is_the_same_on_a_first_visit_as_after_a_reload(
    addresses, arrive, sync, errors, login
):
    assert len(addresses) > 35
    differences = {}
    for address in addresses:
        print(address)  # Shown if the page never comes to rest.
        page = arrive(login, address)
        finish_sync(page, sync)
        if found := compare_with_reload(page):
            differences[address] = found
        # An error page is compared like any other.
        errors[:] = [line for line in errors if not re.search("status of 40[34]", line)]
    assert not differences, "\n".join(f"{url}: {found}" for url, found in differences.items())


@pytest.mark.parametrize("path", ["teams/docs/", "grid/"])
def test_the_page_after_the_loading_page_is_the_same_as_after_a_reload(arrive, sync, path):
    page = arrive("mia", path)
    expect(page.get_by_role("heading", name="Loading acme")).to_be_visible()
    finish_sync(page, sync)
    assert compare_with_reload(page) == {}


def test_a_download_that_waited_for_the_sync_starts_and_says_so(arrive, sync):
    page = arrive("max", "chart.svg")
    with page.expect_download() as download:
        sync.allow(max(Stage))
    assert "Platform" in download.value.path().read_text()
    expect(page.get_by_role("heading", name="Your export is ready")).to_be_visible()


def test_a_link_that_htmx_follows_to_another_kind_of_page_loads_it_in_full(sign_in):
    page = sign_in("olive", "teams/docs/")
    page.locator(".team-header").evaluate("""(header) => {
        header.insertAdjacentHTML("beforeend", '<a href="/orgs/acme/grid/">A boosted link</a>');
        htmx.process(header.lastElementChild);
    }""")
    page.get_by_role("link", name="A boosted link").click()
    expect(page.locator("#tree")).to_have_count(0)
    page.wait_for_url("**/grid/")
    assert compare_with_reload(page) == {}


def test_back_and_forward_between_teams_restore_whole_pages(sign_in):
    page = sign_in("olive", "teams/docs/")
    page.locator("#tree").get_by_role("link", name="SRE").click()
    page.wait_for_url("**/sre/")
    with page.expect_event("load"):
        page.go_back()
    expect(page.get_by_role("heading", level=1)).to_have_text("Docs")
    assert compare_with_reload(page) == {}


def test_an_error_message_does_not_follow_a_link_to_another_tab(sign_in, errors, github):
    page = sign_in("olive", "teams/docs/repos/")
    github.fail("PUT", "/repos/", status=422)
    page.locator("[data-repo=api]").get_by_role("button", name="Triage").click()
    expect(page.locator(".toast.error")).to_be_visible()
    errors.clear()
    page.locator("#tab-members").click()
    expect(page.locator(".toast")).to_have_count(0)


def test_on_a_phone_your_own_teams_come_before_the_tree(sign_in):
    page = sign_in("mia")
    page.set_viewport_size({"width": 375, "height": 740})
    yours, tree = (measure(page.locator(name)) for name in ("#your-teams", "#tree"))
    assert yours["y"] < tree["y"]
