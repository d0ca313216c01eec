"""Finds teams and repositories by id, and tells deleted ones from hidden ones."""

from contextlib import suppress

from dashboard.github.errors import NotFound, Refused
from dashboard.github.payloads import Owner, RepoPayload
from dashboard.org.model import Team
from dashboard.org.updates.org_updates import TeamGone
from dashboard.services.changes.sending import identity
from dashboard.services.changes.sending.attempt import Attempt


def fetch_team_or_none(attempt: Attempt, team_id: int) -> Team | None:
    try:
        return attempt.api(team_id).get()
    except NotFound:
        return None


def team_exists(attempt: Attempt, team_id: int) -> bool:
    return fetch_team_or_none(attempt, team_id) is not None


def list_teams(attempt: Attempt) -> list[Team]:
    return attempt.github.teams.list(identity.fetch_org_login(attempt))


def find_listed_team(attempt: Attempt, team_id: int) -> Team | None:
    return next((team for team in list_teams(attempt) if team.id == team_id), None)


def locate_repo(attempt: Attempt, repo_id: int, name: str) -> RepoPayload:
    """Find a repository's current owner and name, or raise NotFound.

    An expiry treats NotFound as "deleted", so it checks the organization's list before raising.
    """
    orgs = attempt.github.orgs
    try:
        return orgs.locate_repo(repo_id, attempt.org.login, name)
    except NotFound:
        if attempt.known.ends_roles is None:
            raise
        login = identity.fetch_org_login(attempt)
        try:
            repo = next((repo for repo in orgs.repos(login) if repo.id == repo_id), None)
        except NotFound as error:  # This 404 is about the organization, not the repository.
            raise Refused(str(error), error.detail) from None
        if repo is None:
            raise
    owner = Owner(attempt.org.id, login)
    return RepoPayload(
        repo.id, repo.node_id, repo.name, not repo.public, archived=repo.archived, owner=owner
    )


def drop_team_if_deleted(attempt: Attempt, team_id: int) -> bool:
    """Remove a team from the snapshot if GitHub no longer has it, and return True if so."""
    if team_id not in attempt.org.teams or team_exists(attempt, team_id):
        return False
    with suppress(Refused):  # Someone who has left the organization is shown no list.
        if find_listed_team(attempt, team_id):
            return False
    attempt.learn(TeamGone(team_id))
    attempt.snapshot_outdated = True  # Its child teams were either deleted with it or moved first.
    return True


def fetch_team_unless_deleted(attempt: Attempt, team_id: int) -> Team | None:
    """Fetch a team without using the snapshot. Return None if it was definitely deleted."""
    try:
        org, team = attempt.api(team_id).locate()
    except NotFound:
        try:
            listed = find_listed_team(attempt, team_id)
        except Refused:
            require_proof_of_deletion(
                attempt, "team", needs_every_repo=False
            )  # Its error message is clearer.
            raise
        if listed:
            return listed
        require_proof_of_deletion(attempt, "team", needs_every_repo=False)
        attempt.learn(TeamGone(team_id))
        return None
    identity.record_org_login(attempt, org.login if org else "")
    return team


def require_proof_of_deletion(attempt: Attempt, what: str, *, needs_every_repo: bool) -> None:
    """Raise unless nothing is hidden from the token, so that a 404 proves deletion."""
    viewer = attempt.org.viewer
    try:
        membership = attempt.github.users.my_membership(identity.fetch_org_login(attempt))
    except NotFound:
        raise Refused(
            f"GitHub no longer shows {viewer.login} as a member of {attempt.org.login}. "
            "Ask an owner to end this access."
        ) from None
    sees_all = membership.role == "admin" and (viewer.token_sees_all or not needs_every_repo)
    if attempt.young_team or not sees_all:
        raise Refused(
            f"GitHub does not show the {what} to the token of {viewer.login}: it is deleted or "
            "hidden. Ask an owner to end this access or remove its expiration."
        )
