"""Replays teamsui's log of edits onto a recorded state.

Any difference that remains between the result and a new sync was made on GitHub.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.edits import Edit
from dashboard.org.history.diffs import Diff, DiffKey, DiffKind, diff_states
from dashboard.org.history.effects import compute_effect
from dashboard.org.history.entries import TimelineEntry, build_github_entries
from dashboard.org.history.states import State
from dashboard.org.model import Org, Person, Repo, Roster, Settings, Team
from dashboard.org.references.team_references import predict_slug
from dashboard.org.updates.org_updates import RepoSeen, TeamSeen, Update, apply_updates

_EFFECT_NOT_KNOWN_YET = "The next checkpoint will show how this affected people's access."
# How long an invitation is valid on GitHub.
INVITATION_LIFETIME = timedelta(days=7)


class LoggedEdit(Struct, frozen=True):
    """An edit that teamsui sent to GitHub, with who sent it and when. Its ids are all real."""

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
    # When teamsui last wrote to each thing. Any further change on GitHub came after that.
    written: dict[DiffKey, datetime]


def replay_log(
    state: State, log: Sequence[LoggedEdit], synced: tuple[datetime, datetime], later: Org | None
) -> ReplayResult:
    """Apply teamsui's logged edits to a saved state. Return the new state and the changes made.

    `synced` is when the sync of `state` began and ended. `later` is a newer sync, which supplies
    anything that was created on GitHub and then edited in teamsui. Without it, only the name of
    such a team is known.
    """
    entries: list[TimelineEntry] = []
    diffs: dict[str, list[Diff]] = defaultdict(list)
    before: dict[str, State] = {}
    after: dict[str, State] = {}
    written: dict[DiffKey, datetime] = {}
    name_only_ids: set[int] = set()
    for logged in (logged for logged in log if logged.edit.shows_in_history):
        before_edit = state
        if not _has_all_involved(state, logged):
            before_edit = _add_all_involved(state, logged, later or state)
            name_only_ids |= set() if later else before_edit.teams.keys() - state.teams.keys()
        if logged.checked and logged.sent_at > synced[1]:
            before_edit = _update_state(before_edit, logged.edit.list_prior_updates(before_edit))
        between = diff_states(state, before_edit, synced[0], logged.sent_at)
        between = [replace(x, earliest=written.get(x.key, x.earliest)) for x in between]
        entries += build_github_entries(between, state, before_edit)
        state = _update_state(before_edit, _list_updates_from_edit(before_edit, logged, later))
        for diff in diff_states(before_edit, state, logged.sent_at, logged.sent_at):
            written[diff.key] = logged.sent_at
            diffs[logged.change_id].append(
                replace(diff, by=logged.author.login, row_id=logged.row_id)
            )
            before.setdefault(logged.change_id, before_edit)
            after[logged.change_id] = state
    for key, made in diffs.items():
        entries.append(
            TimelineEntry(tuple(made), compute_effect(made, before[key], after[key]), key)
        )
    for position, entry in enumerate(entries):
        if any(name_only_ids & {x.team_id, x.before_id, x.after_id} for x in entry.lines):
            effect = replace(entry.effect, sentence=_EFFECT_NOT_KNOWN_YET)
            entries[position] = replace(entry, effect=effect)
    return ReplayResult(state, entries, written)


def apply_recent_edits(synced: Org, recent: Sequence[LoggedEdit]) -> Org:
    """Return a synced organization plus the recent edits from teamsui that it does not show yet.

    GitHub's lists can lag behind a write, which would look like someone undoing it.
    """
    for logged in (logged for logged in recent if logged.edit.shows_in_history):
        if _has_all_involved(synced, logged) and not logged.edit.is_reflected_in(synced):
            synced = apply_updates(synced, _list_updates_from_edit(synced, logged, None))
    return synced


def lags_behind_edits(synced: Org, recent: Sequence[LoggedEdit]) -> bool:
    """Return whether a synced organization does not yet show some recent edit from teamsui."""
    latest = {x.edit.subject.key: x.edit for x in recent if x.edit.shows_in_history}
    return not all(edit.is_reflected_in(synced) for edit in latest.values())


def _update_state(state: State, updates: Sequence[Update]) -> State:
    """Return a saved state of the organization with these updates applied."""
    updated = apply_updates(state, updates)
    assert isinstance(updated, State)
    return updated


def _has_all_involved(org: Org, logged: LoggedEdit) -> bool:
    """Return whether `org` has every team, repository and member that the edit involves."""
    repo_id, members = logged.edit.subject.repo_id, logged.edit.list_implied_members(logged.author)
    return (
        all(key in org.teams for key in logged.edit.team_ids if key)
        and (repo_id is None or repo_id in org.repos)
        and all(p.id in org.people and not org.people[p.id].outside for p in members)
    )


def _add_all_involved(state: State, logged: LoggedEdit, later: Org) -> State:
    """Return a saved state plus any team, repository or member that an edit needs and it lacks.

    Those were created on GitHub after the state was saved. `later` is a newer sync.
    """
    updates: list[Update] = []
    for key in (key for key in logged.edit.team_ids if key and key not in state.teams):
        name = logged.team_name if key == logged.edit.subject.team_id else "a deleted team"
        team = later.teams.get(key) or Team(key, "", predict_slug(state, key, name), Settings(name))
        settings = replace(team.settings, ldap_dn="")
        empty = Team(key, team.node_id, team.slug, settings, team.enterprise, Roster(), {})
        updates.append(TeamSeen(empty))
    if (repo_id := logged.edit.subject.repo_id) and repo_id not in state.repos:
        repo = later.repos.get(repo_id) or Repo(repo_id, "", logged.repo_name)
        updates.append(RepoSeen(replace(repo, viewer_role=None, collaborators={})))
    members = logged.edit.list_implied_members(logged.author)
    joined = {p.id: p for p in members if p.id not in state.people or state.people[p.id].outside}
    return _update_state(replace(state, people=state.people | joined), updates)


def _list_updates_from_edit(org: Org, logged: LoggedEdit, later: Org | None) -> list[Update]:
    """Return the updates that apply a logged edit to `org`.

    A new or renamed team takes its slug from the newer sync `later`, or else gets a predicted one.
    """
    updates = logged.edit.list_replay_updates(org, logged.author)

    def with_slug(team: Team) -> Team:
        if team.id in org.teams and org.teams[team.id].name == team.name:
            return team
        if later and (synced := later.teams.get(team.id)) and synced.name == team.name:
            return replace(team, slug=synced.slug)
        return replace(team, slug=predict_slug(org, team.id, team.name))

    return [TeamSeen(with_slug(f.team)) if isinstance(f, TeamSeen) else f for f in updates]


def list_new_logins(entries: Iterable[TimelineEntry]) -> set[str]:
    """Return the usernames that these changes add to the organization or to a repository.

    Only additions with no known author count, since those may be accepted invitations.
    """
    kinds = (DiffKind.STANDING, DiffKind.COLLABORATOR)
    diffs = (diff for entry in entries for diff in entry.lines)
    return {diff.login for diff in diffs if diff.kind in kinds and diff.adds and not diff.by}


def credit_senders(
    entries: Sequence[TimelineEntry], log: Sequence[LoggedEdit]
) -> list[TimelineEntry]:
    """Return the changes, with whoever sent each accepted invitation from teamsui as its author.

    `log` must be in the order sent, without edits that are already on the timeline.
    """
    by_person: dict[int, list[LoggedEdit]] = defaultdict(list)
    for logged in log:
        if person := logged.edit.subject.person:
            theirs = by_person[person.id]
            theirs[:] = (
                old for old in theirs if not logged.edit.cancels_invitation(old.edit.subject)
            )
            theirs += [logged] if logged.edit.may_invite else []
    open_invitations: dict[DiffKey, LoggedEdit] = {}
    for person_id, theirs in by_person.items():
        for logged in theirs:
            if repo_id := logged.edit.subject.repo_id:
                open_invitations[DiffKind.COLLABORATOR, 0, repo_id, person_id] = logged
            else:  # The first invitation to a team is also the one to the organization.
                open_invitations[DiffKind.MEMBER, logged.edit.subject.team_id, 0, person_id] = (
                    logged
                )
                open_invitations.setdefault((DiffKind.STANDING, 0, 0, person_id), logged)
    change_ids = {logged.row_id: logged.change_id for logged in log}

    def credit_diff(diff: Diff) -> Diff:
        """If this addition follows an open invitation, name the sender as its author."""
        sent = open_invitations.get(diff.key) if diff.adds and not diff.by else None
        if not (sent and diff.earliest - INVITATION_LIFETIME <= sent.sent_at <= diff.time):
            return diff
        earliest = max(diff.earliest, sent.sent_at)
        return replace(diff, by=sent.author.login, row_id=sent.row_id, earliest=earliest)

    def credit_entry(entry: TimelineEntry) -> TimelineEntry:
        """Name the senders of invitations as authors. If one change sent them all, link to it."""
        diffs = tuple(map(credit_diff, entry.lines))
        changes = {change_ids.get(diff.row_id, "") for diff in diffs}
        return replace(entry, lines=diffs, change_id=changes.pop() if len(changes) == 1 else "")

    return [entry if entry.change_id else credit_entry(entry) for entry in entries]
