"""Runs the writer for an edit, with retries, and reports the outcome."""

import time

from msgspec import Struct

from dashboard.github.errors import Invalid, NotFound, Refused, SsoRequired, Unavailable
from dashboard.models import ChangeRow
from dashboard.org.edits import Edit, Timed
from dashboard.services.changes import writers
from dashboard.services.changes.sending import attempt as attempts
from dashboard.services.changes.sending import lookups, side_effects
from dashboard.services.changes.sending.attempt import (
    Conflict,
    EditAttempt,
    NameChanged,
    PartiallyApplied,
    StaleSnapshot,
    Unconfirmed,
)

Result = ChangeRow.Result

MAY_HAVE_GONE_THROUGH = "The change may have gone through."
TOO_NEW = "GitHub cannot yet find a team that was just created. Try again in a minute."
# GitHub's errors often name no field, or just "data", so match on their text. First match wins.
_FIELD_HINTS = {
    "privacy": ("privacy", "visibility"),
    "parent": ("parent",),
    "ldap_dn": ("ldap",),
    "description": ("description",),
    "notification_setting": ("notification",),
    "login": ("maintainer",),
    "name": ("name",),
}


class EditOutcome(Struct, frozen=True):
    """An edit's result for the log, with the form field at fault or the part that was done."""

    result: ChangeRow.Result
    message: str = ""
    field: str = ""
    done: Edit | None = None


def execute_edit(attempt: EditAttempt) -> EditOutcome:
    """Apply one edit on GitHub and return its outcome.

    Rate limits and rejected tokens are raised, because they affect the whole change.
    """
    before, edit = attempt.org, attempt.edit
    try:
        _write_with_retries(attempt, edit)
    except PartiallyApplied as error:
        side_effects.fetch_revealed_roles(attempt, before, error.done)
        return EditOutcome(Result.PARTIAL, str(error), done=error.done)
    except (Conflict, Refused, SsoRequired, Unavailable, Unconfirmed) as error:
        return _get_failure_outcome(attempt, error)
    if _may_be_overwritten(attempt, edit):
        attempt.snapshot_outdated = True
        return EditOutcome(
            Result.UNCONFIRMED,
            "GitHub does not show an earlier change to this yet, so this one cannot be confirmed. "
            "Check again in a minute.",
        )
    side_effects.fetch_revealed_roles(attempt, before, edit)
    renames = (f"{old} is now called {new}." for old, new in attempt.renames.items())
    said = " ".join([*renames, *attempt.remarks])
    return EditOutcome(Result.DONE if attempt.sent else Result.UNCHANGED, said)


def _get_failure_outcome(attempt: EditAttempt, error: Exception) -> EditOutcome:
    """Return the result and message to log for an edit that ended in an error.

    Once a write was sent and not refused, it may have worked, so the result is "unconfirmed".
    """
    attempt.snapshot_outdated |= attempt.sent or isinstance(error, StaleSnapshot)
    if attempt.sent:
        doubt = "" if isinstance(error, Unconfirmed) else f" {MAY_HAVE_GONE_THROUGH}"
        return EditOutcome(Result.UNCONFIRMED, f"{error}{doubt}")
    if isinstance(error, Conflict):
        return EditOutcome(Result.CONFLICT, str(error))
    if isinstance(error, Unavailable | Unconfirmed):
        return EditOutcome(Result.FAILED, f"{error} Nothing was changed.")
    field = _guess_invalid_field(error) if isinstance(error, Invalid) else ""
    return EditOutcome(Result.FAILED, str(error), field)


def _may_be_overwritten(attempt: EditAttempt, edit: Edit) -> bool:
    """Whether an earlier write that GitHub accepted but has not shown could overwrite this edit."""
    earlier = [other.transitions for other in attempt.unconfirmed_edits]
    for key, (before, after) in edit.transitions.items():
        values = {theirs[key][1] for theirs in earlier if key in theirs}
        # If every earlier write set the value that was read just before this one, none is delayed.
        if values - {after} and not (attempt.saw_before and values == {before}):
            return True
    return False


def _write_with_retries(attempt: EditAttempt, edit: Edit) -> None:
    """Apply an edit on GitHub, retrying after an outage, a rename or a 404 that may pass."""
    pauses, patient = list(attempts.LAG_PAUSES), attempt.patient
    if attempt.ends_access:  # The worker retries expiries by itself.
        pauses, patient = pauses[:1], False
    looked_again = False
    while True:
        try:
            attempt.wait_for_write_slot()
            if attempt.ends_access and isinstance(edit, Timed):
                return writers.end(attempt, edit)
            return writers.write(attempt, edit)
        except Unavailable:
            # Reads were already retried. If a user is waiting, retry only a write, and only once.
            if not (pauses and (patient or attempt.sent)):
                raise
            pauses = pauses if patient else pauses[:1]
        except NameChanged:
            # The write may have gone to the name's new holder, which a retry would not reveal.
            if attempt.sent or not pauses:
                raise
        except NotFound:
            if attempt.team_is_new:
                if not pauses:
                    raise NotFound(TOO_NEW) from None
            elif pauses and isinstance(edit, Timed) and not looked_again:
                looked_again = True  # A name may have changed between the check and the write.
                continue
            elif lookups.drop_team_if_deleted(attempt, edit.subject.team_id):
                hidden = "" if attempt.org.viewer.owner else ", or is now hidden from you"
                raise Conflict(f"The team has been deleted on GitHub{hidden}.") from None
            else:
                attempt.snapshot_outdated = True
                raise
        time.sleep(pauses.pop(0))


def _guess_invalid_field(error: Invalid) -> str:
    """Return the name of the form field that GitHub's validation error is about, or ""."""
    first = error.problems[0]
    for text in (first.field.lower(), first.message.lower()):
        for field, hints in _FIELD_HINTS.items():
            if any(hint in text for hint in hints):
                return field
    return ""
