"""Which changes the timeline's filters match."""

from datetime import UTC, datetime

import pytest
from msgspec.structs import replace

from dashboard.org.history.filtering import ActivityFilters, TimelineMatcher
from tests.support.acme import share
from tests.support.history import grant, join


def list_matches(org, entries, **filters):
    matcher = TimelineMatcher(org, entries, ActivityFilters(**filters))
    return [diff.summary for entry in entries for diff in matcher.filter_diffs(entry)]


@pytest.mark.parametrize(
    ("filters", "found"),
    [
        ({"login": "max"}, ["Added max to SRE"]),
        ({"login": "@MIA"}, ["Gave Docs write on runbooks", "Added bob to Docs"]),
        ({"team": "doc"}, ["Gave Docs write on runbooks", "Added bob to Docs"]),
        ({"repo": "infra"}, ["Added max to SRE"]),
        ({"source": "teamsui"}, ["Added bob to Docs"]),
        ({"end": datetime(2020, 1, 2, tzinfo=UTC)}, []),
        ({"login": "nobody"}, []),
    ],
)
def test_filters_match_subjects_authors_and_whose_access_changed(world, timeline, filters, found):
    grant(world, "Docs", "runbooks", "write")
    join(world, "SRE", "max")
    on_github = timeline.record()
    join(world, "Docs", "bob")
    (entry,) = timeline.record()
    in_teamsui = replace(entry, lines=(replace(entry.lines[0], by="mia"),), change_id="change")
    assert list_matches(timeline.org, [*on_github, in_teamsui], **filters) == found


def test_the_base_permission_is_no_part_of_an_outside_collaborators_history(world, timeline):
    share(world, "oscar", api="read")
    world.base_permission = "write"
    entries = timeline.record()
    assert list_matches(timeline.org, entries, login="oscar") == ["Gave oscar read on api"]
    assert list_matches(timeline.org, entries, login="max") == ["Set the base permission to write"]


def test_a_team_matches_what_it_inherits_and_its_child_teams_members(world, timeline):
    grant(world, "Platform", "handbook", "admin")
    grant(world, "On-call", "site", "admin")
    join(world, "Platform", "mia")
    join(world, "On-call", "max")
    entries = timeline.record()
    assert list_matches(timeline.org, entries, team="sre") == [
        "Gave Platform admin on handbook",
        "Added max to On-call",
    ]
