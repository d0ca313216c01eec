"""Compares the results in teamsui's log with the simulated GitHub."""

from dataclasses import replace as replace_fields

from dashboard.demo.access import AccessResolver
from dashboard.demo.roles import strongest
from dashboard.org import edits
from dashboard.org.edits import (
    DeleteTeam,
    RemoveFromOrg,
    SetCollaboratorRole,
    SetMembership,
    SetRepoRole,
    UpdateTeam,
)

# Only temporary access is ever given these roles, or given to these people.
TEMPORARY_ROLES = ("maintain", "admin")
GUESTS = ("gil", "gus")


def is_result_true(github, row):
    """Return whether GitHub holds what a successful row of the log says that it does."""
    edit, world = row.edit, github.world
    if isinstance(edit, edits.ChangeExpiry):
        return True  # It changes nothing on GitHub.
    if isinstance(edit, RemoveFromOrg):
        return edit.person.id not in world.members
    if isinstance(edit, SetCollaboratorRole):
        return _has_direct_access(
            github, row, world.repos[edit.repo_id], world.users[edit.person.id]
        )
    team = world.teams.get(row.team_id)
    if team is None or isinstance(edit, DeleteTeam):
        return team is None and (isinstance(edit, DeleteTeam) or row.change.ends_access)
    match edit:
        case SetRepoRole() if row.change.ends_access:
            return team.repos.get(edit.repo_id) not in TEMPORARY_ROLES or (
                edit.after and str(edit.after) in TEMPORARY_ROLES
            )
        case SetRepoRole():
            # Under a parent's stronger role, GitHub shows nobody the team's own.
            above = [t.repos.get(edit.repo_id) for t in AccessResolver(world).lineage(team)[1:]]
            wanted = strongest(world, [edit.after and edit.after.name, *above])
            return AccessResolver(world).team_role(team, world.repos[edit.repo_id]) == wanted
        case SetMembership():
            held = team.members.get(edit.person.id)
            return held == edit.after or (held is None and row.change.ends_access)
        case UpdateTeam():
            return all(getattr(team, key) == value for key, value in edit.changes.items())
    return team.members.keys() >= {person.id for person in edit.maintainers}


def _has_direct_access(github, row, repo, user):
    after, world = row.edit.after and row.edit.after.name, github.world
    held = repo.collaborators.get(user.id) or getattr(repo.invitations.get(user.id), "role", None)
    if row.change.ends_access and after not in TEMPORARY_ROLES:
        return held not in TEMPORARY_ROLES
    # Under a team's stronger role, an older server shows nobody the level.
    others = AccessResolver(world).user_role(user, replace_fields(repo, collaborators={}))
    if held and after and github.flavour != "cloud":
        return strongest(world, [held, others]) == strongest(world, [after, others])
    return held == after or row.change.ends_access
