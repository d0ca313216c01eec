"""Loads projects and their teams. A failure here affects only the Projects tab."""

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
from dashboard.org.learning.details import Detail
from dashboard.org.model import UNREADABLE_ROLE, Org, Project
from dashboard.org.wording import counted
from dashboard.services.reading.batching import BatchRunner
from dashboard.services.reading.calls import CallPool
from dashboard.services.reading.extras import OrgUpdater, mark_pending

TEAMS_PER_QUERY = 100
NO_PROJECT_SCOPE = (
    "Your token cannot read projects. Give a classic token the project scope, or a fine-grained "
    "one the organization's Projects permission, then refresh."
)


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
