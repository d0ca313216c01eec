"""Putting back a change made on GitHub, as the undo of the edits that would have made it."""

from collections.abc import Iterator, Sequence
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
from dashboard.org.wording import listed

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


def was_reversed(entry: Entry, others: Sequence[Line]) -> bool:
    """`others` holds, oldest first, at least the timeline's lines about the same things."""

    def is_as_before(line: Line) -> bool:
        later = _since(line, others)
        return bool(later) and later[-1].after == line.before and later[0].before == line.after

    lead = entry.lines[0]
    return all(map(is_as_before, [lead] if lead.kind is Kind.TEAM else entry.lines))


def put_back(org: Org, entry: Entry, others: Sequence[Line], now: datetime) -> Plan:
    made: list[Edit] = []
    notes = list(_lost_with_the_team(org, entry, others))
    if entry.lost:
        records = (
            replace(record, grants={k: g for k, g in record.grants.items() if k in org.repos})
            for record in entry.lost
        )
        made.append(DeleteTeam(entry.lost[0].id, lost=tuple(records)))
    for line in () if entry.lost else entry.lines:
        try:
            made += _as_edits(org, line, untouched=not _since(line, others))
        except _Gone as error:
            notes.append(str(error))
    plan = undo(org, made, now)
    return Plan(plan.edits, list(dict.fromkeys([*notes, *plan.notes])))


def _since(line: Line, others: Sequence[Line]) -> list[Line]:
    return [other for other in others if other.key == line.key and other.time > line.time]


def _lost_with_the_team(org: Org, entry: Entry, others: Sequence[Line]) -> Iterator[str]:
    lead = entry.lines[0]
    if lead.kind is Kind.TEAM and lead.adds and (team := org.teams.get(lead.team_id)):
        later = [x.summary for x in others if x.team_id == team.id and x.time > entry.time]
        if later:
            yield f"{team.name} has changed since, and this goes with it: {listed(later, most=5)}."


def _as_edits(org: Org, line: Line, *, untouched: bool) -> Iterator[Edit]:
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
        yield SetRepoRole(
            team.id, repo.id, _grant(org, line.before), _role_since(org, line, held, untouched)
        )
    elif repo and line.kind is Kind.INDIVIDUAL:
        held = (repo.collaborators or {}).get(person.id)
        yield SetIndividualRole(
            repo.id, person, _grant(org, line.before), _role_since(org, line, held, untouched)
        )


def _grant(org: Org, text: str) -> Grant | None:
    if text == NO_ROLE:
        return None
    name = text.removeprefix(AT_MOST)
    if name not in org.assignable_roles:
        raise _Gone(f"{org.login} no longer has the role {name}, or teamsui cannot grant it.")
    return Grant(org.assignable_roles[name], Certainty.EXACT if name == text else Certainty.HIDDEN)


def _role_since(org: Org, line: Line, held: Grant | None, untouched: bool) -> Role | None:
    """What the change left, under the name that it goes by now. The reading may have lacked it."""
    name = line.after.removeprefix(AT_MOST)
    if held and (
        name == held.role.name or (untouched and name == held.role.base) or name != line.after
    ):
        return held.role if name == line.after or not held.exact else org.assignable_roles.get(name)
    left = None if name != line.after else _grant(org, name)
    return left.role if left else None
