"""The state of one attempt to apply an edit, and the exceptions that can end it."""

import time
from collections.abc import Callable
from typing import ParamSpec, Self, TypeVar

from django.db import transaction
from django.utils import timezone

from dashboard.github.client import GitHub
from dashboard.github.errors import GitHubError, Unavailable
from dashboard.github.teams import TeamApi
from dashboard.models import ChangeRow, encode_edit
from dashboard.org.edits import DeleteTeam, Edit, Timed
from dashboard.org.model import Org, Repo, Team
from dashboard.org.updates.org_updates import Update, apply_updates
from dashboard.services import connections, snapshots
from dashboard.services.changes import expiry_store

T = TypeVar("T")
P = ParamSpec("P")
Result = ChangeRow.Result

# GitHub's reads can lag behind its writes. These are the seconds to wait before each new read.
LAG_PAUSES: tuple[float, ...] = (0.5, 1.0, 2.0)


class Canceled(Exception):
    """The user canceled the edit before it was sent."""


class Conflict(Exception):
    """GitHub's state differs from what the user saw, so nothing was sent."""

    @classmethod
    def changed_meanwhile(cls, state: str) -> Self:
        """Return the error for access that someone else changed. `state` says what it is now."""
        return cls(f"Someone else changed this meanwhile: {state}. Check it, then try again.")


class StaleSnapshot(Conflict):
    """A conflict that also shows that the cached organization must be synced again."""


class Unconfirmed(Exception):
    """GitHub accepted a write but does not show it. The read may be stale, or the write ignored."""


class NameChanged(Unconfirmed):
    """A username or repository name changed between two calls, so the writer must run again."""

    def __init__(self, how: str) -> None:
        super().__init__(f"{how} while this was being applied. Check both on GitHub.")


class PartiallyApplied(Exception):
    """GitHub applied only part of an edit. `done` is that part, as an edit that can be undone."""

    def __init__(self, message: str, done: Edit) -> None:
        super().__init__(message)
        self.done = done


class EditAttempt:
    """One attempt to apply one edit on GitHub: its client, its log row and what it finds out.

    Every edit reads before it writes, so a retry is safe. `keep_alive` renews the change's lease.
    `patient` is set in the background, where there is time to wait for GitHub.
    """

    def __init__(
        self,
        row: ChangeRow,
        edit: Edit,
        github: GitHub,
        org: Org,
        keep_alive: Callable[[], None],
        *,
        patient: bool,
    ) -> None:
        self.row, self.github, self.org, self.patient = row, github, org, patient
        # The edit as the log stores it. A writer may add what undo will need.
        self.edit = edit
        self.ends_access = row.change.ends_access
        # When ending temporary access: the names of the roles that may be replaced.
        self.temporary_roles = expiry_store.list_temporary_roles(row, edit)
        # Whether this attempt or an earlier one sent a write that GitHub did not refuse.
        self.sent = row.result == Result.SENT

        recent = ChangeRow.objects.filter(sent_at__gt=timezone.now() - snapshots.MAX_GITHUB_LAG)
        to_team = recent.filter(team_id=edit.subject.team_id).exclude(id=row.id)
        same = to_team.filter(target=edit.subject.target).exclude(edit_data__type="create_team")
        self.team_is_new = to_team.filter(edit_data__type="create_team").exists()
        # Whether another edit just wrote to the same thing, and any that GitHub does not show yet.
        self.written_lately = same.exists()
        unconfirmed = same.filter(result__in=[Result.SENT, Result.UNCONFIRMED])
        self.unconfirmed_edits = [other.edit for other in unconfirmed]
        # For a deletion: teams that were just created or edited, and so may be new child teams.
        placed = recent.filter(
            change__org_id=row.change.org_id,
            team_id__gt=0,
            edit_data__type__in=["create_team", "update_team"],
        ).values_list("team_id", flat=True)
        self.recent_team_ids = list(placed) if isinstance(edit, DeleteTeam) else []

        # Whether GitHub was seen in the state that the edit replaces.
        self.saw_before = False
        self.updates: list[Update] = []
        # Renames found during the attempt, from old name to new. The log's summary has the old.
        self.renames: dict[str, str] = {}
        # Notes to show the user even though the edit succeeded.
        self.remarks: list[str] = []
        # Replaces the log's summary if GitHub did something other than what was previewed.
        self.actual_summary = ""
        # Set when GitHub differs from the snapshot in ways that need a new sync.
        self.snapshot_outdated = False
        self.created_team_id: int | None = None
        # For an expiry: the role with which someone else replaced the temporary one.
        self.found_role = ""
        self._keep_alive, self._has_turn = keep_alive, False

    def get_team(self, team_id: int) -> Team:
        """Return a team from the cached organization, or raise Conflict if it is gone."""
        if team_id not in self.org.teams:
            raise Conflict("teamsui can no longer find this team. Refresh, then try again.")
        return self.org.teams[team_id]

    def get_repo(self, repo_id: int) -> Repo:
        """Return a repository from the cached organization, or raise Conflict if it is gone."""
        if repo_id not in self.org.repos:
            raise Conflict("teamsui can no longer find this repository. Refresh, then try again.")
        return self.org.repos[repo_id]

    def api(self, team_id: int) -> TeamApi:
        """Return the client for GitHub's REST endpoints about one team."""
        team = self.org.teams.get(team_id)
        return self.github.teams.by_id(self.org.id, team_id, team.name if team else "")

    def update_org(self, *updates: Update) -> None:
        """Patch this attempt's copy of the organization, and keep the patches for the cache."""
        self.updates += updates
        self.org = apply_updates(self.org, updates)

    def note_actual_result(self, summary: str, remark: str) -> None:
        """Record that GitHub did something other than what the preview said."""
        if not self.actual_summary:  # A writer can be run again.
            self.remarks.append(remark)
        self.actual_summary = summary

    def wait_for_write_slot(self) -> None:
        """Wait until the rate limit allows the next write, unless a user is waiting for it.

        Call this before checking names, so that there is no wait between a check and its write.
        """
        if self.patient and not self._has_turn:
            account = self.row.change.account
            connections.wait_for_turn(account, self._keep_alive, writes=not self.row.only_check)
        self._has_turn = True

    def read_before_write(self, read: Callable[[], T], as_seen: Callable[[T], bool]) -> T:
        """Read GitHub's current state before a write.

        If the same thing was just written to, retry briefly until `as_seen` accepts the result.
        """
        answer = self.read_back(read, as_seen) if self.written_lately and not self.sent else read()
        self.saw_before = self.saw_before or as_seen(answer)
        return answer

    @property
    def can_trust_match(self) -> bool:
        """Whether a read that already matches the edit proves that no write is needed.

        Just after another write, a read may be stale.
        """
        return self.sent or self.row.only_check or not self.written_lately

    def send(self, write: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Log the edit as sent, then make an API call that writes, and return its response."""
        if self.row.only_check:
            raise StaleSnapshot(
                "GitHub does not show the expected result. Check it, then try again."
            )
        self.wait_for_write_slot()
        self._mark_sent()
        sent_before, self.sent, self._has_turn = self.sent, True, False
        try:
            return write(*args, **kwargs)
        except Unavailable:
            raise
        except GitHubError:  # GitHub refused, so this write changed nothing.
            self.sent = sent_before
            raise

    def read_back(
        self, read: Callable[[], T], expected: Callable[[T], bool], *, briefly: bool = False
    ) -> T:
        """Read from GitHub until the result is as expected or the tries run out, and return it.

        Ending temporary access always waits only briefly, because the worker retries it anyway.
        """
        for pause in LAG_PAUSES[:1] if briefly or self.ends_access else LAG_PAUSES:
            if expected(answer := read()):
                return answer
            time.sleep(pause)
        return read()

    def build_unconfirmed_error(self, reported: str) -> Unconfirmed:
        """Return the error for a write that GitHub accepted but does not show."""
        message = f"GitHub accepted the request, but still reports that {reported}."
        hint = "The change may be delayed, or GitHub may have ignored it. Check again in a minute."
        return Unconfirmed(message if self.ends_access else f"{message} {hint}")

    def mark_unsent(self) -> None:
        """Log the edit as waiting again, after GitHub rejected the call without processing it."""
        with transaction.atomic():
            sending = ChangeRow.objects.filter(id=self.row.id, result=Result.SENT)
            if sending.update(result=Result.WAITING, sent_at=None):
                expiry_store.discard_expiry(self.row, self.edit)

    def _mark_sent(self) -> None:
        """Log the edit as sent and store its expiration, just before the write goes out."""
        row, edit, now = self.row, self.edit, timezone.now()
        with transaction.atomic():
            self._keep_alive()
            if self.ends_access:
                expiry = expiry_store.query_expiry(row, edit).select_for_update().first()
                if expiry is None or expiry.ends_at > now:
                    raise Conflict("Someone changed its expiration, so the access was not ended.")
            elif isinstance(edit, Timed):
                if edit.until and edit.until <= now:
                    raise Conflict(
                        "The expiration that you chose has passed. Try again with a later one."
                    )
                edit = expiry_store.store_expiry(row, edit)
            if not ChangeRow.objects.filter(id=row.id, result__in=ChangeRow.PENDING).update(
                result=Result.SENT,
                edit_data=encode_edit(edit),
                team_id=edit.subject.team_id,
                target=edit.subject.target,
                sent_at=now,
            ):
                raise Canceled
        self.edit, row.target, row.sent_at = edit, edit.subject.target, now
