"""Putting back a change made on GitHub, as the undo of the edits that would have made it."""

from collections.abc import Iterator
from datetime import datetime

from msgspec.structs import replace

from dashboard.org.edits import (
    CreateTeam,
    DeleteTeam,
    Edit,
    SetIndividualRole,
    SetMembership,
    SetRepoRole,
    UpdateTeam,
)
from dashboard.org.history.entries import Entry
from dashboard.org.history.lines import AT_MOST, Kind, Line
from dashboard.org.model import Certainty, Grant, Org, Person, Standing
from dashboard.org.planning.plans import Plan
from dashboard.org.planning.undo import undo
from dashboard.org.roles import NO_ROLE, Role

_SETTINGS = {
    Kind.NAME: "name",
    Kind.PARENT: "parent_id",
    Kind.PRIVACY: "privacy",
    Kind.DESCRIPTION: "description",
}
_REVERSIBLE = {Kind.TEAM, Kind.GRANT, Kind.MEMBER, Kind.INDIVIDUAL, *_SETTINGS}


class _Gone(Exception):
    """Something that the line names is no longer there. The message is for the reader."""


def can_be_put_back(entry: Entry) -> bool:
    """teamsui does not change owners, the base permission, or repositories themselves."""
    return not entry.change_id and entry.lines[0].kind in _REVERSIBLE


def put_back(org: Org, entry: Entry, now: datetime) -> Plan:
    made: list[Edit] = []
    notes = []
    if entry.lost:
        records = (
            replace(record, grants={k: g for k, g in record.grants.items() if k in org.repos})
            for record in entry.lost
        )
        made.append(DeleteTeam(entry.lost[0].id, lost=tuple(records)))
    for line in () if entry.lost else entry.lines:
        try:
            made += _as_edits(org, line)
        except _Gone as error:
            notes.append(str(error))
    plan = undo(org, made, now)
    return Plan(plan.edits, list(dict.fromkeys([*notes, *plan.notes])))


def _as_edits(org: Org, line: Line) -> Iterator[Edit]:
    team, repo = org.teams.get(line.team_id), org.repos.get(line.repo_id)
    for known, name in ((team, line.team_name), (repo, line.repo_name)):
        if name and known is None:
            raise _Gone(f"{name} is no longer in {org.login}.")
    person = org.people.get(line.person_id) or Person(
        line.person_id, line.login, "", Standing.OUTSIDE
    )
    if team and line.kind is Kind.TEAM:
        yield CreateTeam(team.id, team.settings)
    elif team and line.kind in _SETTINGS:
        values = {
            Kind.PARENT: (line.before_id or None, line.after_id or None),
            Kind.PRIVACY: tuple(v.replace("visible", "closed") for v in (line.before, line.after)),
        }.get(line.kind, (line.before, line.after))
        before, after = (replace(team.settings, **{_SETTINGS[line.kind]: v}) for v in values)
        yield UpdateTeam(team.id, before, after)
    elif team and line.kind is Kind.MEMBER:
        if person.outside:
            raise _Gone(f"{person.login} has left {org.login}, and is not invited back.")
        was, now = (None if role == NO_ROLE else role for role in (line.before, line.after))
        yield SetMembership(team.id, person, was, now)
    elif team and repo and line.kind is Kind.GRANT:
        held = (team.grants or {}).get(repo.id)
        yield SetRepoRole(team.id, repo.id, _grant(org, line.before), _role_since(org, line, held))
    elif repo and line.kind is Kind.INDIVIDUAL:
        held = (repo.collaborators or {}).get(person.id)
        yield SetIndividualRole(
            repo.id, person, _grant(org, line.before), _role_since(org, line, held)
        )


def _grant(org: Org, text: str) -> Grant | None:
    if text == NO_ROLE:
        return None
    name = text.removeprefix(AT_MOST)
    if name not in org.assignable_roles:
        raise _Gone(f"{org.login} no longer has the role {name}, or teamsui cannot grant it.")
    return Grant(org.assignable_roles[name], Certainty.EXACT if name == text else Certainty.HIDDEN)


def _role_since(org: Org, line: Line, held: Grant | None) -> Role | None:
    """What the change left, under the name that it goes by now. The reading may have lacked it."""
    name = line.after.removeprefix(AT_MOST)
    if held and (name in (held.role.name, held.role.base) or name != line.after):
        return held.role if name == line.after or not held.exact else org.assignable_roles.get(name)
    left = None if name != line.after else _grant(org, name)
    return left.role if left else None
