"""Headers, time-outs, retries, redirects and addresses."""

import re

import pytest
import requests

from dashboard.github import transport
from dashboard.github.errors import NotFound, Unavailable
from dashboard.org.roles import WRITE
from tests.github.samples import API, HOST, TOKEN, body_of, repo_json, team, team_json, user_json

TEAM = f"{API}/organizations/1/team/7"
ANYWHERE = re.compile(".*")
FAULTS = [
    {"status": 500},
    {"status": 502, "body": "<html>Bad gateway</html>"},
    {"body": requests.ConnectionError("reset")},
    {"body": requests.ReadTimeout()},
]
STRAY_ADDRESSES = [
    "https://other.example/api/v3/user",
    "https://github.example.other.example/api/v3/user",
    "https://github.example@other.example/api/v3/user",
    "https://github.example:8443/api/v3/user",
    "http://github.example/api/v3/user",
    "//other.example/api/v3/user",
    "https://github.example/login",
    f"{API}0/user",
    f"{API}/../../login",
    f"{API}/%2e%2E/%2e%2e/login",
    f"{API}/..%2f..%2flogin",
    f"{API}/..\\..\\login",
]


def test_every_kind_of_call_has_the_headers_and_time_outs(api, http):
    http.get(f"{API}/user", json=user_json())
    http.delete(TEAM, status=204)
    http.post(HOST.graphql, json={"data": {}})
    api.users.me()
    api.teams.by_id(1, 7).delete()
    api.batches.can_create_teams("acme")
    assert len(http.calls) == 3
    for request in (call.request for call in http.calls):
        assert request.headers["Authorization"] == f"Bearer {TOKEN}"
        assert request.headers["X-GitHub-Api-Version"] == "2022-11-28"
        assert request.headers["User-Agent"] == "teamsui"
        assert request.headers["Accept"] == "application/vnd.github+json"
        connect, read = request.req_kwargs["timeout"]
        assert 0 < connect <= 10 < read  # GitHub's own limit is ten seconds.


@pytest.mark.parametrize("fault", FAULTS)
def test_a_read_is_retried(api, http, fault):
    http.get(TEAM, **fault)
    http.get(TEAM, json=team_json())
    assert api.teams.by_id(1, 7).get().id == 7
    assert len(http.calls) == 2


@pytest.mark.parametrize(("status", "error", "tries"), [(503, Unavailable, 3), (404, NotFound, 1)])
def test_retries_are_few_and_for_outages_alone(api, http, status, error, tries):
    http.get(TEAM, status=status, json={"message": "No"})
    with pytest.raises(error):
        api.teams.by_id(1, 7).get()
    assert len(http.calls) == tries


def test_a_check_that_a_page_waits_for_gets_one_short_try(api, http):
    http.get(ANYWHERE, status=503)
    with pytest.raises(Unavailable):
        api.users.my_membership("acme", patient=False)
    (call,) = http.calls
    assert sum(call.request.req_kwargs["timeout"]) < sum(transport.TIMEOUT) / 2


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("method", "write"),
    [
        ("POST", lambda api: api.teams.create("acme", team().settings)),
        ("PATCH", lambda api: api.teams.by_id(1, 7).update({"name": "New"})),
        ("PUT", lambda api: api.teams.by_id(1, 7).set_repo_role("acme", "api", WRITE)),
        ("DELETE", lambda api: api.teams.by_id(1, 7).delete()),
        ("POST", lambda api: api.projects.link("P1", team())),
    ],
)
def test_a_write_is_never_retried(api, http, fault, method, write):
    http.add(method, ANYWHERE, **fault)
    with pytest.raises(Unavailable):
        write(api)
    assert len(http.calls) == 1


def test_a_renamed_repository_is_followed(api, http):
    http.get(f"{API}/repos/acme/old", status=301, headers={"Location": "/api/v3/repositories/30"})
    http.get(f"{API}/repositories/30", json=repo_json())
    assert api.orgs.repo("acme", "old").name == "api"
    assert http.calls[1].request.headers["Authorization"] == f"Bearer {TOKEN}"


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_redirected_write_keeps_its_method_and_body(api, http, status):
    http.put(
        f"{TEAM}/repos/acme/old", status=status, headers={"Location": f"{TEAM}/repos/acme/new"}
    )
    http.put(f"{TEAM}/repos/acme/new", status=204)
    api.teams.by_id(1, 7).set_repo_role("acme", "old", WRITE)
    assert body_of(http.calls[1]) == {"permission": "push"}


@pytest.mark.parametrize(
    "reply",
    [
        {"status": 303, "headers": {"Location": f"{API}/teams/7"}},
        {"status": 302},
        {"status": 304},
        {"status": 301, "headers": {"Location": "https://[broken"}},
        {"status": 200, "body": "<html>Sign in to the network</html>"},
    ],
)
def test_a_write_with_an_odd_answer_is_neither_done_nor_repeated(api, http, reply):
    http.delete(ANYWHERE, **reply)
    with pytest.raises(Unavailable):
        api.teams.by_id(1, 7).delete()
    assert len(http.calls) == 1


def test_a_redirect_loop_ends(api, http):
    http.get(TEAM, status=302, headers={"Location": TEAM})
    with pytest.raises(Unavailable, match="kept redirecting"):
        api.teams.by_id(1, 7).get()


@pytest.mark.parametrize("address", STRAY_ADDRESSES)
@pytest.mark.parametrize("by", ["redirect", "link"])
def test_the_token_never_follows_an_address_outside_the_api(api, http, by, address):
    first = f"{API}/orgs/acme/teams?per_page=100"
    if by == "redirect":
        http.get(first, status=307, headers={"Location": address})
    else:
        http.get(first, json=[], headers={"Link": f'<{address}>; rel="next"'})
    with pytest.raises(Unavailable, match="your token was not sent"):
        api.teams.list("acme")
    assert {call.request.url for call in http.calls} == {first}


@pytest.mark.parametrize(
    ("name", "segment"),
    [
        ("k8s.io-admins", "k8s.io-admins"),
        ("...", "..."),
        ("ent:ops", "ent%3Aops"),
        ("sig/apps", "sig%2Fapps"),
        ("../user", "..%2Fuser"),
        ("a?b#c d", "a%3Fb%23c%20d"),
        ("%2e%2e", "%252e%252e"),
        ("équipe", "%C3%A9quipe"),
        ("\udcff", "%3F"),
    ],
)
def test_an_odd_name_stays_one_segment(api, http, name, segment):
    http.get(ANYWHERE, json=team_json())
    api.teams.by_slug("acme", name).get()
    assert http.calls[0].request.url == f"{API}/orgs/acme/teams/{segment}"


@pytest.mark.parametrize("name", ["", ".", ".."])
def test_a_name_that_cannot_be_a_segment_is_not_found_without_asking(api, http, name):
    with pytest.raises(NotFound):
        api.teams.by_id(1, 7).remove_repo("acme", name)
    assert api.teams.by_id(1, 7).repo_access("acme", name) is None
    assert api.users.find(name) is None
    assert not http.calls


def test_the_rest_allowance_is_kept_apart_from_graphqls(api, http):
    limit = {"X-RateLimit-Limit": "5000"}
    http.get(TEAM, json=team_json(), headers=limit | {"X-RateLimit-Remaining": "12"})
    http.post(HOST.graphql, json={"data": {}}, headers=limit | {"X-RateLimit-Remaining": "4000"})
    assert api.transport.allowance is None
    api.teams.by_id(1, 7).get()
    api.batches.can_create_teams("acme")
    assert (api.transport.allowance.limit, api.transport.allowance.remaining) == (5000, 12)
    assert api.transport.charged_calls == {"rest": 1, "graphql": 1}
