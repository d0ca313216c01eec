"""Each team's members and reported roles: by GraphQL, and by REST for whatever that misses."""

from collections.abc import Mapping

from msgspec import Struct

from dashboard.github.batches import TeamContents
from dashboard.github.payloads import UserPayload
from dashboard.org.model import Org, Person, Roster, Team
from dashboard.org.roles import Role
from dashboard.services.reading.batching import Batches
from dashboard.services.reading.calls import Calls

# GitHub ends a query after ten seconds, and each team brings up to 200 nodes.
TEAMS_PER_QUERY = 25
# REST takes three calls for each team. For more than this, waiting for GraphQL is the better way.
MOST_BY_REST_IN_AN_OUTAGE = 25


class Contents(Struct):
    """All by team id. A team that could not be read is left out."""

    rosters: dict[int, Roster] = {}
    roles: dict[int, dict[int, Role]] = {}
    # Teams whose roles came from REST, which gives custom roles their names.
    named: set[int] = set()
    # Everyone in those rosters, by their own id.
    people: dict[int, Person] = {}


class _RestMembers(Struct):
    everyone: list[UserPayload]
    maintainer_ids: set[int]


def read_contents(
    calls: Calls, org: Org, teams: list[Team], contents: Contents, *, with_roles: bool
) -> None:
    """`teams` are in tree order. A refusal is kept in `calls`, under the team's id."""
    in_graphql = [team for team in teams if not team.enterprise]
    batches = Batches[Team, TeamContents](
        calls, calls.github.batches.team_contents, TEAMS_PER_QUERY, _nodes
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
    listed = calls.each(lambda team: _rest_members(calls, org, team), missed, _id)
    _read_roles_by_rest(calls, org, missed if with_roles else [], contents)
    for team, rest_members in reversed(list(listed)):  # Children first: they are subtracted.
        contents.rosters[team.id] = _direct_members(org, team, rest_members, contents.rosters)
        contents.people = {u.id: u.person() for u in rest_members.everyone} | contents.people


def _read_roles_by_rest(calls: Calls, org: Org, teams: list[Team], contents: Contents) -> None:
    def list_roles(team: Team) -> tuple[dict[int, Role], bool]:
        return calls.github.teams.by_id(org.id, team.id, team.name).list_roles()

    for team, (roles, named) in calls.each(list_roles, teams, _id):
        contents.roles[team.id] = roles
        if named:
            contents.named.add(team.id)


def _nodes(read: TeamContents) -> int:
    return len(read.members) + len(read.roles)


def _id(team: Team) -> int:
    return team.id


def _rest_members(calls: Calls, org: Org, team: Team) -> _RestMembers:
    api = calls.github.teams.by_id(org.id, team.id, team.name)
    everyone = api.members()
    if team.enterprise or all(user.role for user in everyone):
        maintainers = [user for user in everyone if user.role == "maintainer"]
    else:
        maintainers = api.members("maintainer")
    return _RestMembers(everyone, {user.id for user in maintainers})


def _direct_members(
    org: Org, team: Team, listed: _RestMembers, rosters: Mapping[int, Roster]
) -> Roster:
    """REST lists child teams' people too, and someone in both may not be marked as direct."""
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
