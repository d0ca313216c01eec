"""Runs the writer for an edit, with retries, and reports the outcome."""

import time

from msgspec import Struct

from dashboard.github.errors import Invalid, NotFound, Refused, SsoRequired, Unavailable
from dashboard.models import ChangeRow
from dashboard.org.edits import Edit, Timed
from dashboard.services.changes import writers
from dashboard.services.changes.sending import attempt as attempts
from dashboard.services.changes.sending import existence, revealed_roles
from dashboard.services.changes.sending.attempt import (
    Attempt,
    Conflict,
    NameChanged,
    PartiallyApplied,
    Unconfirmed,
    may_be_overwritten,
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
    result: ChangeRow.Result
    message: str = ""
    field: str = ""
    done: Edit | None = None


def execute_edit(attempt: Attempt, *, patient: bool) -> EditOutcome:
    """Apply one edit on GitHub and return its outcome.

    Rate limits and rejected tokens are raised, because they affect the whole change.
    """
    before, edit = attempt.org, attempt.edit
    try:
        _write_with_retries(attempt, edit, patient=patient)
    except PartiallyApplied as error:
        revealed_roles.fetch_revealed_roles(attempt, before, error.done)
        return EditOutcome(Result.PARTIAL, str(error), done=error.done)
    except (Conflict, Refused, SsoRequired, Unavailable, Unconfirmed) as error:
        return _get_failure_outcome(attempt, error)
    if may_be_overwritten(edit, attempt.known.unseen, saw_before=attempt.saw_before):
        attempt.snapshot_outdated = True
        return EditOutcome(
            Result.UNCONFIRMED,
            "GitHub does not show an earlier change to this yet, so this one cannot be confirmed. "
            "Check again in a minute.",
        )
    revealed_roles.fetch_revealed_roles(attempt, before, edit)
    renames = (f"{old} is now called {new}." for old, new in attempt.renames.items())
    said = " ".join([*renames, *attempt.remarks])
    return EditOutcome(Result.DONE if attempt.sent else Result.UNCHANGED, said)


def _get_failure_outcome(attempt: Attempt, error: Exception) -> EditOutcome:
    """Return the outcome for an error.

    Once a write was sent and not refused, it may have worked, so the outcome is "unconfirmed".
    """
    if attempt.sent:
        attempt.snapshot_outdated = True
        doubt = "" if isinstance(error, Unconfirmed) else f" {MAY_HAVE_GONE_THROUGH}"
        return EditOutcome(Result.UNCONFIRMED, f"{error}{doubt}")
    if isinstance(error, Conflict):
        return EditOutcome(Result.CONFLICT, str(error))
    if isinstance(error, Unavailable | Unconfirmed):
        return EditOutcome(Result.FAILED, f"{error} Nothing was changed.")
    return EditOutcome(
        Result.FAILED, str(error), _guess_invalid_field(error) if isinstance(error, Invalid) else ""
    )


def _write_with_retries(attempt: Attempt, edit: Edit, *, patient: bool) -> None:
    pauses = list(attempts.LAG_PAUSES)
    if attempt.known.ends_roles is not None:  # The worker retries expiries by itself.
        pauses, patient = pauses[:1], False
    looked_again = False
    while True:
        try:
            attempt.wait_for_write_slot()
            return _write(attempt, edit)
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
            if attempt.young_team:
                if not pauses:
                    raise NotFound(TOO_NEW) from None
            elif pauses and isinstance(edit, Timed) and not looked_again:
                looked_again = True  # A name may have changed between the check and the write.
                continue
            elif existence.drop_team_if_deleted(attempt, edit.subject.team_id):
                raise Conflict(_explain_missing_team(attempt)) from None
            else:
                attempt.snapshot_outdated = True
                raise
        time.sleep(pauses.pop(0))


def _explain_missing_team(attempt: Attempt) -> str:
    hidden = "" if attempt.org.viewer.owner else ", or is now hidden from you"
    return f"The team has been deleted on GitHub{hidden}."


def _write(attempt: Attempt, edit: Edit) -> None:
    if isinstance(edit, Timed) and attempt.known.ends_roles is not None:
        writers.end(attempt, edit, attempt.known.ends_roles)
    else:
        writers.write(attempt, edit)


def _guess_invalid_field(error: Invalid) -> str:
    first = error.problems[0]
    for text in (first.field.lower(), first.message.lower()):
        for field, hints in _FIELD_HINTS.items():
            if any(hint in text for hint in hints):
                return field
    return ""
