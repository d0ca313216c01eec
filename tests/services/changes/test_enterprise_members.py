"""Removing someone whom an enterprise team keeps in the organization."""

import pytest

from tests.support.acme import writes
from tests.support.changes import remove_from_org


@pytest.fixture(autouse=True)
def auditors(world):
    team = world.add_team("Auditors")
    team.enterprise, team.slug = True, "ent:auditors"
    team.members[world.user("max").id] = "member"


def test_the_team_is_named_after_the_direct_membership_is_removed(owner, world):
    row = remove_from_org(owner, "max")
    assert not row.succeeded
    assert world.indirect_members == {world.user("max").id}
    assert row.message == (
        "GitHub removed only the direct membership. max stays in acme through the enterprise team "
        "Auditors (ent:auditors). Ask an enterprise owner to remove them from that team."
    )


def test_nothing_is_sent_for_someone_with_no_direct_membership(owner, github, world):
    world.indirect_members.add(world.user("max").id)
    row = remove_from_org(owner, "max")
    assert row.result == "failed"
    assert "ent:auditors" in row.message
    assert writes(github) == []


def test_the_team_is_named_when_github_refuses(owner, github):
    github.fail("DELETE", "/memberships/", status=403)
    row = remove_from_org(owner, "max")
    assert row.result == "failed"
    assert "ent:auditors" in row.message


@pytest.mark.parametrize(
    ("sources", "named"),
    [
        ({"enterprise_teams_providing_indirect_membership": ["ent:a", "ent:b"]}, "ent:a and ent:b"),
        ({}, "Auditors (ent:auditors)"),
    ],
    ids=["teams that the organization does not list", "a reply without the sources"],
)
def test_it_is_never_called_slow(owner, github, sources, named):
    body = {"state": "active", "role": "member", **sources}
    github.fail("GET", "/orgs/acme/memberships/max$", status=200, body=body, times=None)
    message = remove_from_org(owner, "max").message
    assert named in message
    assert "slow" not in message
