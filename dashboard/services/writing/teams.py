"""Creates, updates and deletes teams."""

from msgspec.structs import replace

from dashboard.github.errors import NotFound
from dashboard.org.edits import CreateTeam, DeleteTeam, UpdateTeam, predict
from dashboard.org.facts import TeamGone, TeamSeen
from dashboard.org.model import Team
from dashboard.org.wording import describe, listed
from dashboard.services.writing.attempt import Attempt, Conflict, NoEffect
from dashboard.services.writing.records import record_subtree


def create(attempt: Attempt, edit: CreateTeam) -> None:
    teams, org = attempt.github.teams, attempt.org
    team = _created_earlier(attempt, edit) if attempt.sent else None
    if team is None:
        logins = [person.login for person in edit.maintainers]
        team = attempt.send(lambda: teams.create(org.login, edit.settings, maintainers=logins))
    attempt.created_team_id, attempt.young_team = team.id, True

    # The reply is used as it stands, because the new team may answer 404 for a moment.
    (expected,) = (fact.team for fact in predict(org, edit) if isinstance(fact, TeamSeen))
    attempt.learn(TeamSeen(replace(team, roster=expected.roster, grants={}, projects={})))
    if team.parent_id != edit.settings.parent_id:  # GitHub has been seen to ignore the parent.
        nested = replace(team.settings, parent_id=edit.settings.parent_id)
        update(attempt, UpdateTeam(team.id, team.settings, nested))


def update(attempt: Attempt, edit: UpdateTeam) -> None:
    team_id = attempt.team(edit.team_id).id
    api = attempt.api(team_id)
    current = api.get()
    attempt.learn(TeamSeen(current))
    outstanding = _outstanding(current, edit)
    if any(getattr(current.settings, key) != getattr(edit.before, key) for key in outstanding):
        theirs = describe(attempt.org, UpdateTeam(team_id, edit.before, current.settings))
        now = "; ".join(f"{item.label.lower()} is now {item.after}" for item in theirs.differences)
        raise Conflict(
            f"Someone else changed {current.name} meanwhile ({now}). Check it, then try again."
        )
    if not outstanding:
        return

    ldap_dn = outstanding.pop("ldap_dn", None)
    if outstanding:
        attempt.learn(TeamSeen(attempt.send(lambda: api.update(outstanding))))
    if ldap_dn is not None:
        attempt.send(lambda: attempt.github.teams.set_ldap_dn(team_id, ldap_dn))
    result = attempt.read_back(api.get, lambda team: not _outstanding(team, edit))
    attempt.learn(TeamSeen(result))
    if _outstanding(result, edit):
        kept = describe(
            attempt.org, UpdateTeam(team_id, edit.applied_to(result.settings), result.settings)
        )
        now = "; ".join(f"{item.label.lower()} is {item.after}" for item in kept.differences)
        raise NoEffect(f"GitHub accepted the edit but did not apply all of it: {now}.")


def delete(attempt: Attempt, edit: DeleteTeam) -> None:
    if _exists(attempt, edit.team_id):
        if unexpected := _unexpected_descendants(attempt, edit):
            attempt.snapshot_outdated = True
            raise Conflict(
                f"{listed(unexpected)} would be deleted too, which the preview did not show. "
                "Nothing was deleted."
            )
        attempt.edit = replace(edit, lost=record_subtree(attempt, attempt.team(edit.team_id)))
        attempt.send(attempt.api(edit.team_id).delete)
        if attempt.read_back(lambda: _exists(attempt, edit.team_id), lambda exists: not exists):
            raise NoEffect("GitHub accepted the deletion, but the team is still there.")
    if edit.team_id in attempt.org.teams:
        attempt.learn(*predict(attempt.org, edit))


def forget_if_gone(attempt: Attempt, team_id: int) -> bool:
    if team_id not in attempt.org.teams or _exists(attempt, team_id):
        return False
    attempt.learn(TeamGone(team_id))
    attempt.snapshot_outdated = True  # Its children either went with it or were moved first.
    return True


def _created_earlier(attempt: Attempt, edit: CreateTeam) -> Team | None:
    listing = attempt.github.teams.list(attempt.org.login)
    ours = (edit.settings.name, edit.settings.description, edit.settings.privacy)
    return next(
        (t for t in listing if (t.name, t.settings.description, t.settings.privacy) == ours), None
    )


def _outstanding(team: Team, edit: UpdateTeam) -> dict[str, str]:
    changes = edit.changes.items()
    return {key: value for key, value in changes if getattr(team.settings, key) != value}


def _exists(attempt: Attempt, team_id: int) -> bool:
    try:
        attempt.api(team_id).get()
    except NotFound:
        if attempt.young_team and not attempt.sent:
            return any(team.id == team_id for team in attempt.github.teams.list(attempt.org.login))
        return False
    return True


def _unexpected_descendants(attempt: Attempt, edit: DeleteTeam) -> list[str]:
    unexpected, found, parents = [], set(), [edit.team_id]
    while parents:
        for child in attempt.api(parents.pop()).children():
            if child.id not in edit.descendant_ids:
                unexpected.append(child.name)
            elif child.id not in found:
                found.add(child.id)
                parents.append(child.id)
    if found != set(edit.descendant_ids):  # One was moved out, and will outlive the deletion.
        attempt.snapshot_outdated = True
    return unexpected
