from datetime import UTC, datetime

import pytest

from dashboard.github.errors import Unavailable
from tests.github.samples import HOST

URL = f"{HOST.rest}/orgs/acme/audit-log"
SINCE = datetime(2026, 3, 1, tzinfo=UTC)


def entry(hours, **fields):
    stamp = int(SINCE.timestamp() + 3600 * hours) * 1000
    return {"@timestamp": stamp, "action": "team.add_member", "actor": "Mia"} | fields


def test_pages_are_followed_only_as_far_back_as_was_asked(api, http):
    first = [entry(2, team="acme/Docs", user="Ann", repo="acme/api")]
    http.get(URL, json=first, headers={"Link": f'<{URL}?after=a>; rel="next"'})
    second = [entry(1, data={"team": "acme/sre"}, team=None), entry(-1)]
    http.get(f"{URL}?after=a", json=second, headers={"Link": f'<{URL}?after=b>; rel="next"'})
    events = api.audit.events("acme", SINCE)
    assert [(e.actor, e.team, e.repo, e.user) for e in events] == [
        ("Mia", "docs", "", "ann"),
        ("Mia", "sre", "", ""),
    ]
    assert "created:>=2026-02-28" in http.calls[0].request.params["phrase"]


def test_an_entry_of_an_odd_shape_is_passed_over(api, http):
    odd = [
        {},
        entry(1, actor=None),
        entry(1) | {"@timestamp": "soon"},
        entry(10**9),
        entry(1, team=7, data=[]),
    ]
    http.get(URL, json=odd)
    assert [event.team for event in api.audit.events("acme", SINCE)] == [""]


def test_the_token_does_not_follow_a_link_elsewhere(api, http):
    http.get(URL, json=[entry(1)], headers={"Link": '<https://example.invalid/x>; rel="next"'})
    with pytest.raises(Unavailable, match="outside"):
        api.audit.events("acme", SINCE)
