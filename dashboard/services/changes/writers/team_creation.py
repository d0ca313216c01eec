"""Creates a team."""

import time
from contextlib import suppress
from functools import partial

from msgspec.structs import replace

from dashboard.github.errors import GitHubError, Invalid, NotFound
from dashboard.org.edits import CreateTeam, UpdateTeam
from dashboard.org.model import Person, Team
from dashboard.org.updates.org_updates import MemberSeen, TeamSeen
from dashboard.org.wording import join_names
from dashboard.services.changes.sending import attempt as attempts
from dashboard.services.changes.sending import lookups
from dashboard.services.changes.sending.attempt import EditAttempt, PartiallyApplied
from dashboard.services.changes.writers.team_update import describe_settings


def write(attempt: EditAttempt, edit: CreateTeam) -> None:
    """Create a team, then check its parent, visibility and maintainers.

    The creation response is trusted, because the new team may return 404 for a moment.
    """
    team = _create_team(attempt, edit)
    attempt.created_team_id, attempt.team_is_new = team.id, True
    new = replace(team, roster=edit.build_first_roster(attempt.org), grants={}, projects={})
    attempt.update_org(TeamSeen(new, unread=True))

    refusal = ""
    if team.parent_id != edit.settings.parent_id:  # GitHub has been seen to ignore the parent.
        try:
            team = _set_parent(attempt, team, edit.settings.parent_id)
            attempt.update_org(TeamSeen(team, unread=True))
        except GitHubError as error:
            refusal, attempt.snapshot_outdated = f" {error}", True
    missing = _find_missing_maintainers(attempt, team, edit)

    got = replace(edit.settings, parent_id=team.parent_id, privacy=team.settings.privacy)
    lacks = describe_settings(attempt, UpdateTeam(team.id, edit.settings, got))
    if missing:
        logins = join_names([person.login for person in missing])
        lacks.append(f"{logins} did not become a maintainer")
    if lacks:
        present = tuple(person for person in edit.maintainers if person not in missing)
        raise PartiallyApplied(
            f"{team.name} was created, but {' and '.join(lacks)}.{refusal}",
            CreateTeam(team.id, got, present),
        )


def _create_team(attempt: EditAttempt, edit: CreateTeam) -> Team:
    """Create a team on GitHub, or return the one that an interrupted earlier try created."""
    login = lookups.fetch_org_login(attempt)
    find_created = partial(_find_created_team, attempt, login, edit)
    if attempt.sent and (team := find_created()):
        return team
    logins = [
        lookups.require_addable_person(attempt, p, edit.team_id).login for p in edit.maintainers
    ]
    try:
        return attempt.send(attempt.github.teams.create, login, edit.settings, maintainers=logins)
    except Invalid:
        # After a lost response, the name may be taken by the team that the earlier attempt created,
        # which the team list does not show yet.
        if attempt.sent and (team := attempt.read_back(find_created, bool)):
            return team
        raise


def _find_created_team(attempt: EditAttempt, org_login: str, edit: CreateTeam) -> Team | None:
    """Find the team that an earlier attempt created, if there is one.

    A team with the same name could be someone else's. GitHub makes a team's creator a maintainer,
    so that is checked too.
    """
    ours = (edit.settings.name, edit.settings.description, edit.settings.privacy)
    for team in attempt.github.teams.list(org_login):
        if (team.name, team.settings.description, team.settings.privacy) == ours:
            maintainers = attempt.api(team.id).members("maintainer")
            if attempt.org.viewer.id in (user.id for user in maintainers):
                return team
    return None


def _set_parent(attempt: EditAttempt, team: Team, parent_id: int | None) -> Team:
    """Set a new team's parent, retrying while GitHub still returns 404 for the team."""
    update = attempt.api(team.id).update
    for pause in attempts.LAG_PAUSES:
        with suppress(NotFound):
            return attempt.send(update, {"parent_id": parent_id})
        time.sleep(pause)
    return attempt.send(update, {"parent_id": parent_id})


def _find_missing_maintainers(attempt: EditAttempt, team: Team, edit: CreateTeam) -> list[Person]:
    """Return the requested maintainers that the new team lacks, and update the snapshot.

    This is the first read of the team. If it fails, the creation response is trusted.
    """

    def missing() -> list[Person]:
        found = {user.id for user in attempt.api(team.id).members("maintainer")}
        return [person for person in edit.maintainers if person.id not in found]

    try:
        absent = attempt.read_back(missing, lambda people: not people)
    except GitHubError:
        return []
    attempt.update_org(TeamSeen(team), *(MemberSeen(team.id, person, None) for person in absent))
    return absent
