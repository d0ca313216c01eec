import threading
from contextlib import ExitStack

import pytest

from dashboard.github import transport
from dashboard.models import Change
from dashboard.services.connections import pacing
from tests.support.acme import own_role

HTMX = {
    "HX-Request": "true",
    "HX-Target": "pane",
    "HX-Current-URL": "http://testserver/orgs/acme/teams/docs/repos/",
}
FAULTS = {
    "a time-out": ({"delay": 0.5}, "took too long"),
    "a reset": ({"drop": True}, "could not be reached"),
    "a 503": ({"status": 503}, "not responding properly (HTTP 503)"),
    "a page for JSON": (
        {"status": 200, "body": "<html>Proxy login</html>"},
        "could not be understood",
    ),
    "the primary rate limit": (
        {
            "status": 403,
            "headers": {"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": "4102444800"},
        },
        "rate limit is used up. Try again after 00:00 UTC",
    ),
    "the secondary rate limit": (
        {"status": 403, "body": {"message": "You have exceeded a secondary rate limit"}},
        "rate limit is used up",
    ),
    "single sign-on": (
        {"status": 403, "headers": {"X-GitHub-SSO": "required; url=x"}},
        "single sign-on",
    ),
}


@pytest.fixture(params=FAULTS)
def break_calls(request, github, monkeypatch):
    """Makes matching calls fail, and returns words that the person should then read."""
    fault, words = FAULTS[request.param]

    def break_(path):
        if "delay" in fault:
            monkeypatch.setattr(transport, "TIMEOUT", (5, 0.2))
        github.fail("*", path, times=None, **fault)
        return words

    return break_


def test_a_first_read_that_fails_says_why(owner, break_calls):
    words = break_calls("/orgs/acme/teams")
    assert words in owner.get("teams/").text("main")


def test_an_edit_that_fails_says_why_in_place(owner, break_calls, world):
    owner.get("teams/")
    words = break_calls("/team/")
    page = owner.post("teams/docs/repos/", headers=HTMX, repo="api", role="write")
    assert words in page.notice
    assert page.values("[data-repo=api] .own") == [own_role(world, "Docs", "api")] == ["read"]


def test_a_form_that_fails_keeps_what_was_typed(owner, break_calls):
    owner.get("teams/")
    words = break_calls("/team/")
    page = owner.post("teams/docs/edit/", name="Docs", description="Typed with care")
    assert words in page.text("#pane [role=alert]")
    assert page.one("#description")["value"] == "Typed with care"


def test_a_lookup_that_fails_reaches_htmx_as_a_notice(owner, break_calls):
    owner.get("teams/")
    words = break_calls("/users/")
    page = owner.post("teams/docs/members/", headers=HTMX, login="oscar")
    assert (words in page.notice, page.response["HX-Retarget"]) == (True, "#toasts")


def test_endless_paging_ends_in_a_message(owner, github):
    link = f'<{github.url}/api/v3/orgs/acme/teams?page=2>; rel="next"'
    github.fail("GET", "/orgs/acme/teams", status=200, body=[], headers={"Link": link}, times=None)
    assert "kept returning more pages" in owner.get("teams/")


def test_a_partial_graphql_reply_is_made_up_by_rest(world, github, owner):
    github.quirks.graphql_broken_team_ids = frozenset([world.team("Docs").id])
    assert owner.get("teams/docs/repos/").values("[data-repo]", "data-repo") == [
        "api",
        "attic",
        "site",
    ]


def test_a_repository_renamed_under_an_open_page_is_followed(owner, github, world):
    grid, repo = owner.get("teams/docs/repos/"), world.repo("api")
    repo.name = "backend"
    moved = {"Location": f"{github.url}/api/v3/repositories/{repo.id}"}
    github.fail("GET", "^/repos/acme/api$", status=301, headers=moved, times=None)
    page = owner.submit(grid, "[data-repo=api]", role="write")
    assert (
        page.values("[data-repo=backend] .own") == [own_role(world, "Docs", "backend")] == ["write"]
    )


def test_a_repository_deleted_under_an_open_page_is_reported_and_dropped(owner, world):
    grid = owner.get("teams/docs/repos/")
    gone = world.repos.pop(world.repo("api").id)
    for team in world.teams.values():
        team.repos.pop(gone.id, None)
    page = owner.submit(grid, "[data-repo=api]", role="write")
    assert ("could not find it" in page.notice, page.has("[data-repo=api]")) == (True, False)


def test_a_sign_in_that_ends_during_an_htmx_request_leads_back_afterwards(owner, github):
    owner.get("teams/")
    github.revoke(owner.token)
    response = owner.post("teams/docs/repos/", headers=HTMX, repo="api", role="write").response
    form = owner.get(response["HX-Redirect"])
    assert "Sign in again" in form.notice
    assert (
        owner.submit(form, "main form", token=github.token("olive")).url
        == "/orgs/acme/teams/docs/repos/"
    )


class TestWhenGitHubHoldsAllTheThreadsItMay:
    @pytest.fixture(autouse=True)
    def crowded(self, owner):
        owner.get("teams/")
        with ExitStack() as seats:
            for _ in range(pacing.MAX_GITHUB_SLOTS):
                seats.enter_context(pacing.github_slot(threading.Lock()))
            yield

    def test_pages_are_served_without_waiting(self, owner, github, let_pass):
        let_pass(seconds=61)
        github.calls.clear()
        assert ("Platform" in owner.get("teams/"), github.calls) == (True, [])
        assert "too many requests are waiting" in owner.get("/")

    def test_an_edit_goes_to_the_background(self, owner, held_jobs, world):
        jobs = held_jobs()
        assert owner.post("teams/docs/repos/", repo="api", role="write").has("#progress progress")
        jobs.pop()()
        assert (own_role(world, "Docs", "api"), Change.objects.get().state) == ("write", "finished")
