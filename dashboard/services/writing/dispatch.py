"""Runs the right writer for an edit, again if need be, and says how it ended."""

import time

from msgspec import Struct

from dashboard.github.errors import Invalid, NotFound, Refused, SsoRequired, Unavailable
from dashboard.models import ChangeRow
from dashboard.org.edits import (
    CreateTeam,
    DeleteTeam,
    Edit,
    SetMembership,
    SetProjectRole,
    SetRepoRole,
    UpdateTeam,
)
from dashboard.services.writing import attempt as attempts
from dashboard.services.writing import members, projects, repos, teams, unmasking
from dashboard.services.writing.attempt import Attempt, Conflict, NoEffect

Result = ChangeRow.Result

# GitHub often names no field, or "data", so its wording decides. The first match wins.
_FIELD_HINTS = {
    "privacy": ("privacy", "visibility"),
    "parent": ("parent",),
    "ldap_dn": ("ldap",),
    "description": ("description",),
    "notification_setting": ("notification",),
    "login": ("maintainer",),
    "name": ("name",),
}


class Outcome(Struct, frozen=True):
    result: ChangeRow.Result
    message: str = ""
    field: str = ""


def carry_out(attempt: Attempt, *, patient: bool) -> Outcome:
    """Rate limits and rejected tokens are raised: they concern the whole change, not one edit."""
    before, edit = attempt.org, attempt.edit
    try:
        _write_with_retries(attempt, edit, patient=patient)
    except Conflict as error:
        return Outcome(Result.CONFLICT, str(error))
    except Invalid as error:
        return Outcome(Result.FAILED, str(error), _field_of(error))
    except (Refused, SsoRequired, NoEffect) as error:
        return Outcome(Result.FAILED, str(error))
    except Unavailable as error:
        if not attempt.sent:
            return Outcome(Result.FAILED, f"{error} Nothing was changed.")
        attempt.snapshot_outdated = True
        return Outcome(Result.UNCONFIRMED, f"{error} The change may have gone through.")
    unmasking.reread_exposed(attempt, before, edit)
    return Outcome(Result.DONE if attempt.sent else Result.UNCHANGED)


def _write_with_retries(attempt: Attempt, edit: Edit, *, patient: bool) -> None:
    pauses = list(attempts.LAG_PAUSES)
    while True:
        try:
            return _write(attempt, edit)
        except Unavailable:
            # Reads have been retried already, so a waiting person gets one more go, for a write.
            if not (pauses and (patient or attempt.sent)):
                raise
            pauses = pauses if patient else pauses[:1]
        except NotFound:
            if not (pauses and attempt.young_team):
                if teams.forget_if_gone(attempt, edit.team_id):
                    raise Conflict("The team has been deleted on GitHub.") from None
                attempt.snapshot_outdated = True
                raise
        time.sleep(pauses.pop(0))


def _write(attempt: Attempt, edit: Edit) -> None:
    match edit:
        case CreateTeam():
            teams.create(attempt, edit)
        case UpdateTeam():
            teams.update(attempt, edit)
        case DeleteTeam():
            teams.delete(attempt, edit)
        case SetRepoRole():
            repos.set_role(attempt, edit)
        case SetProjectRole():
            projects.set_role(attempt, edit)
        case SetMembership():
            members.set_membership(attempt, edit)


def _field_of(error: Invalid) -> str:
    first = error.problems[0]
    for text in (first.field.lower(), first.message.lower()):
        for field, hints in _FIELD_HINTS.items():
            if any(hint in text for hint in hints):
                return field
    return ""
