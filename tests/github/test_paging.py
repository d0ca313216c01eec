"""Link headers and ETags."""

import json
import re
import zlib

import pytest

from dashboard.github import transport
from dashboard.github.client import GitHub
from dashboard.github.errors import NotFound, Unavailable
from tests.github.samples import API, HOST, ORG, team_json

TEAMS = f"{API}/orgs/acme/teams"
BY_ID = f"{API}/organizations/1/teams"


def next_link(url):
    return {"Link": f'<{url}>; rel="next"'}


def listed(api):
    return [team.id for team in api.teams.list("acme")]


@pytest.fixture(params=[True, False], ids=["304 with Link", "304 without Link"])
def team_ids(request, http):
    """A list to change, served in pages whose ETags cover the body alone."""
    ids = []

    def answer(sent):
        page = int(sent.params.get("page", 1))
        body = json.dumps([team_json(number) for number in ids[(page - 1) * 100 : page * 100]])
        etag = {"ETag": f'W/"{zlib.crc32(body.encode())}"'}
        link = next_link(f"{BY_ID}?per_page=100&page={page + 1}") if ids[page * 100 :] else {}
        if sent.headers.get("If-None-Match") == etag["ETag"]:
            return 304, etag | (link if request.param else {}), ""
        return 200, etag | link, body

    http.add_callback("GET", re.compile(".*/teams"), answer)
    return ids


def test_next_links_are_followed_into_the_form_by_id(api, http, team_ids):
    team_ids += range(201)
    assert listed(api) == team_ids
    assert [call.request.url for call in http.calls] == [
        f"{TEAMS}?per_page=100",
        f"{BY_ID}?per_page=100&page=2",
        f"{BY_ID}?per_page=100&page=3",
    ]


@pytest.mark.parametrize(("more", "ids"), [("", [1]), (f', <{BY_ID}?page=2>; rel="next"', [1, 2])])
def test_a_deprecation_link_is_not_a_page(api, http, more, ids):
    link = '<https://docs.example/versions>; rel="deprecation"; type="text/html"'
    http.get(TEAMS, json=[team_json(1)], headers={"Link": link + more})
    http.get(BY_ID, json=[team_json(2)])
    assert listed(api) == ids


def test_a_list_that_links_back_to_itself_fails(api, http):
    http.get(TEAMS, json=[team_json()], headers=next_link(f"{TEAMS}?per_page=100"))
    with pytest.raises(Unavailable, match="kept returning more pages"):
        listed(api)
    assert len(http.calls) == 1


def test_a_list_with_ever_more_pages_fails(api, http, team_ids, monkeypatch):
    monkeypatch.setattr(transport, "MAX_PAGES", 2)
    team_ids += range(500)
    with pytest.raises(Unavailable, match="kept returning more pages"):
        listed(api)
    assert len(http.calls) == 2


def test_a_failed_later_page_fails_the_list(api, http):
    http.get(TEAMS, json=[team_json()], headers=next_link(BY_ID))
    http.get(BY_ID, status=502)
    with pytest.raises(Unavailable):
        listed(api)


@pytest.mark.parametrize("etag", ['W/"abc"', '"abc"'])
def test_an_etag_goes_back_untouched_and_a_304_is_free(api, http, etag):
    http.get(TEAMS, json=[team_json()], headers={"ETag": etag, "Cache-Control": "max-age=60"})
    http.get(TEAMS, status=304)
    assert listed(api) == listed(api) == [7]
    assert [call.request.headers.get("If-None-Match") for call in http.calls] == [None, etag]
    assert api.transport.charged_calls["rest"] == 1


def test_each_page_is_revalidated(api, http, team_ids):
    team_ids += range(150)
    listed(api)
    team_ids[120] = 999
    assert listed(api) == team_ids
    assert [call.response.status_code for call in http.calls] == [200, 200, 304, 200]


@pytest.mark.parametrize(
    ("before", "after"), [(100, 101), (200, 201), (100, 100), (101, 100), (201, 100)]
)
def test_an_unchanged_full_page_can_gain_or_lose_a_successor(api, team_ids, before, after):
    team_ids += range(before)
    listed(api)
    team_ids[:] = range(after)
    assert listed(api) == listed(api) == team_ids


def test_what_one_token_read_is_not_offered_for_another(api, http, team_ids):
    listed(api)
    listed(GitHub(HOST, "another"))
    assert "If-None-Match" not in http.calls[1].request.headers


def test_a_remembered_reply_does_not_outlive_a_404(api, http):
    http.get(TEAMS, json=[team_json()], headers={"ETag": '"a"'})
    http.get(TEAMS, status=404, json={"message": "Not Found"})
    listed(api)
    with pytest.raises(NotFound):
        listed(api)


def test_organizations_hidden_by_sso_are_noticed_on_any_page_and_on_a_304(api, http):
    orgs, partial = f"{API}/user/orgs", {"X-GitHub-SSO": "partial-results; organizations=5"}
    http.get(f"{orgs}?page=2", json=[])
    first = {"ETag": '"a"'} | next_link(f"{orgs}?page=2")
    http.get(f"{orgs}?per_page=100", json=[ORG], headers=first)
    http.get(f"{orgs}?per_page=100", status=304, headers=partial)
    assert not api.users.my_orgs().some_need_sso
    assert api.users.my_orgs().some_need_sso
