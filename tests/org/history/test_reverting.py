"""Reverting a change that was made on GitHub."""

import pytest

from dashboard.org.access.access_sources import best_role, list_person_sources
from dashboard.org.history.reverting import is_revertible, plan_revert
from dashboard.org.planning.preview import Preview
from tests.support.acme import share
from tests.support.history import grant, join

CHANGES = {
    "grant": lambda w: grant(w, "Docs", "infra", "admin"),
    "role": lambda w: grant(w, "Docs", "api", "admin"),
    "revocation": lambda w: w.team("Docs").repos.pop(w.repo("site").id),
    "role above an inherited one": lambda w: grant(w, "SRE", "api", "admin"),
    "new member": lambda w: join(w, "Docs", "max"),
    "removed member": lambda w: w.team("Docs").members.pop(w.user("mia").id),
    "outside collaborator": lambda w: share(w, "oscar", api="admin"),
    "removed direct access": lambda w: w.repo("handbook").collaborators.clear(),
    "rename": lambda w: w.rename_team(w.team("Docs"), "Writers"),
    "move": lambda w: setattr(w.team("On-call"), "parent_id", w.team("Docs").id),
    "visibility": lambda w: setattr(w.team("Docs"), "privacy", "secret"),
    "description": lambda w: setattr(w.team("SRE"), "description", "none"),
    "new team": lambda w: w.add_team("Rogue").members.update({w.user("max").id: "member"}),
    "deletion": lambda w: w.delete_team(w.team("Skunkworks")),
}


def describe_teams(org):
    """Return each team's settings, members and direct roles by name, as a new team has a new id."""
    return {
        team.name: (team.settings, team.members, {k: g for k, g in team.grants.items() if g.exact})
        for team in org.teams.values()
    }


def list_roles(org):
    return {
        (person.login, repo.name): role
        for person in org.people.values()
        for repo in org.repos.values()
        if (role := best_role(list_person_sources(org, person, repo)))
    }


def plan_first_revert(timeline):
    return plan_revert(timeline.org, timeline.entries[0], timeline.diffs, timeline.now)


def list_refusals(timeline):
    steps = Preview(timeline.org, plan_first_revert(timeline).edits).steps
    return [step.refusal.reason for step in steps if step.refusal]


@pytest.mark.parametrize("change", CHANGES)
def test_reverting_restores_the_teams_and_everyones_access(world, timeline, change):
    before = timeline.org
    CHANGES[change](world)
    (entry,) = timeline.record()
    assert is_revertible(entry)
    after = Preview(timeline.org, plan_first_revert(timeline).edits).after
    assert describe_teams(after) == describe_teams(before)
    assert list_roles(after) == list_roles(before)


def test_what_has_changed_again_since_is_not_overwritten(world, timeline):
    for role in ("admin", "write"):
        grant(world, "Docs", "api", role)
        timeline.record()
    (reason,) = list_refusals(timeline)
    assert "Someone else changed this" in reason


def test_a_custom_role_that_was_given_since_is_left_alone(world, timeline):
    world.custom_roles["deployer"] = "write"
    for role in ("write", "deployer"):
        grant(world, "Docs", "api", role)
        timeline.record()
    (reason,) = list_refusals(timeline)
    assert "Docs has deployer on api" in reason


def test_reverting_a_new_team_says_what_was_done_to_it_since(world, timeline):
    team = world.add_team("Rogue")
    timeline.record()
    world.rename_team(team, "Product")
    timeline.record()
    warning = "Deleting Product also discards its later changes: Renamed Rogue to Product."
    assert warning in plan_first_revert(timeline).notes
