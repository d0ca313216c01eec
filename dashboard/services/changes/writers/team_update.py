"""Changes a team's settings."""

from msgspec.structs import replace

from dashboard.github.errors import Refused, SsoRequired
from dashboard.org.edits import UpdateTeam
from dashboard.org.model import Team
from dashboard.org.updates.org_updates import TeamSeen
from dashboard.services.changes.sending.attempt import (
    Conflict,
    EditAttempt,
    PartiallyApplied,
    Unconfirmed,
)


def write(attempt: EditAttempt, edit: UpdateTeam) -> None:
    """Update a team's settings, unless someone else changed the same ones first."""
    team_id = attempt.get_team(edit.team_id).id
    api = attempt.api(team_id)
    current = attempt.read_before_write(
        api.get, lambda team: _get_pending_changes(team, edit) == edit.changes
    )
    attempt.update_org(TeamSeen(current))
    outstanding = _get_pending_changes(current, edit)
    reported = outstanding.keys() - set(current.unreported)
    if any(getattr(current.settings, key) != getattr(edit.before, key) for key in reported):
        now = describe_settings(attempt, UpdateTeam(team_id, edit.before, current.settings))
        raise Conflict(
            f"Someone else changed {current.name} meanwhile ({'; '.join(now)}). "
            "Check it, then try again."
        )
    # If GitHub omitted a field, its placeholder value does not prove that no change is needed.
    if not attempt.can_trust_match or not edit.changes.keys().isdisjoint(current.unreported):
        outstanding = edit.changes
    if not outstanding:
        return

    ldap_dn, refusal = outstanding.pop("ldap_dn", None), ""
    if outstanding:
        attempt.update_org(TeamSeen(attempt.send(api.update, outstanding)))
    try:
        if ldap_dn is not None:
            attempt.send(attempt.github.teams.set_ldap_dn, team_id, ldap_dn)
    except (Refused, SsoRequired) as error:
        if not attempt.sent:
            raise
        refusal = f" {error}"
    refused = {"ldap_dn"} if refusal else set()
    result = attempt.read_back(
        api.get, lambda team: _get_pending_changes(team, edit).keys() <= refused
    )
    attempt.update_org(TeamSeen(result))
    if not edit.changes.keys().isdisjoint(result.unreported):
        raise Unconfirmed(
            f"GitHub did not say what the settings of {result.name} are now. Check them on GitHub."
        )
    if left := _get_pending_changes(result, edit):
        kept = replace(edit.after, **{key: getattr(result.settings, key) for key in left})
        done = UpdateTeam(team_id, edit.before, kept)
        still = " and ".join(describe_settings(attempt, UpdateTeam(team_id, edit.after, kept)))
        if not done.changes:
            raise attempt.build_unconfirmed_error(still + refusal.rstrip("."))
        applied = " and ".join(describe_settings(attempt, done))
        message = f"GitHub applied only part of this: {applied}, but {still}.{refusal}"
        raise PartiallyApplied(message, done)


def describe_settings(attempt: EditAttempt, edit: UpdateTeam) -> list[str]:
    """Describe each changed setting, such as "its name is Web"."""
    differences = edit.describe(attempt.org).differences
    return [f"its {item.label.lower()} is {item.after}" for item in differences]


def _get_pending_changes(team: Team, edit: UpdateTeam) -> dict[str, str]:
    """Return the settings in an edit that the team does not have yet, by field name."""
    changes = edit.changes.items()
    return {key: value for key, value in changes if getattr(team.settings, key) != value}
