"""Updates the cached organization with what an edit changed indirectly.

A removal can reveal roles that a stronger one hid, and GitHub cancels the invitations that a
removed person sent. The edit itself has worked by then, so a failure here only asks for a new sync.
"""

from collections import defaultdict
from collections.abc import Iterable

from msgspec.structs import replace

from dashboard.github.errors import GitHubError, Refused
from dashboard.org.access.access_sources import (
    AccessSource,
    get_person_role,
    list_inherited_sources,
    list_person_sources,
    team_repo_ids,
)
from dashboard.org.access.collaborator_access import get_direct_grant
from dashboard.org.edits import Edit
from dashboard.org.model import Certainty, Grant, Invitation, Org, Person, Repo, Team
from dashboard.org.ownership import individual_grants, own_grant
from dashboard.org.updates.details import DetailsSeen
from dashboard.org.updates.org_updates import CollaboratorSeen, GrantsSeen, RepoSeen
from dashboard.org.wording import join_names
from dashboard.services.changes.sending.attempt import EditAttempt, NameChanged
from dashboard.services.changes.sending.repo_access import TeamRepoAccess

# If it would take more calls than this, sync the whole organization in the background instead.
MAX_CALLS = 30
# For more repositories than this, sync in the background instead.
MAX_REPOS = 30


def fetch_revealed_roles(attempt: EditAttempt, before: Org, edit: Edit) -> None:
    """Fetch the direct roles that a stronger role hid until this edit, or ask for a new sync."""
    subject = edit.subject
    team = before.teams.get(subject.team_id)
    if not edit.alters_access or not (team or subject.repo_id):
        return
    if subject.repo_id:
        repo_ids = {subject.repo_id}
    elif team:
        repo_ids = set().union(*(team_repo_ids(before, below) for below in before.subtree(team)))
    budget = 0 if attempt.ends_access else MAX_CALLS
    try:
        _reread_teams(attempt, subject.team_id, repo_ids, budget)
        _reread_collaborators(attempt, repo_ids, budget)
    except (GitHubError, NameChanged):
        attempt.snapshot_outdated = True
    if _viewer_access_changed(before, attempt.org, repo_ids):
        attempt.snapshot_outdated = True


def _is_revealed(grant: Grant, others: Iterable[AccessSource]) -> bool:
    """Whether GitHub would now report a direct role that a stronger role used to hide.

    Of two different roles that are equally strong, it may report either.
    """
    roles = (source.grant.role for source in others if source.grant.exact)
    return not grant.exact and not any(
        role == grant.role or role.strength > grant.role.strength for role in roles
    )


def _reread_teams(attempt: EditAttempt, team_id: int, repo_ids: set[int], budget: int) -> None:
    """Fetch the newly visible direct roles of a team and its descendants, in `budget` calls."""
    org = attempt.org
    revealed: dict[int, list[Team]] = defaultdict(list)
    for team in org.subtree(org.teams[team_id]) if team_id in org.teams else []:
        grants = team.grants or {}
        for repo_id in repo_ids & grants.keys():
            if _is_revealed(grants[repo_id], list_inherited_sources(org, team, repo_id)):
                revealed[repo_id].append(team)

    for repo_id, teams in revealed.items():
        if budget < 2:
            attempt.snapshot_outdated = True
            return
        access = TeamRepoAccess(attempt, teams[0], attempt.org.repos[repo_id])
        listing = access.fetch_repo_teams()
        budget -= 2 if listing is not None else 2 + len(teams)
        if budget < 0:
            attempt.snapshot_outdated = True
            return
        # Parents come first, so each team is compared with its parent's new role.
        for team in teams:
            if listing is None:
                reported = access.fetch_role_of(team.id)
            else:
                reported = listing[team.id].role if team.id in listing else None
            own = own_grant(attempt.org, team, repo_id, reported, listing)
            if own and not own.exact and team.grants:
                known_to_exist = team.grants[repo_id].certainty is Certainty.HIDDEN
                own = replace(own, certainty=Certainty.HIDDEN) if known_to_exist else own
            attempt.update_org(GrantsSeen(team.id, {repo_id: own}))


def _reread_collaborators(attempt: EditAttempt, repo_ids: set[int], budget: int) -> None:
    """Fetch the newly visible direct roles of collaborators, in at most `budget` API calls."""
    org = attempt.org

    def has_revealed(repo: Repo) -> bool:
        return any(
            _is_revealed(grant, list_person_sources(org, org.people[person_id], repo))
            for person_id, grant in (repo.collaborators or {}).items()
            if not grant.exact
        )

    repos = [org.repos[key] for key in repo_ids & org.repos.keys() if has_revealed(org.repos[key])]
    if 2 * len(repos) > budget:
        attempt.snapshot_outdated = True
        return
    for repo in repos:
        found = attempt.github.orgs.locate_repo(repo.id, org.login, repo.name)
        read = attempt.github.orgs.collaborators(org.login, found.name)
        grants = individual_grants(org, repo, {person.id: role for person, role in read.items()})
        attempt.update_org(RepoSeen(replace(repo, collaborators=grants)))


def _viewer_access_changed(before: Org, after: Org, repo_ids: set[int]) -> bool:
    """Return whether the viewer's own role changed, which affects what they may see and grant."""
    viewer = before.people.get(before.viewer.id)
    if viewer is None or viewer.owner:
        return False
    return any(
        get_person_role(before, viewer, before.repos[key])
        != get_person_role(after, viewer, after.repos[key])
        for key in repo_ids & before.repos.keys()
    )


def refresh_repo_invitations(attempt: EditAttempt, sender: Person, repos: Iterable[Repo]) -> None:
    """Drop the cached repository invitations that GitHub canceled on removing their sender."""
    affected = [repo for repo in repos if _list_invitations_sent_by(attempt, sender, repo)]
    attempt.snapshot_outdated |= len(affected) > MAX_REPOS
    canceled: list[str] = []
    try:
        for repo in affected[:MAX_REPOS]:
            canceled += _find_canceled_invitations(attempt, sender, repo)
    except GitHubError:
        attempt.snapshot_outdated = True
    if canceled:
        noun = "invitations" if canceled[1:] else "invitation"
        attempt.remarks.append(
            f"GitHub canceled the {noun} that {sender.login} sent: {join_names(canceled)}."
        )


def refresh_org_invitations(attempt: EditAttempt, sender: Person) -> None:
    """Drop the cached organization and team invitations that went with a removed member."""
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
    attempt.update_org(DetailsSeen(org_invitations={org.id: pending}, invitations=shortened))
    # Only owners send these, and GitHub may cancel them some time after it answers.
    attempt.snapshot_outdated |= sender.owner and bool(pending)


def _list_invitations_sent_by(attempt: EditAttempt, sender: Person, repo: Repo) -> list[Invitation]:
    """List the known invitations that the person sent, or whose sender is unknown."""
    known = attempt.org.repo_invitations.get(repo.id, ())
    return [i for i in known if i.inviter_id in (sender.id, None) and i.person.id != sender.id]


def _find_canceled_invitations(attempt: EditAttempt, sender: Person, repo: Repo) -> list[str]:
    """Fetch a repository's invitations again, and describe the canceled ones, as "zed to api"."""

    def has_settled(found: Iterable[Invitation]) -> bool:
        return all(invitation.inviter_id != sender.id for invitation in found)

    github, owner, name = attempt.github, attempt.org.login, repo.name
    sent = _list_invitations_sent_by(attempt, sender, repo)
    try:
        name = github.orgs.locate_repo(repo.id, owner, name).name
        pending = attempt.read_back(
            lambda: github.repos.invitations(owner, name), has_settled, briefly=True
        )
    except Refused:
        if sender.id != attempt.org.viewer.id:
            raise
        # Someone who removed their own access can no longer read the list.
        pending = tuple(invitation for invitation in sent if invitation.inviter_id is None)
    attempt.snapshot_outdated |= not has_settled(pending)
    invitee_ids = {invitation.person.id for invitation in pending}
    gone = [invitation for invitation in sent if invitation.person.id not in invitee_ids]
    attempt.update_org(
        *(CollaboratorSeen(repo.id, i.person, get_direct_grant(repo, i.person)) for i in gone)
    )
    if gone:
        # An invitation also leaves the list when it is accepted.
        listed_now = github.orgs.collaborators(owner, name)
        accepted = {person.id for person in listed_now} & {i.person.id for i in gone}
        attempt.snapshot_outdated |= bool(accepted)
        gone = [invitation for invitation in gone if invitation.person.id not in accepted]
    return [f"{i.person.login} to {name}" for i in gone if i.inviter_id == sender.id]
