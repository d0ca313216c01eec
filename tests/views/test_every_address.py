"""Walks every route, so that a new one is held to the same rules without anyone remembering to."""

import re
from itertools import product

import pytest
from django.test import Client
from django.urls import URLResolver, get_resolver

from dashboard.demo.world import SimRule
from dashboard.models import AccessRequest, Change, Expiry, Reading
from dashboard.org.browsing.findings import KINDS
from dashboard.services.files import exporting
from tests.support.acme import state, writes

pytestmark = pytest.mark.sweep

PUBLIC = ["/login/", "/login/github/", "/login/github/callback/", "/login/demo/"]
SECRETS = ("skunkworks", "cold fusion")
HTMX = {"HX-Request": "true", "HX-Target": "rows"}


def routes(patterns=None, prefix="/"):
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, prefix + str(pattern.pattern))
        else:
            yield prefix + str(pattern.pattern)


def body(response):
    return (
        (response.getvalue() if response.streaming else response.content)
        .decode(errors="replace")
        .lower()
    )


@pytest.fixture
def addresses(world, owner, github, visit, requests_on):
    """Every route filled in, just after an edit to a secret team and a request for it."""
    world.team("Skunkworks").description = "Cold fusion"
    guard = SimRule(1, "environment", "live", {"review": [world.team("Skunkworks").id]})
    world.repo("site").rules.append(guard)
    owner.post("history/on/")
    world.team("Skunkworks").members[world.user("cy").id] = "member"
    owner.refresh()
    owner.post("teams/skunkworks/repos/", repo="api", role="read", lasts="1h")
    owner.post("teams/skunkworks/repos/", repo="infra", role="admin")
    visit("dee").post(
        "requests/new/", team="skunkworks", repo="attic", role="read", reason="Cold fusion"
    )
    values = {
        "org": ["acme"],
        "slug": ["docs", "skunkworks"],
        "team_id": [world.team("Skunkworks").id],
        "name": ["site", "api"],
        "login": ["dee"],
        "field": ["repo", "login", "project", "team", "into", "like"],
        "kind": [*exporting.EXPORT_KINDS, *KINDS],
        "file_format": ["csv", "json", "yaml"],
        "change_id": list(Change.objects.values_list("id", flat=True)),
        "request_id": [AccessRequest.objects.get().id],
        "reading_id": [Reading.objects.last().id],
        "position": [0],
        "expiry_id": [Expiry.objects.get().id],
    }
    found = []
    for route in routes():
        parts = re.split(r"<\w+:(\w+)>", route)
        choices = [values[part] if at % 2 else [part] for at, part in enumerate(parts)]
        found += ["".join(map(str, filled)) for filled in product(*choices)]
    github.calls.clear()
    return [address for address in found if address not in [*PUBLIC, "/logout/"]]


@pytest.fixture
def probes(world, addresses):
    """Parameters that name the secret team by id, which no page has reason to repeat."""
    secret = world.team("Skunkworks").id
    return [
        {},
        {"q": "s", "all": 1, "for": secret, "parent": secret, "kind": "no-maintainer"},
        {"under": secret},
        {"at": "2999-01-01", "id": secret},
        {
            "into": secret,
            "team": secret,
            "login": "dee",
            "like": "dee",
            "purpose": "job",
            "for": world.user("dee").id,
        },
        {"decision": "deny", "request": AccessRequest.objects.get().id, "reason": "No"},
        {"decision": "approve", "team": secret, "reason": "Yes"},
        {
            "team": secret,
            "to": secret,
            "repo": "site",
            "role": "none",
            "cell": f"{secret}:r{world.repo('site').id}",
        },
    ]


def test_a_stranger_is_sent_to_sign_in_from_everywhere(addresses, github):
    stranger = Client()
    for address in [*addresses, "/logout/"]:
        for send in (stranger.get, stranger.post):
            assert send(address).url.startswith("/login/")
            assert send(address, headers=HTMX)["HX-Redirect"].startswith("/login/")
    assert github.calls == []


def test_an_outsider_sees_nothing_of_the_organization(addresses, visit, github):
    outsider = visit("oscar").client
    for address in addresses[1:]:
        for send in (outsider.get, outsider.post):
            response = send(address, follow=True)
            assert response.status_code in (404, 405), address
            assert not re.search("platform|runbooks|cold fusion", body(response)), address
    assert writes(github) == []


def test_a_member_never_sees_or_changes_a_secret_team(addresses, probes, member, world):
    start, statuses = state(world), set()
    for address, params in product(addresses, probes):
        for response in (
            member.client.get(address, params, follow=True),
            member.client.get(address, params, headers=HTMX),
            member.client.get(address, params, headers={"For-Printing": "true"}),
            member.client.post(address, params, follow=True),
        ):
            statuses.add(response.status_code)
            asked_for = address.lower()
            assert not [
                word for word in SECRETS if word in body(response) and word not in asked_for
            ], address
    assert (state(world), Expiry.objects.count()) == (start, 1)
    assert [request.state for request in AccessRequest.objects.filter(team_name="Skunkworks")] == [
        "open"
    ]
    assert {200, 404} <= statuses <= {200, 204, 302, 400, 403, 404, 405, 422}


def test_the_walk_would_notice_the_secret_team(addresses, owner):
    showing = [
        a for a in addresses if "skunk" not in a and "skunkworks" in body(owner.client.get(a))
    ]
    assert len(showing) > 15


def test_every_write_needs_a_csrf_token(addresses, owner):
    forged = Client(enforce_csrf_checks=True)
    forged.cookies = owner.client.cookies
    for address in [*addresses, *PUBLIC, "/logout/"]:
        assert forged.post(address).status_code == 403, address


def test_every_page_is_uncached_under_a_strict_policy_and_reading_it_writes_nothing(
    addresses, owner, github
):
    for address in [*addresses, *PUBLIC]:
        response = owner.client.get(address)
        assert "no-store" in response["Cache-Control"], address
        assert "default-src 'none'" in response["Content-Security-Policy"]
        assert "unsafe" not in response["Content-Security-Policy"]
    assert writes(github) == []


def test_no_odd_input_causes_a_server_error(addresses, owner):
    fields = "q name role page columns under repo login cell seen parent until lasts utc_offset"
    fields += " finding resume next text for tree_page reason decision request team open may_ask"
    fields += " into like grant purpose place remove grant_page rule_page project_role"
    for address, odd in product(addresses, ["-1", "9" * 30, "²", "'\"<\u202e", "\0"]):
        params = dict.fromkeys(fields.split(), odd)
        of_the_past = params | {"at": "2999-01-01", "id": odd, "repo_page": odd, "as_of": odd}
        assert owner.client.get(address, of_the_past).status_code < 500
        assert owner.client.post(address, of_the_past).status_code < 500
        assert owner.client.get(address, params).status_code < 500
        assert owner.client.post(address, params).status_code < 500
