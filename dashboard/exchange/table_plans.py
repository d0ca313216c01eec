"""Turns a table of grants or members into edits. Only the rows it lists are changed."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from msgspec.structs import replace

from dashboard.exchange.names import Names, UnknownName, bad_role
from dashboard.exchange.problems import Problems
from dashboard.exchange.sheets import Entry, Sheet
from dashboard.exchange.tables import EVERY
from dashboard.org import edits
from dashboard.org.access import best_role, cell, team_org_roles
from dashboard.org.edits import Edit
from dashboard.org.facts import learn
from dashboard.org.model import INVITED, Certainty, Org, Person, Team
from dashboard.org.plans import Plan, in_safe_order
from dashboard.org.roles import NO_ROLE, TEAM_ROLES, Role, strength

R = TypeVar("R")

# A row's team id, its repository's or person's id, and its role.
Wish = tuple[int, int, R]


def plan_table(org: Org, sheet: Sheet) -> Plan:
    found = _grant_edits(org, sheet) if sheet.kind == "grants" else _member_edits(org, sheet)
    return Plan(in_safe_order(org, found))


def membership_edit(team: Team, person: Person, role: str | None) -> Edit | None:
    held = edits.membership(team.roster, person)
    # GitHub calls an owner a maintainer whatever they were made, so that is no difference.
    settled = role == held or (role and held and (person.owner or held == INVITED))
    return None if settled else edits.set_membership(team, person, role)


def _wishes(sheet: Sheet, read: Callable[[Entry], Wish[R] | None]) -> dict[tuple[int, int], R]:
    problems = Problems()
    firsts: dict[tuple[int, int], tuple[Entry, R]] = {}
    for entry in sheet.entries:
        try:
            wish = read(entry)
        except UnknownName as error:
            problems.add(entry.place, error)
            continue
        if wish:
            first, role = firsts.setdefault(wish[:2], (entry, wish[2]))
            if role != wish[2]:
                problems.add(
                    entry.place,
                    f"{entry.team} and {entry.target} have {entry.role} here, but {first.role} in "
                    f"{first.place.lower()}. Keep one of the two.",
                )
    problems.raise_any()
    return {key: role for key, (_, role) in firsts.items()}


def _grant_edits(org: Org, sheet: Sheet) -> Iterator[Edit]:
    names = Names(org)

    def read(entry: Entry) -> Wish[Role | None] | None:
        team = names.teams.find(entry.team)
        if entry.target != EVERY:
            return team.id, names.repos.find(entry.target).id, names.role(entry.role)
        if names.role(entry.role) != best_role(team_org_roles(org, team)):
            raise UnknownName(
                "access to every repository (*) is an organisation role, set on GitHub."
            )
        return None

    # Parents first, so that each row is judged against what its ancestors will hold.
    positions = org.tree_positions
    wishes = sorted(_wishes(sheet, read).items(), key=lambda wish: positions[wish[0][0]])
    planned = org
    for (team_id, repo_id), role in wishes:
        team = org.teams[team_id]
        if role == cell(org, team, repo_id).role:
            continue
        then = cell(planned, planned.teams[team_id], repo_id)
        has_own = then.own and then.own.certainty is not Certainty.POSSIBLE
        if role == then.floor and not has_own:
            continue
        takes_effect = role is not None and role.strength >= strength(then.floor)
        edit = replace(edits.set_repo_role(team, repo_id, role), even_if_masked=takes_effect)
        if takes_effect or role is None:
            planned = learn(planned, edits.predict(planned, edit))
        yield edit


def _member_edits(org: Org, sheet: Sheet) -> Iterator[Edit]:
    names = Names(org)

    def read(entry: Entry) -> Wish[str | None] | None:
        team, role = names.teams.find(entry.team), entry.role.lower()
        if role not in (*TEAM_ROLES, NO_ROLE):
            raise UnknownName(bad_role(entry.role, ", ".join([*TEAM_ROLES, NO_ROLE])))
        if role != NO_ROLE and is_invited(team, entry.target):
            return None
        return team.id, names.people.find(entry.target).id, None if role == NO_ROLE else role

    for (team_id, person_id), role in _wishes(sheet, read).items():
        if edit := membership_edit(org.teams[team_id], org.people[person_id], role):
            yield edit


def is_invited(team: Team, login: str) -> bool:
    invited = team.roster.invited if team.roster else ()
    return login.removeprefix("@").lower() in (name.lower() for name in invited)
