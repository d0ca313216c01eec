"""Creates, updates and deletes teams."""

import time
from collections.abc import Callable, Set
from contextlib import suppress

from msgspec.structs import replace

from dashboard.github.batches import TeamContents
from dashboard.github.errors import GitHubError, Invalid, NotFound, Refused, SsoRequired
from dashboard.org.edits import CreateTeam, DeleteTeam, TeamRecord, UpdateTeam, predict
from dashboard.org.facts import MemberSeen, TeamGone, TeamSeen
from dashboard.org.model import Person, Team
from dashboard.org.records import record_of
from dashboard.org.wording import describe, listed
from dashboard.services import expiries
from dashboard.services.reading.contents import TEAMS_PER_QUERY
from dashboard.services.writing import attempt as attempts
from dashboard.services.writing import identity
from dashboard.services.writing.attempt import Attempt, Conflict, HalfDone, not_shown


def create(attempt: Attempt, edit: CreateTeam) -> None:
    """The reply is used as it stands, because the new team may answer 404 for a moment."""
    team = _created(attempt, edit)
    attempt.created_team_id, attempt.young_team = team.id, True
    (expected,) = (fact.team for fact in predict(attempt.org, edit) if isinstance(fact, TeamSeen))
    new = replace(team, roster=expected.roster, grants={}, projects={})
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
    lacks = _as_words(attempt, UpdateTeam(team.id, edit.settings, got))
    if missing:
        lacks.append(f"{listed([person.login for person in missing])} did not become a maintainer")
    if lacks:
        present = tuple(person for person in edit.maintainers if person not in missing)
        raise HalfDone(
            f"{team.name} was created, but {' and '.join(lacks)}.{refusal}",
            CreateTeam(team.id, got, present),
        )


def update(attempt: Attempt, edit: UpdateTeam) -> None:
    team_id = attempt.team(edit.team_id).id
    api = attempt.api(team_id)
    current = attempt.first_look(api.get, lambda team: _outstanding(team, edit) == edit.changes)
    attempt.learn(TeamSeen(current))
    outstanding = _outstanding(current, edit)
    if any(getattr(current.settings, key) != getattr(edit.before, key) for key in outstanding):
        now = _as_words(attempt, UpdateTeam(team_id, edit.before, current.settings))
        raise Conflict(
            f"Someone else changed {current.name} meanwhile ({'; '.join(now)}). "
            "Check it, then try again."
        )
    if not attempt.trusts_a_match:
        outstanding = edit.changes
    if not outstanding:
        return

    ldap_dn, refusal = outstanding.pop("ldap_dn", None), ""
    if outstanding:
        attempt.learn(TeamSeen(attempt.send(lambda: api.update(outstanding))))
    try:
        if ldap_dn is not None:
            attempt.send(lambda: attempt.github.teams.set_ldap_dn(team_id, ldap_dn))
    except (Refused, SsoRequired) as error:
        if not attempt.sent:
            raise
        refusal = f" {error}"
    refused = {"ldap_dn"} if refusal else set()
    result = attempt.read_back(api.get, lambda team: _outstanding(team, edit).keys() <= refused)
    attempt.learn(TeamSeen(result))
    if left := _outstanding(result, edit):
        raise _shortfall(attempt, edit, result, left.keys(), refusal)


def delete(attempt: Attempt, edit: DeleteTeam) -> None:
    if _exists(attempt, edit.team_id):
        doomed = _agreed_subtree(attempt, edit)
        attempt.edit = replace(edit, lost=_records(attempt, doomed))
        attempt.send(attempt.api(edit.team_id).delete)
        if attempt.read_back(lambda: _exists(attempt, edit.team_id), lambda exists: not exists):
            raise not_shown(f"{doomed[0].name} is there")
        attempt.learn(*(TeamGone(team.id) for team in doomed))
    elif not attempt.sent and (attempt.young_team or not attempt.org.viewer.owner):
        raise NotFound("GitHub does not show you the team.")  # It may be too new, or secret.
    elif edit.team_id in attempt.org.teams:
        attempt.learn(*predict(attempt.org, edit))


def forget_if_gone(attempt: Attempt, team_id: int) -> bool:
    if team_id not in attempt.org.teams or _exists(attempt, team_id):
        return False
    attempt.learn(TeamGone(team_id))
    attempt.snapshot_outdated = True  # Its children either went with it or were moved first.
    return True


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


def _shortfall(
    attempt: Attempt, edit: UpdateTeam, result: Team, left: Set[str], refusal: str
) -> Exception:
    kept = {key: getattr(result.settings, key) for key in left}
    done = UpdateTeam(edit.team_id, edit.before, replace(edit.after, **kept))
    still = " and ".join(_as_words(attempt, UpdateTeam(edit.team_id, edit.after, done.after)))
    if not done.changes:
        return not_shown(still + refusal.rstrip("."))
    applied = " and ".join(_as_words(attempt, done))
    return HalfDone(f"GitHub applied only part of this: {applied}, but {still}.{refusal}", done)


def _as_words(attempt: Attempt, edit: UpdateTeam) -> list[str]:
    differences = describe(attempt.org, edit).differences
    return [f"its {item.label.lower()} is {item.after}" for item in differences]


def _records(attempt: Attempt, teams: list[Team]) -> tuple[TeamRecord, ...]:
    """Read afresh where GraphQL allows, since the snapshot may be minutes old."""
    read: dict[int, TeamContents] = {}
    with suppress(Refused):
        for at in range(0, len(teams), TEAMS_PER_QUERY):
            read |= attempt.github.batches.team_contents(teams[at : at + TEAMS_PER_QUERY])
    fresh = {key: (contents.members, contents.roles) for key, contents in read.items()}
    endings = expiries.endings(attempt.org)
    return tuple(record_of(attempt.org, team, endings, fresh.get(team.id)) for team in teams)


def _outstanding(team: Team, edit: UpdateTeam) -> dict[str, str]:
    changes = edit.changes.items()
    return {key: value for key, value in changes if getattr(team.settings, key) != value}


def _exists(attempt: Attempt, team_id: int) -> bool:
    return _team_or_none(attempt, team_id) is not None


def _team_or_none(attempt: Attempt, team_id: int) -> Team | None:
    try:
        return attempt.api(team_id).get()
    except NotFound:
        return None


def _agreed_subtree(attempt: Attempt, edit: DeleteTeam) -> list[Team]:
    """The teams that will go, parents first. Raises if the preview did not show one of them."""
    root = attempt.team(edit.team_id)
    found, parents = {root.id: root}, [root.id]

    def take(child: Team) -> None:
        known = attempt.org.teams.get(child.id, child)
        found[child.id] = replace(known, settings=child.settings)
        if child.id in edit.descendant_ids:
            parents.append(child.id)

    # A list of children can lag, so teams that may be under it are asked for their parent too.
    unlisted: dict[int, Team | None] = {}
    while parents:
        for child in attempt.api(parents.pop()).children():
            if child.id not in found:
                take(child)
        for key in () if parents else (*edit.descendant_ids, *attempt.known.placed_lately):
            if key not in found and key not in unlisted:
                unlisted[key] = _team_or_none(attempt, key)
            if key not in found and (team := unlisted[key]) and team.parent_id in found:
                take(team)
    unexpected = [t.name for t in found.values() if t.id not in (root.id, *edit.descendant_ids)]
    # One may also have been moved out, and will outlive the deletion.
    attempt.snapshot_outdated |= bool(unexpected) or len(found) <= len(edit.descendant_ids)
    if unexpected:
        raise Conflict(
            f"{listed(unexpected)} would be deleted too, which the preview did not show. "
            "Nothing was deleted."
        )
    return list(found.values())
