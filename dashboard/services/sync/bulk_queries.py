"""Loads LDAP flags, team invitations and collaborators in bulk, by GraphQL.

Anything that these queries miss is marked as a pending detail.
"""

from collections.abc import Callable, Iterable

from msgspec.structs import replace

from dashboard.github.errors import (
    GitHubError,
    MissingScope,
    NotFound,
    RateLimited,
    Refused,
    Unavailable,
    said,
)
from dashboard.github.pacer import keep_reserve
from dashboard.org.access.permissions import can_manage_team
from dashboard.org.model import UNREADABLE_ROLE, Org, Project
from dashboard.org.roles import WRITE, covers
from dashboard.org.updates.detail_updates import apply_details
from dashboard.org.updates.details import Detail, DetailsSeen
from dashboard.org.wording import counted
from dashboard.services.sync.batching import BatchRunner, query_with_retries
from dashboard.services.sync.call_pool import CallPool

NODES_PER_QUERY = 100

# A function that applies the results of some calls to an organization.
OrgUpdater = Callable[[Org], Org]


TEAMS_PER_QUERY = 100
NO_PROJECT_SCOPE = (
    "Your token cannot read projects. Give a classic token the project scope, or a fine-grained "
    "one the organization's Projects permission, then refresh."
)


def mark_pending(org: Org, detail: Detail, subject_ids: Iterable[int]) -> Org:
    """Return the organization with this detail marked as pending for exactly these ids."""
    return replace(org, unread_details=org.unread_details | {detail: frozenset(subject_ids)})


def fetch_ldap_flags(calls: CallPool, org: Org) -> OrgUpdater:
    """Fetch which teams come from LDAP, and return a function that applies the result.

    Enterprise Server only guarantees the DN when a single team is fetched, though the team list may
    include it.
    """
    if not org.enterprise_server or any(team.settings.ldap_dn for team in org.teams.values()):
        return lambda org: org
    mapped = query_with_retries(calls, calls.github.batches.ldap_mapped, org.login)

    def complete(org: Org) -> Org:
        flagged = {
            key: replace(org.teams[key], ldap_mapped=True)
            for key in org.teams.keys() & (mapped or ())
        }
        org = replace(org, teams=org.teams | flagged)
        return mark_pending(org, Detail.LDAP_NAME, org.teams if mapped is None else flagged)

    return complete


def fetch_team_invitations(calls: CallPool, org: Org) -> OrgUpdater:
    """Fetch pending team invitations, and return a function that applies them."""
    asked = [
        team
        for team in org.teams.values()
        if can_manage_team(org, team) and not (team.enterprise or org.enterprise_server)
    ]
    found = BatchRunner(calls, calls.github.batches.invitations, NODES_PER_QUERY).read(asked)

    def complete(org: Org) -> Org:
        missed = (t.id for t in asked if t.id not in found and t.id in org.teams)
        invited = {key: logins for key, logins in found.items() if logins}
        return mark_pending(
            apply_details(org, DetailsSeen(invitations=invited)), Detail.INVITATIONS, missed
        )

    return complete


def fetch_collaborators(calls: CallPool, org: Org, may_have_custom_roles: bool) -> OrgUpdater:
    """Fetch repository collaborators, and return a function that applies them."""
    # GitHub shows a repository's collaborators only to those who can write to it.
    asked = [
        repo for repo in org.repos.values() if org.viewer.owner or covers(repo.viewer_role, WRITE)
    ]
    found = BatchRunner(calls, calls.github.batches.collaborators, NODES_PER_QUERY).read(asked)

    def needs_rest(repo_id: int) -> bool:
        return repo_id not in found or any(
            may_have_custom_roles or not role.built_in for role in found[repo_id].values()
        )

    def complete(org: Org) -> Org:
        seen = DetailsSeen(collaborators={key: list(found[key].items()) for key in found})
        org = replace(apply_details(org, seen), known_details=org.known_details)
        return mark_pending(org, Detail.COLLABORATORS, filter(needs_rest, (r.id for r in asked)))

    return complete


def fetch_projects(calls: CallPool, org: Org) -> OrgUpdater:
    """Fetch projects and the teams on them, and return a function that applies them."""
    projects, problem = _list_projects(calls, org)
    of_teams = calls.github.projects.of_teams
    asked = [
        t for t in org.teams.values() if not t.enterprise and any(not p.classic for p in projects)
    ]
    found = BatchRunner(calls, of_teams, TEAMS_PER_QUERY).read(asked)
    if refusal := calls.refusals.get(of_teams):
        projects, problem = [p for p in projects if p.classic], _explain_error(refusal)
        asked, found = [], {}
    missed = {team.id for team in asked} - found.keys()

    def complete(org: Org) -> Org:
        teams = {
            key: replace(team, projects=dict.fromkeys(found.get(key, ()), UNREADABLE_ROLE))
            for key, team in org.teams.items()
            if key not in missed
        }
        by_key = {project.key: project for project in projects}
        org = replace(org, teams=org.teams | teams, projects=by_key, projects_problem=problem)
        classic = any(project.classic for project in projects)
        return mark_pending(org, Detail.CLASSIC_PROJECTS, teams if classic else ())

    return complete


def _list_projects(calls: CallPool, org: Org) -> tuple[list[Project], str]:
    projects, problem = list[Project](), ""
    try:
        with keep_reserve(essential=True):
            projects, hidden = calls.github.projects.list_with_gaps(org.login)
        if hidden:
            problem = f"GitHub did not show you {counted(hidden, 'project')} of {org.login}."
    except (Refused, Unavailable, RateLimited) as error:
        problem = _explain_error(error)
    try:
        if org.enterprise_server:
            projects += calls.github.orgs.classic_projects(org.login)
    except NotFound:
        pass  # Enterprise Server 3.17 and later have none.
    except (Refused, Unavailable, RateLimited) as error:
        problem = problem or _explain_error(error)
    return projects, problem


def _explain_error(error: GitHubError) -> str:
    if isinstance(error, MissingScope) or "not accessible by" in error.detail:
        return said(error.detail) + NO_PROJECT_SCOPE
    if "projectsV2" in error.detail and "exist" in error.detail:
        return (
            f"{said(error.detail)}This version of GitHub can list only a team's classic projects."
        )
    return f"Projects could not be loaded. {error}"
