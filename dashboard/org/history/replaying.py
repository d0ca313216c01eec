"""Plays teamsui's own log over a state. What a reading then finds different was done on GitHub."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.edits import (
    CreateTeam,
    DeleteTeam,
    Edit,
    RemoveFromOrg,
    SetIndividualRole,
    SetMembership,
    SetRepoRole,
    UpdateTeam,
)
from dashboard.org.history.effects import effect_of
from dashboard.org.history.entries import Entry, Written, made_on_github
from dashboard.org.history.lines import Line, lines_between
from dashboard.org.history.reconciling import differs
from dashboard.org.history.states import State
from dashboard.org.learning.facts import (
    CollaboratorSeen,
    Fact,
    GrantsSeen,
    MemberSeen,
    RepoSeen,
    TeamSeen,
    learn,
)
from dashboard.org.model import INVITED, Grant, Org, Person, Repo, Roster, Settings, Team, Viewer
from dashboard.org.uses.naming import likely_slug

_TOO_SOON = "The next reading will show what this did to people's access."


class Logged(Struct, frozen=True):
    """An edit that went out, with GitHub's ids in it."""

    row_id: int
    change_id: str
    edit: Edit
    author: Person
    sent_at: datetime
    team_name: str
    repo_name: str
    # Whether GitHub was checked to hold the edit's `before`. An ending goes ahead without that.
    checked: bool


class Replayed(Struct, frozen=True):
    state: State
    entries: list[Entry]
    written: Written


def can_replay(edit: Edit) -> bool:
    """Whether the edit changes anything that history records. An unknown kind does not."""
    if isinstance(edit, RemoveFromOrg):
        return not edit.invited
    of_a_team = CreateTeam | UpdateTeam | DeleteTeam
    return isinstance(edit, of_a_team | SetRepoRole | SetMembership | SetIndividualRole)


def replayed(
    state: State, log: Sequence[Logged], read: tuple[datetime, datetime], later: Org | None
) -> Replayed:
    """`read` is when the reading of `state` began and ended.

    A `later` reading supplies what was made on GitHub and then edited here. Without one, such a
    team is known by its name alone.
    """
    entries: list[Entry] = []
    lines: dict[str, list[Line]] = defaultdict(list)
    before: dict[str, State] = {}
    after: dict[str, State] = {}
    written: Written = {}
    bare: set[int] = set()
    for row in (row for row in log if can_replay(row.edit)):
        met = state
        if not _knows_subject(state, row):
            met = _with_subject(state, row, later or state)
            bare |= set() if later else met.teams.keys() - state.teams.keys()
        if row.checked and row.sent_at > read[1]:
            met = _learn(met, _as_found(met, row.edit))
        between = lines_between(state, met, read[0], row.sent_at)
        between = [replace(x, earliest=written.get(x.key, x.earliest)) for x in between]
        entries += made_on_github(between, state, met)
        state = _learn(met, _effect(met, row, later))
        for line in lines_between(met, state, row.sent_at, row.sent_at):
            written[line.key] = row.sent_at
            lines[row.change_id].append(replace(line, by=row.author.login, row_id=row.row_id))
            before.setdefault(row.change_id, met)
            after[row.change_id] = state
    entries += (
        Entry(tuple(some), effect_of(some, before[key], after[key]), key)
        for key, some in lines.items()
    )
    for position, entry in enumerate(entries):
        if any(bare & {line.team_id, line.before_id, line.after_id} for line in entry.lines):
            entries[position] = replace(entry, effect=replace(entry.effect, sentence=_TOO_SOON))
    return Replayed(state, entries, written)


def shows(read: Org, row: Logged) -> bool:
    """Whether a reading is as it would be after the edit."""
    if not can_replay(edit := row.edit):
        return True
    team = read.teams.get(edit.subject.team_id)
    if isinstance(edit, CreateTeam | DeleteTeam):
        return (team is not None) == isinstance(edit, CreateTeam)
    if isinstance(edit, UpdateTeam):
        return team is None or edit.applied_to(team.settings) == team.settings
    if isinstance(edit, SetRepoRole):
        known = team is not None and team.grants is not None
        return not known or _same(_own(read, edit), edit.wanted)
    if isinstance(edit, SetIndividualRole):
        repo = read.repos.get(edit.repo_id)
        known = repo is not None and repo.collaborators is not None
        return not known or edit.invites(read) or _same(_own(read, edit), edit.wanted)
    if isinstance(edit, SetMembership):
        held = team.members.get(edit.person.id) if team else None
        return not (team and team.roster) or (held or INVITED) == (edit.outcome or INVITED)
    if isinstance(edit, RemoveFromOrg):
        person = read.people.get(edit.person.id)
        return person is None or person.outside
    return True


def caught_up(read: Org, recent: Sequence[Logged]) -> Org:
    """GitHub's lists can trail a write, which would look like someone undoing it."""
    for row in recent:
        if can_replay(row.edit) and _knows_subject(read, row) and not shows(read, row):
            read = learn(read, _effect(read, row, None))
    return read


def trails(read: Org, recent: Sequence[Logged]) -> bool:
    rows = (row for row in recent if can_replay(row.edit))
    latest = {(row.edit.subject.team_id, row.edit.subject.target): row for row in rows}
    return not all(shows(read, row) for row in latest.values())


def _same(held: Grant | None, wanted: Grant | None) -> bool:
    """Whether the two may be one grant. A custom role may be showing as its base."""
    if held and wanted and held.role.base == wanted.role.base:
        return held.role.built_in or wanted.role.built_in or not differs(held, wanted)
    return not differs(held, wanted)


def _own(org: Org, edit: SetRepoRole | SetIndividualRole) -> Grant | None:
    if isinstance(edit, SetRepoRole):
        return (org.teams[edit.team_id].grants or {}).get(edit.repo_id)
    return (org.repos[edit.repo_id].collaborators or {}).get(edit.person.id)


def _learn(state: State, facts: Sequence[Fact]) -> State:
    learnt = learn(state, facts)
    assert isinstance(learnt, State)
    return learnt


def _team_ids(edit: Edit) -> list[int]:
    return [key for key in edit.team_ids if key]


def _people(row: Logged) -> Iterator[Person]:
    """Those whom the edit shows to be members."""
    edit = row.edit
    makers = [row.author, *edit.maintainers] if isinstance(edit, CreateTeam) else []
    return (person for person in (*makers, edit.subject.person) if person and not person.outside)


def _knows_subject(org: Org, row: Logged) -> bool:
    repo_id = row.edit.subject.repo_id
    return (
        all(key in org.teams for key in _team_ids(row.edit))
        and (repo_id is None or repo_id in org.repos)
        and all(p.id in org.people and not org.people[p.id].outside for p in _people(row))
    )


def _with_subject(state: State, row: Logged, later: Org) -> State:
    """With a team, repository or member that the last reading was too early for."""
    facts: list[Fact] = []
    for key in (key for key in _team_ids(row.edit) if key not in state.teams):
        name = row.team_name if key == row.edit.subject.team_id else "a deleted team"
        team = later.teams.get(key) or Team(key, "", likely_slug(state, key, name), Settings(name))
        settings = replace(team.settings, ldap_dn="")
        facts.append(
            TeamSeen(Team(key, team.node_id, team.slug, settings, team.enterprise, Roster(), {}))
        )
    if (repo_id := row.edit.subject.repo_id) and repo_id not in state.repos:
        repo = later.repos.get(repo_id) or Repo(repo_id, "", row.repo_name)
        facts.append(RepoSeen(replace(repo, viewer_role=None, collaborators={})))
    joined = {
        p.id: p for p in _people(row) if p.id not in state.people or state.people[p.id].outside
    }
    return _learn(replace(state, people=state.people | joined), facts)


def _as_found(state: State, edit: Edit) -> list[Fact]:
    """What GitHub was checked to hold just before the write, where the state says otherwise."""
    if isinstance(edit, SetRepoRole) and not _same(_own(state, edit), edit.before):
        return [GrantsSeen(edit.team_id, {edit.repo_id: edit.before})]
    if isinstance(edit, SetIndividualRole) and not edit.invitation:
        differing = not _same(_own(state, edit), edit.before)
        return [CollaboratorSeen(edit.repo_id, edit.person, edit.before)] if differing else []
    if isinstance(edit, SetMembership) and not edit.person.outside and edit.before != INVITED:
        return [MemberSeen(edit.team_id, edit.person, edit.before)]
    if isinstance(edit, UpdateTeam):
        team, seen = state.teams[edit.team_id], UpdateTeam(edit.team_id, edit.after, edit.before)
        return [TeamSeen(replace(team, settings=seen.applied_to(team.settings)))]
    return []


def _effect(org: Org, row: Logged, later: Org | None) -> list[Fact]:
    edit, author = row.edit, Viewer(row.author.id, row.author.login, owner=False)
    if isinstance(edit, CreateTeam) and edit.team_id in org.teams:
        return []
    facts = edit.effect(replace(org, viewer=author) if isinstance(edit, CreateTeam) else org)

    def with_slug(team: Team) -> Team:
        read = later.teams.get(team.id) if later else None
        if team.id in org.teams and org.teams[team.id].name == team.name:
            return team
        slug = (
            read.slug if read and read.name == team.name else likely_slug(org, team.id, team.name)
        )
        return replace(team, slug=slug)

    return [TeamSeen(with_slug(f.team)) if isinstance(f, TeamSeen) else f for f in facts]
