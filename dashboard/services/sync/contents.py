"""Loads each team's members and repository roles by GraphQL, falling back to REST."""

from collections.abc import Mapping

from msgspec import Struct

from dashboard.github.batches import TeamContents
from dashboard.github.payloads import UserPayload
from dashboard.org.model import Org, Person, Roster, Team
from dashboard.org.roles import Role
from dashboard.services.sync.batching import BatchRunner
from dashboard.services.sync.call_pool import CallPool

# GitHub ends a query after ten seconds, and each team brings up to 200 nodes.
TEAMS_PER_QUERY = 25
# REST takes three calls per team. With more teams than this, wait for GraphQL to recover.
MOST_BY_REST_IN_AN_OUTAGE = 25


class LoadedTeams(Struct):
    """Teams' members and reported roles, by team id. A team that failed to load is left out."""

    rosters: dict[int, Roster] = {}
    roles: dict[int, dict[int, Role]] = {}
    # Teams whose roles came from REST, which gives custom roles their names.
    named: set[int] = set()
    # Everyone in the rosters, by person id.
    people: dict[int, Person] = {}


class _RestMembers(Struct):
    everyone: list[UserPayload]
    maintainer_ids: set[int]


def load_team_contents(
    calls: CallPool, org: Org, teams: list[Team], contents: LoadedTeams, *, with_roles: bool
) -> None:
    """Load these teams' members and roles into `contents`.

    `teams` must be in tree order. A refusal is stored in `calls.refusals` under the team's id.
    """
    in_graphql = [team for team in teams if not team.enterprise]
    batches = BatchRunner[Team, TeamContents](
        calls, calls.github.batches.team_contents, TEAMS_PER_QUERY, _count_nodes
    )
    found = batches.read(in_graphql)
    for team_id, read in found.items():
        members = {person.id: role for person, role in read.members.items()}
        contents.rosters[team_id] = Roster(members, viewer_administers=read.viewer_administers)
        contents.roles[team_id] = read.roles
        contents.people |= {person.id: person for person in read.members}

    missed = [team for team in teams if team.id not in found]
    if batches.outage and len(missed) > MOST_BY_REST_IN_AN_OUTAGE:
        calls.interrupt(batches.outage)
        return
    listed = calls.each(lambda team: _fetch_members_by_rest(calls, org, team), missed, _get_team_id)
    _read_roles_by_rest(calls, org, missed if with_roles else [], contents)
    for team, rest_members in reversed(list(listed)):  # Children first: they are subtracted.
        contents.rosters[team.id] = _build_roster(org, team, rest_members, contents.rosters)
        contents.people = {u.id: u.person() for u in rest_members.everyone} | contents.people


def _read_roles_by_rest(
    calls: CallPool, org: Org, teams: list[Team], contents: LoadedTeams
) -> None:
    def list_roles(team: Team) -> tuple[dict[int, Role], bool]:
        return calls.github.teams.by_id(org.id, team.id, team.name).list_roles()

    for team, (roles, named) in calls.each(list_roles, teams, _get_team_id):
        contents.roles[team.id] = roles
        if named:
            contents.named.add(team.id)


def _count_nodes(read: TeamContents) -> int:
    return len(read.members) + len(read.roles)


def _get_team_id(team: Team) -> int:
    return team.id


def _fetch_members_by_rest(calls: CallPool, org: Org, team: Team) -> _RestMembers:
    api = calls.github.teams.by_id(org.id, team.id, team.name)
    everyone = api.members()
    if team.enterprise or all(user.role for user in everyone):
        maintainers = [user for user in everyone if user.role == "maintainer"]
    else:
        maintainers = api.members("maintainer")
    return _RestMembers(everyone, {user.id for user in maintainers})


def _build_roster(
    org: Org, team: Team, listed: _RestMembers, rosters: Mapping[int, Roster]
) -> Roster:
    """Work out a team's direct members from REST's list, which includes child teams' members.

    Older servers do not mark which members are inherited, so the result may be inexact.
    """
    if all(user.inherited is not None for user in listed.everyone):
        direct, exact = [user.id for user in listed.everyone if not user.inherited], True
    else:
        below = [rosters.get(child.id) for child in org.subtree(team)[1:]]
        in_children = set().union(*(roster.members for roster in below if roster))
        direct = [user.id for user in listed.everyone if user.id not in in_children]
        exact = not in_children and None not in below
    members = {
        person_id: "maintainer" if person_id in listed.maintainer_ids else "member"
        for person_id in direct
    }
    return Roster(members, viewer_administers=org.viewer.id in listed.maintainer_ids, exact=exact)
