"""Describes the data that a checkpoint is missing, and counts its owners and admins."""

from collections.abc import Collection
from typing import NamedTuple

from dashboard.org.history.states import (
    DETAILS,
    GRANTS,
    MEMBERS,
    ORG_ROLES,
    REPO_COLLABORATORS,
    State,
    list_unknown_ids,
)
from dashboard.org.model import Org
from dashboard.org.roles import ADMIN
from dashboard.org.wording import join_names

NO_ORG_ROLES = "GitHub did not list organization roles, so access through them is not shown."


class Headcount(NamedTuple):
    owners: int
    admins: int
    outsiders: int


def count_people(org: Org) -> Headcount:
    """Count the owners, repository admins and outside collaborators.

    An admin is anyone except an owner who has admin access to at least one repository.
    """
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


def describe_missing_data(
    state: State, only: Collection[str] = (MEMBERS, GRANTS, REPO_COLLABORATORS, ORG_ROLES)
) -> list[str]:
    """Return a sentence for each kind of data that a checkpoint could not load."""

    def names(part: str) -> list[str]:
        holders = state.repos if part == REPO_COLLABORATORS else state.teams
        return sorted(holders[key].name for key in list_unknown_ids(state, part) if part in only)

    words = {
        MEMBERS: "members of",
        GRANTS: "repositories of",
        REPO_COLLABORATORS: "direct access to",
    }
    found = [
        f"the {words[part]} {join_names(some, most=8)}" for part in words if (some := names(part))
    ]
    if ORG_ROLES in only and ORG_ROLES in state.unknown and state.org_roles_known:
        found.append("organization roles")
    return [f"The checkpoint could not load {part}." for part in found]


def list_caveats(state: State) -> list[str]:
    """Return sentences that explain why a checkpoint's roles may be inexact.

    Either the sync skipped costly calls, or the GitHub plan or server never shows the data.
    """
    found = [] if state.org_roles_known else [NO_ORG_ROLES]
    if DETAILS in state.unknown:
        found.append(
            "This checkpoint did not load custom role names, or direct access that is hidden by "
            "inherited access. These are unknown, or shown as they were last seen."
        )
    return found
