"""Tells a team or repository that is gone from one that is only hidden."""

from contextlib import suppress

from dashboard.github.errors import NotFound, Refused
from dashboard.github.payloads import Owner, RepoPayload
from dashboard.org.learning.facts import TeamGone
from dashboard.org.model import Team
from dashboard.services.changes.sending import identity
from dashboard.services.changes.sending.attempt import Attempt


def team_or_none(attempt: Attempt, team_id: int) -> Team | None:
    try:
        return attempt.api(team_id).get()
    except NotFound:
        return None


def exists(attempt: Attempt, team_id: int) -> bool:
    return team_or_none(attempt, team_id) is not None


def list_teams(attempt: Attempt) -> list[Team]:
    return attempt.github.teams.list(identity.org_login(attempt))


def find_listed_team(attempt: Attempt, team_id: int) -> Team | None:
    return next((team for team in list_teams(attempt) if team.id == team_id), None)


def locate_repo(attempt: Attempt, repo_id: int, name: str) -> RepoPayload:
    """Find a repository's present address, or raise NotFound.

    An expiration takes NotFound for "deleted", so the organization's list is asked first.
    """
    orgs = attempt.github.orgs
    try:
        return orgs.locate_repo(repo_id, attempt.org.login, name)
    except NotFound:
        if attempt.known.ends_roles is None:
            raise
        login = identity.org_login(attempt)
        try:
            repo = next((repo for repo in orgs.repos(login) if repo.id == repo_id), None)
        except NotFound as error:
            raise Refused(
                str(error), error.detail
            ) from None  # This says nothing of the repository.
        if repo is None:
            raise
    owner = Owner(attempt.org.id, login)
    return RepoPayload(
        repo.id, repo.node_id, repo.name, not repo.public, archived=repo.archived, owner=owner
    )


def forget_if_gone(attempt: Attempt, team_id: int) -> bool:
    if team_id not in attempt.org.teams or exists(attempt, team_id):
        return False
    with suppress(Refused):  # Someone who has left the organization is shown no list.
        if find_listed_team(attempt, team_id):
            return False
    attempt.learn(TeamGone(team_id))
    attempt.snapshot_outdated = True  # Its children either went with it or were moved first.
    return True


def located(attempt: Attempt, team_id: int) -> Team | None:
    """From a live answer alone. None if it has surely been deleted."""
    try:
        org, team = attempt.api(team_id).locate()
    except NotFound:
        try:
            listed = find_listed_team(attempt, team_id)
        except Refused:
            require_gone(attempt, "team", needs_every_repo=False)  # Its reason is the clearer.
            raise
        if listed:
            return listed
        require_gone(attempt, "team", needs_every_repo=False)
        attempt.learn(TeamGone(team_id))
        return None
    identity.note_org_login(attempt, org.login if org else "")
    return team


def require_gone(attempt: Attempt, what: str, *, needs_every_repo: bool) -> None:
    """A 404 means deleted only to someone from whom nothing is hidden."""
    viewer = attempt.org.viewer
    try:
        membership = attempt.github.users.my_membership(identity.org_login(attempt))
    except NotFound:
        raise Refused(
            f"GitHub no longer shows {viewer.login} as a member of {attempt.org.login}. "
            "An owner can end it."
        ) from None
    sees_all = membership.role == "admin" and (viewer.token_sees_all or not needs_every_repo)
    if attempt.young_team or not sees_all:
        raise Refused(
            f"GitHub does not show the {what} to the token of {viewer.login}: it is deleted or "
            "hidden. An owner can end it, or remove the end time."
        )
