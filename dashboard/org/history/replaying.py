"""Replays teamsui's log of edits onto a recorded state.

Any difference that remains between the result and a new sync was made on GitHub.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.edits import Edit
from dashboard.org.history.effects import compute_effect
from dashboard.org.history.entries import LastWriteTimes, TimelineEntry, build_github_entries
from dashboard.org.history.lines import Line, LineKind, diff_states
from dashboard.org.history.states import State
from dashboard.org.model import Org, Person, Repo, Roster, Settings, Team
from dashboard.org.references.team_references import predict_slug
from dashboard.org.updates.org_updates import RepoSeen, TeamSeen, Update, apply_updates

_EFFECT_NOT_KNOWN_YET = "The next checkpoint will show how this affected people's access."


# How long an invitation is valid on GitHub.
INVITATION_LIFETIME = timedelta(days=7)


class LoggedEdit(Struct, frozen=True):
    """An edit that was sent to GitHub, with real ids in place of placeholders."""

    row_id: int
    change_id: str
    edit: Edit
    author: Person
    sent_at: datetime
    team_name: str
    repo_name: str
    # Whether the edit's `before` was verified on GitHub. An expiry skips that check.
    checked: bool
    # Whether GitHub confirmed the edit. If not, only a sync can tell whether it worked.
    confirmed: bool = True
    finished_at: datetime | None = None


class ReplayResult(Struct, frozen=True):
    """The state after replaying the log, and the timeline entries that the replay produced."""

    state: State
    entries: list[TimelineEntry]
    written: LastWriteTimes


def replay_log(
    state: State, log: Sequence[LoggedEdit], read: tuple[datetime, datetime], later: Org | None
) -> ReplayResult:
    """Apply logged edits to a state, and return the new state with their timeline entries.

    `read` is when the sync of `state` began and ended. `later` is a newer sync, which supplies
    anything that was created on GitHub and then edited in teamsui. Without it, only the name of
    such a team is known.
    """
    entries: list[TimelineEntry] = []
    lines: dict[str, list[Line]] = defaultdict(list)
    before: dict[str, State] = {}
    after: dict[str, State] = {}
    written: LastWriteTimes = {}
    name_only_ids: set[int] = set()
    for row in (row for row in log if row.edit.shows_in_history):
        before_edit = state
        if not _knows_subject(state, row):
            before_edit = _add_missing_subjects(state, row, later or state)
            name_only_ids |= set() if later else before_edit.teams.keys() - state.teams.keys()
        if row.checked and row.sent_at > read[1]:
            before_edit = _update_state(before_edit, row.edit.list_prior_updates(before_edit))
        between = diff_states(state, before_edit, read[0], row.sent_at)
        between = [replace(x, earliest=written.get(x.key, x.earliest)) for x in between]
        entries += build_github_entries(between, state, before_edit)
        state = _update_state(before_edit, _list_updates_from_edit(before_edit, row, later))
        for line in diff_states(before_edit, state, row.sent_at, row.sent_at):
            written[line.key] = row.sent_at
            lines[row.change_id].append(replace(line, by=row.author.login, row_id=row.row_id))
            before.setdefault(row.change_id, before_edit)
            after[row.change_id] = state
    entries += (
        TimelineEntry(tuple(some), compute_effect(some, before[key], after[key]), key)
        for key, some in lines.items()
    )
    for position, entry in enumerate(entries):
        if any(
            name_only_ids & {line.team_id, line.before_id, line.after_id} for line in entry.lines
        ):
            entries[position] = replace(
                entry, effect=replace(entry.effect, sentence=_EFFECT_NOT_KNOWN_YET)
            )
    return ReplayResult(state, entries, written)


def apply_recent_edits(read: Org, recent: Sequence[LoggedEdit]) -> Org:
    """Apply recent edits that the synced data does not show yet.

    GitHub's lists can lag behind a write, which would look like someone undoing it.
    """
    for row in recent:
        edit = row.edit
        if edit.shows_in_history and _knows_subject(read, row) and not edit.is_reflected_in(read):
            read = apply_updates(read, _list_updates_from_edit(read, row, None))
    return read


def lags_behind_edits(read: Org, recent: Sequence[LoggedEdit]) -> bool:
    """Return whether the synced data lags behind any recent edit."""
    rows = (row for row in recent if row.edit.shows_in_history)
    latest = {(row.edit.subject.team_id, row.edit.subject.target): row for row in rows}
    return not all(row.edit.is_reflected_in(read) for row in latest.values())


def _update_state(state: State, facts: Sequence[Update]) -> State:
    updated = apply_updates(state, facts)
    assert isinstance(updated, State)
    return updated


def _list_team_ids(edit: Edit) -> list[int]:
    return [key for key in edit.team_ids if key]


def _knows_subject(org: Org, row: LoggedEdit) -> bool:
    """Return whether `org` has every team, repository and member that the edit involves."""
    repo_id, members = row.edit.subject.repo_id, row.edit.list_implied_members(row.author)
    return (
        all(key in org.teams for key in _list_team_ids(row.edit))
        and (repo_id is None or repo_id in org.repos)
        and all(p.id in org.people and not org.people[p.id].outside for p in members)
    )


def _add_missing_subjects(state: State, row: LoggedEdit, later: Org) -> State:
    """Add the edit's teams, repository and members that are newer than the last checkpoint."""
    facts: list[Update] = []
    for key in (key for key in _list_team_ids(row.edit) if key not in state.teams):
        name = row.team_name if key == row.edit.subject.team_id else "a deleted team"
        team = later.teams.get(key) or Team(key, "", predict_slug(state, key, name), Settings(name))
        settings = replace(team.settings, ldap_dn="")
        facts.append(
            TeamSeen(Team(key, team.node_id, team.slug, settings, team.enterprise, Roster(), {}))
        )
    if (repo_id := row.edit.subject.repo_id) and repo_id not in state.repos:
        repo = later.repos.get(repo_id) or Repo(repo_id, "", row.repo_name)
        facts.append(RepoSeen(replace(repo, viewer_role=None, collaborators={})))
    joined = {
        p.id: p
        for p in row.edit.list_implied_members(row.author)
        if p.id not in state.people or state.people[p.id].outside
    }
    return _update_state(replace(state, people=state.people | joined), facts)


def _list_updates_from_edit(org: Org, row: LoggedEdit, later: Org | None) -> list[Update]:
    """Return the updates that a logged edit makes, with the slug of a new or renamed team."""
    facts = row.edit.list_replay_updates(org, row.author)

    def with_slug(team: Team) -> Team:
        read = later.teams.get(team.id) if later else None
        if team.id in org.teams and org.teams[team.id].name == team.name:
            return team
        slug = (
            read.slug if read and read.name == team.name else predict_slug(org, team.id, team.name)
        )
        return replace(team, slug=slug)

    return [TeamSeen(with_slug(f.team)) if isinstance(f, TeamSeen) else f for f in facts]


def list_new_logins(entries: Iterable[TimelineEntry]) -> set[str]:
    """Return the usernames of people who may have accepted an invitation in these entries."""
    kinds = (LineKind.STANDING, LineKind.INDIVIDUAL)
    lines = (line for entry in entries for line in entry.lines)
    return {line.login for line in lines if line.kind in kinds and line.adds and not line.by}


def credit_senders(
    entries: Sequence[TimelineEntry], log: Sequence[LoggedEdit]
) -> list[TimelineEntry]:
    """Return the entries with each accepted invitation credited to the person who sent it.

    `log` must be in the order sent, without edits that are already on the timeline.
    """
    by_person: dict[int, list[LoggedEdit]] = defaultdict(list)
    for row in log:
        if person := row.edit.subject.person:
            theirs = by_person[person.id]
            theirs[:] = (old for old in theirs if not row.edit.cancels_invitation(old.edit.subject))
            theirs += [row] if row.edit.may_invite else []
    open_invitations: dict[tuple[LineKind, int, int, int], LoggedEdit] = {}
    for person_id, theirs in by_person.items():
        for row in theirs:
            if repo_id := row.edit.subject.repo_id:
                open_invitations[LineKind.INDIVIDUAL, 0, repo_id, person_id] = row
            else:  # The first invitation to a team is also the one to the organization.
                open_invitations[LineKind.MEMBER, row.edit.subject.team_id, 0, person_id] = row
                open_invitations.setdefault((LineKind.STANDING, 0, 0, person_id), row)

    def find_invitation(line: Line) -> LoggedEdit | None:
        row = open_invitations.get(line.key) if line.adds and not line.by else None
        return (
            row if row and line.earliest - INVITATION_LIFETIME <= row.sent_at <= line.time else None
        )

    def add_senders(entry: TimelineEntry) -> TimelineEntry:
        rows = [find_invitation(line) for line in entry.lines]
        lines = tuple(
            replace(
                x, by=row.author.login, row_id=row.row_id, earliest=max(x.earliest, row.sent_at)
            )
            if row
            else x
            for x, row in zip(entry.lines, rows, strict=True)
        )
        changes = {row.change_id if row else entry.change_id for row in rows}
        return replace(entry, lines=lines, change_id=changes.pop() if len(changes) == 1 else "")

    return [entry if entry.change_id else add_senders(entry) for entry in entries]
