"""Access that replaces what a merge or a move takes away must be on GitHub, and must last."""

import re

import pytest

from dashboard.demo.roles import rank
from dashboard.models import Expiry
from tests.support.acme import own_role, roles_in, share, state, team_role, writes
from tests.views.temporary.test_temporary_access import run_to_the_end


def do(visitor, path, **fields):
    page = visitor.post(path, **fields)
    return visitor.apply(page) if page.is_preview else page


def losses(world, before):
    now = roles_in(world)
    return [
        key
        for key, role in before.items()
        if role != "none" and (now[key] == "none" or rank(world, now[key]) < rank(world, role))
    ]


@pytest.mark.parametrize(
    ("team", "repo", "role", "source", "into"),
    [
        ("sre", "runbooks", "admin", "sre", "docs"),
        ("sre", "api", "admin", "sre", "docs"),
        ("platform", "site", "admin", "skunkworks", "sre"),
    ],
)
def test_lasting_access_outlives_an_expiry_after_a_merge(
    world, owner, team, repo, role, source, into
):
    before = roles_in(world)
    do(owner, f"teams/{team}/repos/", repo=repo, role=role, lasts="1h")
    do(owner, "teams/docs/repos/", repo="runbooks", role="read")
    do(owner, f"teams/{source}/merge/", into=into)
    assert source not in [team.slug for team in world.teams.values()]
    run_to_the_end()
    assert losses(world, before) == []
    assert not Expiry.objects.exists()


@pytest.mark.parametrize(
    ("path", "fields"),
    [("repos/", {"repo": "runbooks", "role": "admin"}), ("members/", {"login": "dee"})],
)
def test_a_merge_onto_the_targets_temporary_access_is_refused(world, owner, path, fields):
    world.team("SRE").members[world.user("dee").id] = "member"
    do(owner, f"teams/docs/{path}", lasts="1h", **fields)
    page = owner.post("teams/sre/merge/", into="docs")
    assert re.search("SRE has .+ permanently, but Docs only temporarily", page.text("main"))


def test_a_grant_moved_into_a_team_does_not_rest_on_its_parents_temporary_access(world, owner):
    share(world, "max", handbook="write")
    before, grant = roles_in(world), f"{world.repo('handbook').id}:{world.user('max').id}"
    do(owner, "teams/platform/repos/", repo="handbook", role="write", lasts="1h")
    do(owner, "into-team/", into="sre", grant=grant)
    run_to_the_end()
    assert losses(world, before) == []
    assert own_role(world, "SRE", "handbook") == "write"


def test_a_preview_says_when_what_is_kept_is_temporary(world, owner):
    share(world, "max", api="write")
    do(owner, "teams/platform/members/", login="max", lasts="1h")
    preview = owner.post("repos/api/people/", login="max", role="none")
    assert "The access that max will have to api is temporary" in preview


@pytest.mark.parametrize(
    "meanwhile",
    [
        lambda world: world.team("Docs").repos.pop(world.repo("runbooks").id),
        lambda world: world.team("Docs").members.pop(world.user("Ann").id),
        lambda world: world.team("SRE").projects.update({world.project("Launch").id: "read"}),
    ],
)
def test_a_merge_deletes_nothing_once_the_target_lacks_what_it_counted_on(world, owner, meanwhile):
    world.team("Docs").repos[world.repo("runbooks").id] = "maintain"
    preview = owner.post("teams/sre/merge/", into="docs")
    meanwhile(world)
    before = roles_in(world)
    owner.apply(preview)
    assert "SRE" in state(world)
    assert losses(world, before) == []


def test_someone_who_has_left_the_target_is_not_moved_into_no_team(world, owner):
    preview = owner.post("teams/sre/members/move/", login="ann", into="docs")
    del world.team("Docs").members[world.user("Ann").id]
    owner.apply(preview)
    assert team_role(world, "SRE", "Ann") == "member"


def test_child_teams_that_could_not_follow_stop_a_merge_at_the_form(github, owner):
    assert "child teams of SRE could not move" in owner.post("teams/sre/merge/", into="skunkworks")
    assert writes(github) == []
