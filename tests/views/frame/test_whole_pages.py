"""A whole page is only ever loaded by the browser, never swapped into another by htmx."""

import pytest

from dashboard.models import Snapshot

FROM_LOADING_PAGE = {"HX-Request": "true", "HX-Target": "loading"}
FROM_A_TEAM = {"HX-Request": "true", "HX-Target": "pane", "HX-Boosted": "true"}


@pytest.mark.parametrize("path", ["teams/", "grid/", "teams/nowhere/", "history/", "chart.svg"])
def test_the_loading_page_is_told_to_reload_whatever_its_address_leads_to(member, held_jobs, path):
    jobs = held_jobs()
    assert member.get(path).has("#loading")
    waiting = member.get(path, headers=FROM_LOADING_PAGE)
    assert (waiting.status, waiting.response.get("HX-Trigger")) == (204, None)

    jobs.pop()()
    ready = member.get(path, headers=FROM_LOADING_PAGE)
    assert (ready.status, "page-ready" in ready.response["HX-Trigger"]) == (204, True)


def test_the_loading_page_reloads_to_show_why_the_sync_failed(member, held_jobs, github):
    jobs = held_jobs()
    member.get("grid/")
    github.fail("*", "/orgs/acme/teams", status=503, times=None)
    jobs.pop()()
    assert member.get("grid/", headers=FROM_LOADING_PAGE).response["HX-Refresh"] == "true"
    assert "HTTP 503" in member.get("grid/").text("#loading")


def test_htmx_is_sent_to_a_page_that_has_no_fragment_for_its_target(owner):
    reply = owner.get("chart/?under=sre", headers=FROM_A_TEAM)
    assert (reply.html, reply.response["HX-Redirect"]) == ("", "/orgs/acme/chart/?under=sre")


@pytest.fixture
def unread_message(owner):
    owner.get("teams/")
    owner.client.post("/orgs/acme/teams/docs/repos/", {"repo": "api", "role": "triage"})


def test_a_message_outlasts_a_redirect_to_the_whole_page(owner, unread_message):
    owner.get("chart/", headers=FROM_A_TEAM)
    assert "api" in owner.get("chart/").notice


def test_a_message_outlasts_the_loading_page(owner, unread_message, held_jobs):
    Snapshot.objects.all().delete()
    jobs = held_jobs()
    assert owner.get("grid/").has("#loading")
    jobs.pop()()
    assert "api" in owner.get("grid/").notice
