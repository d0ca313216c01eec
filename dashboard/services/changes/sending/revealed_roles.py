"""After an edit, fetches direct roles that were hidden by a stronger role and no longer are."""

from collections import defaultdict
from collections.abc import Iterable

from msgspec.structs import replace

from dashboard.github.errors import GitHubError
from dashboard.org.access.access_sources import (
    AccessSource,
    get_person_role,
    list_inherited_sources,
    list_person_sources,
    team_repo_ids,
)
from dashboard.org.edits import Edit
from dashboard.org.model import Certainty, Grant, Org, Repo, Team
from dashboard.org.ownership import individual_grants, own_grant
from dashboard.org.updates.org_updates import GrantsSeen, RepoSeen
from dashboard.services.changes.sending.attempt import Attempt, NameChanged
from dashboard.services.changes.sending.repo_access import fetch_team_access

# If it would take more calls than this, sync the whole organization in the background instead.
MAX_CALLS = 30


def fetch_revealed_roles(attempt: Attempt, before: Org, edit: Edit) -> None:
    """Fetch the direct roles that an edit has revealed, or mark the snapshot as outdated."""
    subject = edit.subject
    team = before.teams.get(subject.team_id)
    if not edit.alters_access or not (team or subject.repo_id):
        return
    if subject.repo_id:
        repo_ids = {subject.repo_id}
    elif team:
        repo_ids = set().union(*(team_repo_ids(before, below) for below in before.subtree(team)))
    budget = MAX_CALLS if attempt.known.ends_roles is None else 0
    try:
        _reread_teams(attempt, subject.team_id, repo_ids, budget)
        _reread_collaborators(attempt, repo_ids, budget)
    except (GitHubError, NameChanged):
        attempt.snapshot_outdated = True
    if _viewer_access_changed(before, attempt.org, repo_ids):
        attempt.snapshot_outdated = True


def _is_revealed(grant: Grant, others: Iterable[AccessSource]) -> bool:
    """Return whether nothing hides the grant now. GitHub may report either of two equal roles."""
    roles = (path.grant.role for path in others if path.grant.exact)
    return not grant.exact and not any(
        role == grant.role or role.strength > grant.role.strength for role in roles
    )


def _reread_teams(attempt: Attempt, team_id: int, repo_ids: set[int], budget: int) -> None:
    org = attempt.org
    exposed: dict[int, list[Team]] = defaultdict(list)
    for team in org.subtree(org.teams[team_id]) if team_id in org.teams else []:
        for repo_id in repo_ids & (team.grants or {}).keys():
            if team.grants and _is_revealed(
                team.grants[repo_id], list_inherited_sources(org, team, repo_id)
            ):
                exposed[repo_id].append(team)

    for repo_id, teams in exposed.items():
        if budget < 2:
            attempt.snapshot_outdated = True
            return
        access = fetch_team_access(attempt, teams[0].id, repo_id, org.repos[repo_id].name)
        listing = access.listing()
        budget -= 2 if listing is not None else 2 + len(teams)
        if budget < 0:
            attempt.snapshot_outdated = True
            return
        # Parents come first, so each team is compared with its parent's new role.
        for team in teams:
            if listing is None:
                reported = access.role_of(team.id)
            else:
                reported = listing[team.id].role if team.id in listing else None
            own = own_grant(attempt.org, team, repo_id, reported, listing)
            if own and not own.exact and team.grants:
                known_to_exist = team.grants[repo_id].certainty is Certainty.HIDDEN
                own = replace(own, certainty=Certainty.HIDDEN) if known_to_exist else own
            attempt.learn(GrantsSeen(team.id, {repo_id: own}))


def _reread_collaborators(attempt: Attempt, repo_ids: set[int], budget: int) -> None:
    org = attempt.org

    def has_exposed(repo: Repo) -> bool:
        return any(
            _is_revealed(grant, list_person_sources(org, org.people[person_id], repo))
            for person_id, grant in (repo.collaborators or {}).items()
            if not grant.exact
        )

    repos = [org.repos[key] for key in repo_ids & org.repos.keys() if has_exposed(org.repos[key])]
    if 2 * len(repos) > budget:
        attempt.snapshot_outdated = True
        return
    for repo in repos:
        found = attempt.github.orgs.locate_repo(repo.id, org.login, repo.name)
        read = attempt.github.orgs.collaborators(org.login, found.name)
        grants = individual_grants(org, repo, {person.id: role for person, role in read.items()})
        attempt.learn(RepoSeen(replace(repo, collaborators=grants)))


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
