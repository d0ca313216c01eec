"""Works through a change's rows under a lease, so that it can stop anywhere and go on later."""

import logging
import uuid
from datetime import timedelta

import msgspec
from django.conf import settings
from django.db import InterfaceError, OperationalError, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from dashboard.github.errors import BadCredentials, RateLimited
from dashboard.models import Change, ChangeRow, Snapshot
from dashboard.org import authority
from dashboard.org.edits import Edit, needs_uncreated_team, with_team_ids
from dashboard.org.model import Org
from dashboard.services import (
    accounts,
    background,
    expiries,
    membership,
    pacing,
    refreshing,
    snapshot_store,
)
from dashboard.services.writing.attempt import Attempt
from dashboard.services.writing.dispatch import Outcome, carry_out

logger = logging.getLogger(__name__)
Result = ChangeRow.Result

# Renewed just before each write, and longer than a write can take.
LEASE = timedelta(seconds=40)
TEAMS_ARE_YOUNG_FOR = timedelta(minutes=1)
LONGEST_BACK_OFF = timedelta(minutes=30)
PENDING = (Result.WAITING, Result.SENT)


class _LeaseLost(Exception):
    pass


class _Cancelled(Exception):
    pass


class _Stop(Exception):
    """No row of the change can go on."""


def unattended() -> QuerySet[Change]:
    """Changes that should be running, and that nobody is running."""
    free = Q(held_until=None) | Q(held_until__lte=timezone.now())
    return Change.objects.filter(free, state=Change.State.APPLYING)


def created_team_ids(change: Change) -> dict[int, int]:
    """GitHub's ids for the teams that a change has made, by their placeholders."""
    created = change.rows.filter(edit_data__type="create_team", team_id__gt=0)
    return {row.edit.team_id: row.team_id for row in created}


def start(change_id: uuid.UUID) -> None:
    background.start(lambda: run(change_id), ("change", change_id))


def run(change_id: uuid.UUID, *, patient: bool = True) -> None:
    """Apply the change, unless someone else is. Without `patient` a rate limit is a failure."""
    runner = uuid.uuid4()
    if unattended().filter(id=change_id).update(runner=runner, held_until=timezone.now() + LEASE):
        change = Change.objects.select_related("sign_in__account").get(id=change_id)
        _Run(change, patient=patient).apply_all()


class _Run:
    def __init__(self, change: Change, *, patient: bool) -> None:
        self._change = change
        self._patient = patient
        self._mine = Change.objects.filter(id=change.id, runner=change.runner)
        self._progressed = False
        self._real_ids = created_team_ids(change)

    def apply_all(self) -> None:
        try:
            while row := self._next_row():
                if background.stopping.is_set():
                    self._mine.update(runner=None, held_until=None)
                    return
                self._apply(row)
        except _LeaseLost:
            return
        except RateLimited as error:
            if self._patient:
                self._sit_out(error)
                return
            self._abandon(str(error))
        except BadCredentials as error:
            refreshing.check_at_next_view(Snapshot.objects.filter(sign_in=self._change.sign_in_id))
            self._abandon(str(error))
        except _Stop as error:
            self._abandon(str(error))
        except (InterfaceError, OperationalError):
            raise  # The lease lapses, and the change is taken up once the database is back.
        except Exception:
            # Left applying, the change would be taken up and fail in the same way for ever.
            logger.exception("Applying change %s failed", self._change.id)
            self._abandon("teamsui met an error of its own. Its log has the details.")
        self._mine.update(state=Change.State.FINISHED, runner=None, held_until=None)

    def _sit_out(self, limit: RateLimited) -> None:
        """GitHub asks for a longer wait each time that a limit is met again at once."""
        streak = 0 if self._progressed else self._change.limits_in_a_row
        least = (
            min(timedelta(minutes=2**streak), LONGEST_BACK_OFF) if streak else timedelta(seconds=1)
        )
        until = max(limit.until, timezone.now() + least)
        self._mine.update(runner=None, held_until=until, limits_in_a_row=min(streak + 1, 10))

    def _next_row(self) -> ChangeRow | None:
        rows = self._change.rows
        return rows.filter(result=Result.SENT).first() or rows.filter(result=Result.WAITING).first()

    def _apply(self, row: ChangeRow) -> None:
        if settings.READ_ONLY:
            raise _Stop(authority.READ_ONLY)
        self._renew()
        snapshot, org = self._snapshot()
        edit = with_team_ids(row.edit, self._real_ids)
        if needs_uncreated_team(edit):
            blocked = Outcome(Result.BLOCKED, "The team that this needs was not created.")
            self._record(row, edit, blocked)
            return
        attempt = Attempt(
            accounts.github_for(snapshot.sign_in),
            org,
            edit,
            sent=row.result == Result.SENT,
            young_team=self._is_young(edit),
            announce=lambda sending: self._announce(row, sending),
        )
        try:
            outcome = carry_out(attempt, patient=self._patient)
        except _Cancelled:
            return
        except RateLimited:
            if not attempt.sent:
                ChangeRow.objects.filter(id=row.id, result=Result.SENT).update(
                    result=Result.WAITING
                )
            raise
        if attempt.created_team_id:
            self._real_ids[edit.team_id] = attempt.created_team_id
        with transaction.atomic():
            self._record(row, attempt.edit, outcome)
            snapshot_store.amend(snapshot, attempt.facts)
            if attempt.snapshot_outdated:
                now = timezone.now()
                Snapshot.objects.filter(id=snapshot.id).update(stale_at=now, affordable_at=now)

    def _snapshot(self) -> tuple[Snapshot, Org]:
        change = self._change
        mine = snapshot_store.rows().filter(
            sign_in=change.sign_in_id, org_login=change.org_login.lower()
        )
        snapshot = mine.select_related("sign_in__account").first()
        org = snapshot_store.load(snapshot) if snapshot else None
        if not membership.is_allowed(change.org_login):
            raise _Stop(f"This installation no longer serves {change.org_login}.")
        if snapshot is None or org is None:
            raise _Stop(
                f"{change.account.login} signed out, or their role in the organisation changed."
            )
        if org.id != change.org_id:
            raise _Stop(f"{org.login} is now the name of another organisation.")
        return snapshot, org

    def _is_young(self, edit: Edit) -> bool:
        return ChangeRow.objects.filter(
            team_id=edit.team_id,
            finished_at__gte=timezone.now() - TEAMS_ARE_YOUNG_FOR,
            edit_data__type="create_team",
        ).exists()

    def _announce(self, row: ChangeRow, edit: Edit) -> None:
        """Wait for this write's turn, and note that it is going out before it does."""
        if self._patient:
            pacing.wait_for_turn(self._change.account_id, keep_alive=self._renew)
        with transaction.atomic():
            self._renew()
            still_wanted = ChangeRow.objects.filter(id=row.id, result__in=PENDING)
            if not still_wanted.update(result=Result.SENT, edit_data=_stored(edit)):
                raise _Cancelled

    def _renew(self) -> None:
        if not self._mine.update(held_until=timezone.now() + LEASE):
            raise _LeaseLost

    def _record(self, row: ChangeRow, edit: Edit, outcome: Outcome) -> None:
        self._renew()
        row.result, row.message, row.refused_field = outcome.result, outcome.message, outcome.field
        row.finished_at = timezone.now()
        row.team_id = self._real_ids.get(row.team_id, row.team_id)
        row.edit_data = _stored(edit)
        row.save()
        self._progressed = True
        expiries.note(row)

    def _abandon(self, reason: str) -> None:
        for row in self._change.rows.filter(result__in=PENDING):
            outcome = Outcome(Result.FAILED, reason)
            if row.result == Result.SENT:
                outcome = Outcome(Result.UNCONFIRMED, f"{reason} The change may have gone through.")
            with transaction.atomic():
                self._record(row, with_team_ids(row.edit, self._real_ids), outcome)


def _stored(edit: Edit) -> object:
    return msgspec.to_builtins(edit, str_keys=True)
