"""Pages fill in their details. Previews, exports and the review get theirs first."""

import pytest

from dashboard.services.snapshots import detail_loading
from dashboard.views.frame import lazy_loading
from tests.support.acme import own_role

pytestmark = pytest.mark.usefixtures("on_demand")
BROWSER = {"Accept": "text/html"}


@pytest.fixture
def custom_role(world):
    world.custom_roles["deployer"] = "write"
    world.team("Docs").repos[world.repo("site").id] = "deployer"


@pytest.fixture
def slow(monkeypatch, custom_role):
    """As if there were too many details for a request to wait for."""
    monkeypatch.setattr(lazy_loading, "MAX_INLINE_CALLS", 0)


@pytest.fixture
def costly(monkeypatch, slow):
    monkeypatch.setattr(detail_loading.refreshing, "SHARE_OF_RATE_LIMIT", 0.0001)


@pytest.mark.parametrize("flavour", ["cloud", "ghes-3.14"])
@pytest.mark.parametrize("login", ["olive", "mia", "max"])
@pytest.mark.parametrize("path", ["teams/docs/repos/", "repos/site/", "people/mia/", "grid/"])
def test_a_page_shows_at_once_and_then_names_roles(
    visit, github, custom_role, flavour, login, path
):
    github.flavour = flavour
    visitor = visit(login)
    assert visitor.get(path).has("[data-filling]")
    github.calls.clear()
    filled = visitor.get(path)
    assert "deployer" in filled.html
    assert not filled.has("[data-filling]")
    assert github.calls == []


def test_the_list_of_repositories_says_where_it_has_levels_alone(custom_role, member, owner):
    assert "may show here as the role it is based on" in member.get("repos/")
    owner.get("repos/")
    assert "Docs deployer" in owner.get("repos/")


def test_a_failure_to_fill_in_is_said_and_not_repeated_at_once(custom_role, member, github):
    member.get("teams/")
    github.fail("GET", "/team/", times=None)
    member.get("teams/docs/repos/")
    github.calls.clear()
    page = member.get("teams/docs/repos/")
    assert "Some data could not be loaded. GitHub is not responding" in page
    assert (page.has("[data-repo=site]"), github.calls) == (True, [])


def test_a_preview_waits_with_progress_and_keeps_the_form(slow, owner, held_jobs, world):
    owner.get("teams/")
    jobs = held_jobs()
    waiting = owner.post("teams/docs/repos/", {"repo": "site", "role": "none"}, BROWSER)
    assert waiting.has("progress")
    assert own_role(world, "Docs", "site") == "deployer"
    jobs.pop()()
    owner.submit(waiting, "form[data-continues]", BROWSER)
    for job in jobs:
        job()
    assert "deployer" in owner.get("changes/")


def test_a_costly_review_asks_first(costly, owner, github, world):
    world.repo("site").collaborators[world.user("Ann").id] = "write"
    owner.get("teams/")
    github.calls.clear()
    asking = owner.get("review/", headers=BROWSER)
    assert "over 10% of your hourly rate limit" in asking
    assert owner.get("review/?known=1", headers=BROWSER).text("h1") == "Findings"
    assert github.calls == []
    owner.submit(asking, "form[data-ask-first]", BROWSER)
    assert github.calls
    assert owner.get("review/", headers=BROWSER).text("h1") == "Findings"


def test_a_script_gets_its_export_whole_at_once(costly, member):
    member.get("teams/")
    response = member.client.get(f"{member.base}export/grants.csv")
    assert b"docs,site,deployer" in b"".join(response.streaming_content)


@pytest.mark.parametrize("login", ["olive", "max"])
@pytest.mark.parametrize("path", ["people/mia/", "teams/docs/repos/", "grid/"])
def test_a_filter_by_custom_role_finds_rows_not_yet_named(custom_role, visit, login, path):
    assert "site" in visit(login).get(f"{path}?role=deployer").text("#rows")


@pytest.mark.parametrize("path", ["teams/sre/repos/", "grid/"])
def test_a_filter_by_own_grants_finds_one_under_a_parents(custom_role, owner, world, path):
    world.team("SRE").repos[world.repo("api").id] = "deployer"
    assert "api" in owner.get(f"{path}?source=own&under=sre").text("#rows")


def test_a_filter_that_has_to_wait_takes_the_whole_page(slow, owner, held_jobs):
    owner.get("teams/")
    held_jobs()
    headers = {"HX-Request": "true", "HX-Target": "rows"}
    reply = owner.get("grid/?role=deployer", headers=headers).response
    assert "role=deployer" in reply.get("HX-Location", reply.get("HX-Redirect", ""))


def test_a_draft_outlives_the_details_that_it_was_made_with(custom_role, owner, world):
    world.repo("site").visibility = "private"
    draft = owner.post("teams/docs/repos/", repo="site", role="none")
    world.team("Skunkworks").repos[world.repo("site").id] = "read"
    owner.refresh()
    owner.apply(draft)
    assert own_role(world, "Docs", "site") is None


def test_a_detail_read_before_an_edit_does_not_undo_it(custom_role, owner, monkeypatch):
    owner.get("teams/")
    read = detail_loading.fetch_details

    def overtaken(*arguments, **options):
        seen = read(*arguments, **options)
        monkeypatch.setattr(detail_loading, "fetch_details", read)
        page = owner.post("teams/docs/repos/", repo="site", role="write")
        assert "Gave Docs write" in (owner.apply(page) if page.is_preview else page).notice
        return seen

    monkeypatch.setattr(detail_loading, "fetch_details", overtaken)
    owner.get("teams/docs/repos/")
    assert owner.get("teams/docs/repos/?role=write").has("[data-repo=site]")


def test_a_team_that_only_a_repository_names_costs_one_more_read(owner, github):
    ghost = {"id": 999_999, "node_id": "T", "slug": "ghost", "name": "Ghost", "permission": "pull"}
    github.fail("GET", "/repos/acme/infra/teams", status=200, body=[ghost], times=None)
    for _ in range(5):
        page = owner.get("repos/infra/")
    assert "1 team that GitHub does not list" in page
    assert sum(call.path == "/orgs/acme" for call in github.calls) == 2
