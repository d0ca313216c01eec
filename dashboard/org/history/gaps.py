"""What a reading could not see, and the figures that are kept of it."""

from collections.abc import Collection
from typing import NamedTuple

from dashboard.org.history.states import (
    DETAILS,
    GRANTS,
    MEMBERS,
    ORG_ROLES,
    SHARED,
    State,
    unknown_ids,
)
from dashboard.org.model import Org
from dashboard.org.roles import ADMIN
from dashboard.org.wording import listed

NO_ORG_ROLES = "GitHub did not list organisation roles, so access through one is left out."


class Headcount(NamedTuple):
    owners: int
    admins: int
    outsiders: int


def headcount(org: Org) -> Headcount:
    """Admins are those, other than owners, who administer at least one repository."""
    roles = [held for held in org.org_roles if held.role == ADMIN]
    holders = set().union(*(held.team_ids for held in roles))
    admins = set().union(*(held.person_ids for held in roles))
    for team in org.teams.values():
        if team.id in holders or any(
            g.exact and g.role == ADMIN for g in (team.grants or {}).values()
        ):
            admins |= org.all_members(team)
    for repo in org.repos.values():
        admins.update(
            k for k, g in (repo.collaborators or {}).items() if g.exact and g.role == ADMIN
        )
    owners = {person.id for person in org.people.values() if person.owner}
    outsiders = sum(person.outside for person in org.people.values())
    return Headcount(len(owners), len(admins - owners), outsiders)


def missing(
    state: State, only: Collection[str] = (MEMBERS, GRANTS, SHARED, ORG_ROLES)
) -> list[str]:
    """Parts that are absent, so that an answer may be short."""

    def names(part: str) -> list[str]:
        holders = state.repos if part == SHARED else state.teams
        return sorted(holders[key].name for key in unknown_ids(state, part) if part in only)

    words = {MEMBERS: "members of", GRANTS: "repositories of", SHARED: "individual grants on"}
    found = [f"the {words[part]} {listed(some, most=8)}" for part in words if (some := names(part))]
    if ORG_ROLES in only and ORG_ROLES in state.unknown and state.org_roles_known:
        found.append("organisation roles")
    return [f"The reading could not see {part}." for part in found]


def caveats(state: State) -> list[str]:
    """What is inexact by the choice of a reading, or by what the plan or server never shows."""
    found = [] if state.org_roles_known else [NO_ORG_ROLES]
    if DETAILS in state.unknown:
        found.append(
            "This reading lacks the names of custom roles, and own grants under inherited ones. "
            "Those are unknown, or as they were last seen."
        )
    return found
