"""Creates a team."""

import time
from collections.abc import Callable
from contextlib import suppress

from msgspec.structs import replace

from dashboard.github.errors import GitHubError, Invalid, NotFound
from dashboard.org.edits import CreateTeam, UpdateTeam
from dashboard.org.learning.facts import MemberSeen, TeamSeen
from dashboard.org.model import Person, Team
from dashboard.org.wording import listed
from dashboard.services.changes.sending import attempt as attempts
from dashboard.services.changes.sending import identity
from dashboard.services.changes.sending.attempt import Attempt, HalfDone
from dashboard.services.changes.writers.team_update import as_words


def write(attempt: Attempt, edit: CreateTeam) -> None:
    """The reply is used as it stands, because the new team may answer 404 for a moment."""
    team = _created(attempt, edit)
    attempt.created_team_id, attempt.young_team = team.id, True
    new = replace(team, roster=edit.first_roster(attempt.org), grants={}, projects={})
    attempt.learn(TeamSeen(new, unread=True))

    refusal = ""
    if team.parent_id != edit.settings.parent_id:  # GitHub has been seen to ignore the parent.
        nesting = {"parent_id": edit.settings.parent_id}
        try:
            team = _once_found(attempt, lambda: attempt.api(team.id).update(nesting))
            attempt.learn(TeamSeen(team, unread=True))
        except GitHubError as error:
            refusal, attempt.snapshot_outdated = f" {error}", True
    missing = _missing_maintainers(attempt, team, edit)

    got = replace(edit.settings, parent_id=team.parent_id, privacy=team.settings.privacy)
    lacks = as_words(attempt, UpdateTeam(team.id, edit.settings, got))
    if missing:
        lacks.append(f"{listed([person.login for person in missing])} did not become a maintainer")
    if lacks:
        present = tuple(person for person in edit.maintainers if person not in missing)
        raise HalfDone(
            f"{team.name} was created, but {' and '.join(lacks)}.{refusal}",
            CreateTeam(team.id, got, present),
        )


def _created(attempt: Attempt, edit: CreateTeam) -> Team:
    login = identity.org_login(attempt)
    if attempt.sent and (team := _created_earlier(attempt, login, edit)):
        return team
    logins = [identity.member_as_now(attempt, p, edit.team_id).login for p in edit.maintainers]
    try:
        return attempt.send(
            lambda: attempt.github.teams.create(login, edit.settings, maintainers=logins)
        )
    except Invalid:
        # After a lost reply, the name may be taken by our own team, which the list lags behind.
        if attempt.sent and (
            team := attempt.read_back(lambda: _created_earlier(attempt, login, edit), bool)
        ):
            return team
        raise


def _created_earlier(attempt: Attempt, org_login: str, edit: CreateTeam) -> Team | None:
    """A name alone could be someone else's team. GitHub puts whoever creates one in it."""
    ours = (edit.settings.name, edit.settings.description, edit.settings.privacy)
    for team in attempt.github.teams.list(org_login):
        if (team.name, team.settings.description, team.settings.privacy) == ours:
            maintainers = attempt.api(team.id).members("maintainer")
            if attempt.org.viewer.id in (user.id for user in maintainers):
                return team
    return None


def _once_found(attempt: Attempt, write: Callable[[], Team]) -> Team:
    for pause in attempts.LAG_PAUSES:
        with suppress(NotFound):
            return attempt.send(write)
        time.sleep(pause)
    return attempt.send(write)


def _missing_maintainers(attempt: Attempt, team: Team, edit: CreateTeam) -> list[Person]:
    """Also the first read of the team. If that fails, the reply to its creation stands."""

    def missing() -> list[Person]:
        found = {user.id for user in attempt.api(team.id).members("maintainer")}
        return [person for person in edit.maintainers if person.id not in found]

    try:
        absent = attempt.read_back(missing, lambda people: not people)
    except GitHubError:
        return []
    attempt.learn(TeamSeen(team), *(MemberSeen(team.id, person, None) for person in absent))
    return absent
