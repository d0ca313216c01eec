"""Fetches invitations again after a removal, because GitHub cancels those that the person sent.

The removal itself has worked by then, so a failure here only marks the snapshot as outdated.
"""

from collections.abc import Iterable

from dashboard.github.errors import GitHubError, Refused
from dashboard.org.access.collaborator_access import get_direct_grant
from dashboard.org.model import Invitation, Person, Repo
from dashboard.org.updates.details import DetailsSeen
from dashboard.org.updates.org_updates import CollaboratorSeen
from dashboard.org.wording import join_names
from dashboard.services.changes.sending.attempt import EXPIRY_READ_TRIES, Attempt

# For more repositories than this, sync in the background instead.
MAX_REPOS = 30


def refresh_repo_invitations(attempt: Attempt, sender: Person, repos: Iterable[Repo]) -> None:
    """Drop from the snapshot the invitations to these repositories that GitHub canceled."""
    affected = [repo for repo in repos if _list_sent_by(attempt, sender, repo)]
    attempt.snapshot_outdated |= len(affected) > MAX_REPOS
    canceled: list[str] = []
    try:
        for repo in affected[:MAX_REPOS]:
            canceled += _refresh_repo(attempt, sender, repo)
    except GitHubError:
        attempt.snapshot_outdated = True
    if canceled:
        noun = "invitations" if canceled[1:] else "invitation"
        attempt.remarks.append(
            f"GitHub canceled the {noun} that {sender.login} sent: {join_names(canceled)}."
        )


def refresh_org_invitations(attempt: Attempt, sender: Person) -> None:
    """Drop from the snapshot the invitations to the organization and its teams that are gone."""
    org = attempt.org
    by_team = {t.id: t.roster.invited for t in org.teams.values() if t.roster and t.roster.invited}
    if not (org.invited or by_team):
        return
    try:
        pending = attempt.github.orgs.invitations(org.login)
    except GitHubError:
        attempt.snapshot_outdated = True
        return
    names = {name.lower() for name in pending}
    shortened = {
        team_id: left
        for team_id, invited in by_team.items()
        if (left := tuple(name for name in invited if name.lower() in names)) != invited
    }
    attempt.learn(DetailsSeen(org_invitations={org.id: pending}, invitations=shortened))
    # Only owners send these, and GitHub may cancel them some time after it answers.
    attempt.snapshot_outdated |= sender.owner and bool(pending)


def _list_sent_by(attempt: Attempt, sender: Person, repo: Repo) -> list[Invitation]:
    """List the known invitations that the person sent, or whose sender is unknown."""
    known = attempt.org.repo_invitations.get(repo.id, ())
    return [i for i in known if i.inviter_id in (sender.id, None) and i.person.id != sender.id]


def _refresh_repo(attempt: Attempt, sender: Person, repo: Repo) -> list[str]:
    """Fetch a repository's invitations again, and describe the canceled ones, as "zed to api"."""

    def has_settled(found: Iterable[Invitation]) -> bool:
        return all(invitation.inviter_id != sender.id for invitation in found)

    github, owner, name = attempt.github, attempt.org.login, repo.name
    sent = _list_sent_by(attempt, sender, repo)
    try:
        name = github.orgs.locate_repo(repo.id, owner, name).name
        pending = attempt.read_back(
            lambda: github.repos.invitations(owner, name), has_settled, tries=EXPIRY_READ_TRIES
        )
    except Refused:
        if sender.id != attempt.org.viewer.id:
            raise
        # Someone who removed their own access can no longer read the list.
        pending = tuple(invitation for invitation in sent if invitation.inviter_id is None)
    attempt.snapshot_outdated |= not has_settled(pending)
    invitee_ids = {invitation.person.id for invitation in pending}
    gone = [invitation for invitation in sent if invitation.person.id not in invitee_ids]
    attempt.learn(
        *(CollaboratorSeen(repo.id, i.person, get_direct_grant(repo, i.person)) for i in gone)
    )
    if gone:
        # An invitation also leaves the list when it is accepted.
        listed_now = github.orgs.collaborators(owner, name)
        accepted = {person.id for person in listed_now} & {i.person.id for i in gone}
        attempt.snapshot_outdated |= bool(accepted)
        gone = [invitation for invitation in gone if invitation.person.id not in accepted]
    return [f"{i.person.login} to {name}" for i in gone if i.inviter_id == sender.id]
