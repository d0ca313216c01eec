"""What the log stores about a deleted team, so that undo can re-create it."""

from collections.abc import Mapping

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.access.access_sources import list_team_org_roles
from dashboard.org.access.projects import get_project_access
from dashboard.org.edits.timed import ScheduledExpiries
from dashboard.org.model import Grant, Org, Person, Settings, Team
from dashboard.org.ownership import own_grant
from dashboard.org.roles import Role

# A team's direct members, and its reported roles by repository id.
Fresh = tuple[Mapping[Person, str], Mapping[int, Role]]


class TeamRecord(Struct, frozen=True):
    """The settings, members, repositories and projects of a deleted team."""

    id: int
    settings: Settings
    members: tuple[tuple[Person, str], ...]
    grants: dict[int, Grant]
    projects: dict[str, str]
    # What else it had, in words.
    beyond_rebuilding: tuple[str, ...] = ()


def build_team_record(
    org: Org, team: Team, expiries: ScheduledExpiries, fresh: Fresh | None = None
) -> TeamRecord:
    """Build the record of a team that is about to be deleted, without its temporary access."""
    return _without_temporary_access(_record(org, team, fresh), expiries)


def _without_temporary_access(record: TeamRecord, expiries: ScheduledExpiries) -> TeamRecord:
    """Drop temporary access from a record, so that undo makes none of it permanent."""
    if not any(team_id == record.id for team_id, _ in expiries):
        return record
    grants, members = {}, []
    for repo_id, grant in record.grants.items():
        expiry = expiries.get((record.id, f"repo:{repo_id}"))
        if expiry is None:
            grants[repo_id] = grant
        elif isinstance(expiry.final_role, Role):
            grants[repo_id] = Grant(expiry.final_role)
    for person, role in record.members:
        expiry = expiries.get((record.id, f"person:{person.id}"))
        if expiry is None or expiry.final_role:
            members.append((person, str(expiry.final_role) if expiry else role))
    beyond = (*record.beyond_rebuilding, "its temporary access")
    return replace(record, grants=grants, members=tuple(members), beyond_rebuilding=beyond)


def _record(org: Org, team: Team, fresh: Fresh | None) -> TeamRecord:
    members: Mapping[Person, str] = {org.people[key]: role for key, role in team.members.items()}
    grants = dict(team.grants or {})
    beyond = [path.source for path in list_team_org_roles(org, team) if len(path.teams) == 1]
    if fresh:
        members, roles = fresh
        grants = {key: grant for key, grant in grants.items() if key in roles}
        for repo_id, role in roles.items():
            known, now = grants.get(repo_id), own_grant(org, team, repo_id, role, None)
            # The snapshot knows more, such as a custom role's name, unless the level has changed.
            if (
                now
                and now.exact
                and not (known and role.name in (known.role.name, known.role.base))
            ):
                grants[repo_id] = now
    elif team.roster is None or not team.roster.exact or team.grants is None:
        beyond.append("the members and repositories that could not be loaded")
    if team.roster and team.roster.invited:
        beyond.append("its pending invitations")
    if team.idp_groups:
        beyond.append("its link to the identity provider")
    if team.projects is None or org.projects_problem:
        beyond.append("any projects, which could not be loaded")
    projects = {
        key: own
        for key in (team.projects or {}).keys() & org.projects.keys()
        if (own := get_project_access(org, team, org.projects[key]).own)
    }
    return TeamRecord(
        team.id, team.settings, tuple(members.items()), grants, projects, tuple(beyond)
    )
