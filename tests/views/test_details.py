"""Pages fill in their details. Previews, exports and the review get theirs first."""

import pytest

from dashboard.services import filling
from dashboard.views import details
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
    monkeypatch.setattr(details, "FEW", 0)


@pytest.fixture
def costly(monkeypatch, slow):
    monkeypatch.setattr(filling.refreshing, "SHARE_OF_RATE_LIMIT", 0.0001)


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
    assert "Some details are missing. GitHub is not answering" in page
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
    assert "over a tenth of your hourly limit" in asking
    assert owner.get("review/?known=1", headers=BROWSER).text("h1") == "Review"
    assert github.calls == []
    owner.submit(asking, "form[data-ask-first]", BROWSER)
    assert github.calls
    assert owner.get("review/", headers=BROWSER).text("h1") == "Review"


def test_a_script_gets_its_export_whole_at_once(costly, member):
    member.get("teams/")
    response = member.client.get(f"{member.base}export/grants.csv")
    assert b"docs,site,deployer" in b"".join(response.streaming_content)
