from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from http.client import HTTPConnection

import pytest
import requests

from dashboard.demo import server
from dashboard.demo.orgfile import world_from_dict
from dashboard.demo.server import Simulator

TEAMS = "/orgs/acme/teams"


@pytest.fixture
def sim(world, flavour):
    """These tests are about HTTP, so every call goes through the socket."""
    with Simulator(world, flavour=flavour) as simulator:
        yield simulator


@pytest.fixture
def bare_connection(sim):
    connection = HTTPConnection(sim.url.removeprefix("http://"), timeout=10)
    yield connection
    connection.close()


def test_pages_link_to_each_other_by_organization_id(owner, world):
    first = owner.get(f"{TEAMS}?per_page=3")
    assert set(first.links) == {"next", "last"}
    assert first.links["last"]["url"].endswith(f"/organizations/{world.id}/teams?per_page=3&page=3")
    last = owner.session.get(first.links["last"]["url"])
    assert set(last.links) == {"prev", "first"}
    assert len(last.json()) == 2


@pytest.mark.parametrize("path", [TEAMS, f"{TEAMS}/platform/members", "/repos/acme/api/teams"])
def test_following_next_links_yields_the_whole_list(sim, owner, path):
    whole = owner.get(path).json()
    sim.quirks.max_page_size = 1
    pages = [owner.get(path)]
    while "next" in pages[-1].links:
        pages.append(owner.session.get(pages[-1].links["next"]["url"]))
    assert [page.json() for page in pages] == [[item] for item in whole]


def test_an_unchanged_reply_revalidates_for_free(owner, world):
    first = owner.get(TEAMS)
    condition = {"If-None-Match": first.headers["ETag"]}
    again = owner.get(TEAMS, headers=condition)
    assert again.status_code == 304
    assert again.headers["X-RateLimit-Remaining"] == first.headers["X-RateLimit-Remaining"]
    world.team("SRE").description = "Changed"
    assert owner.get(TEAMS, headers=condition).status_code == 200


def test_a_call_needs_a_user_agent_and_the_connection_stays_open(bare_connection):
    statuses, sockets = [], set()
    for headers in ({}, {"User-Agent": "test"}):
        bare_connection.request("GET", "/api/v3/meta", headers=headers)
        sockets.add(bare_connection.sock)
        reply = bare_connection.getresponse()
        reply.read()
        statuses.append(reply.status)
    assert statuses == [403, 200]
    assert len(sockets) == 1


def test_malformed_calls_are_refused(owner):
    assert owner.get("/user", headers={"X-GitHub-Api-Version": "2001-01-01"}).status_code == 400
    assert owner.send("POST", TEAMS, data="{").status_code == 400
    assert owner.send("POST", TEAMS, ["name"]).status_code == 400
    assert owner.get(f"{TEAMS}/").status_code == 404
    assert owner.get("/orgs/other/teams").status_code == 404


def test_missing_revoked_and_expired_tokens_get_401(sim, owner, as_user):
    assert owner.get("/user", headers={"Authorization": None}).status_code == 401
    sim.revoke(owner.token)
    assert owner.get("/user").json()["message"] == "Bad credentials"
    expired = as_user("ann", expires_at=datetime(2020, 1, 1, tzinfo=UTC))
    assert expired.get("/user").status_code == 401


def test_replies_describe_the_token(as_user):
    client = as_user(
        "ann", scopes=["repo", "read:org"], expires_at=datetime(2999, 1, 2, tzinfo=UTC)
    )
    headers = client.get("/user").headers
    assert headers["X-OAuth-Scopes"] == "read:org, repo"
    assert headers["GitHub-Authentication-Token-Expiration"] == "2999-01-02 00:00:00 UTC"


def test_a_read_only_token_neither_edits_teams_nor_sees_private_repos(as_user):
    client = as_user("olive", scopes=["read:org"])
    refusal = client.send("POST", TEAMS, {"name": "X"})
    assert refusal.status_code == 403
    assert refusal.headers["X-Accepted-OAuth-Scopes"] == "admin:org, repo"
    assert client.column("/orgs/acme/repos", "name") == ["docs"]


def test_a_fine_grained_token_lists_no_scopes_or_organizations(as_user):
    client = as_user("ann", fine_grained=True)
    reply = client.get("/user/orgs")
    assert reply.json() == []
    assert "X-OAuth-Scopes" not in reply.headers
    assert client.get(TEAMS).ok


def test_single_sign_on_blocks_the_organization_but_not_the_account(as_user, world):
    client = as_user("ann", sso_blocked=True)
    assert client.get("/user").ok
    assert client.get(TEAMS).headers["X-GitHub-SSO"].startswith("required; url=")
    orgs = client.get("/user/orgs")
    assert orgs.json() == []
    assert orgs.headers["X-GitHub-SSO"] == f"partial-results; organizations={world.id}"


def test_an_exhausted_limit_refuses_both_apis_until_lifted(sim, owner):
    sim.rate_limit(600)
    refusal = owner.get(TEAMS)
    assert (refusal.status_code, refusal.headers["X-RateLimit-Remaining"]) == (403, "0")
    assert owner.graphql("{ viewer { login } }").json()["errors"][0]["type"] == "RATE_LIMITED"
    sim.clear_faults()
    assert owner.get(TEAMS).ok


def test_a_fault_strikes_as_often_as_planned(sim, owner):
    sim.fail("GET", "/teams$", status=503, body="<h1>Down</h1>", times=2)
    assert owner.get("/user").ok
    replies = [owner.get(TEAMS) for _ in range(3)]
    assert [reply.status_code for reply in replies] == [503, 503, 200]
    assert replies[0].headers["Content-Type"].startswith("text/html")


def test_a_fault_can_pick_its_calls(sim, owner):
    sim.fail("POST", "graphql", operation="Second", times=None)
    sim.fail("GET", "", when=lambda call: call.query.get("page") == "2")
    assert owner.graphql("query First { viewer { login } }").ok
    assert owner.graphql("query Second { viewer { login } }").status_code == 502
    assert [owner.get(f"{TEAMS}?page={n}").status_code for n in (1, 2)] == [200, 502]


@pytest.mark.parametrize("after_write", [False, True])
def test_a_dropped_write_may_or_may_not_have_happened(sim, owner, after_write):
    sim.fail("DELETE", "/mods$", drop=True, after_write=after_write)
    with pytest.raises(requests.ConnectionError):
        owner.send("DELETE", f"{TEAMS}/mods")
    assert owner.get(f"{TEAMS}/mods").status_code == (404 if after_write else 200)


def test_a_delayed_call_does_not_hold_up_others(sim, owner):
    sim.fail("GET", "/teams", delay=600)
    with pytest.raises(requests.Timeout):
        owner.get(TEAMS, timeout=0.05)
    assert owner.get("/user").ok


def test_calls_are_logged_up_to_a_bound(sim, owner, monkeypatch):
    monkeypatch.setattr(server, "MAX_LOGGED_CALLS", 1)
    owner.get("/user")
    owner.send("PATCH", f"{TEAMS}/sre?x=1", {"description": "Pagers"})
    [call] = sim.calls
    assert (call.method, call.path, call.query) == ("PATCH", f"{TEAMS}/sre", {"x": "1"})
    assert (call.body, call.status) == ({"description": "Pagers"}, 200)
    assert call.reply["description"] == "Pagers"
    assert call.headers["authorization"].endswith(owner.token)


def test_parallel_writes_are_applied_one_at_a_time(as_user):
    clients = [as_user("olive") for _ in range(6)]
    with ThreadPoolExecutor(6) as pool:
        replies = pool.map(lambda client: client.send("POST", TEAMS, {"name": "Twin"}), clients)
    assert sorted(reply.status_code for reply in replies) == [201, 422, 422, 422, 422, 422]


def test_stopping_cuts_open_connections_and_starting_resumes_at_the_same_address(sim, owner):
    address = sim.url
    assert owner.get("/user").ok
    sim.stop()
    with pytest.raises(requests.ConnectionError):
        owner.get("/user")
    assert sim.start().url == address
    assert owner.get("/user").ok


def test_a_token_follows_its_login_into_a_new_world(sim, owner):
    sim.world = world_from_dict({"login": "other", "owners": ["first", "olive"]})
    assert owner.get("/user").json()["login"] == "olive"
    assert owner.column("/user/orgs", "login") == ["other"]


def test_web_addresses_say_that_they_are_simulated(owner):
    page = owner.session.get(owner.get(f"{TEAMS}/sre").json()["html_url"])
    assert "simulated GitHub" in page.text
