"""Projects and the teams on them. A failure here affects the projects tab alone."""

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
from dashboard.org.model import UNREADABLE_ROLE, Org, Project, Team
from dashboard.services.reading.calls import Calls
from dashboard.services.reading.details import Completion

TEAMS_PER_QUERY = 50
NO_PROJECT_SCOPE = (
    "Your token cannot read projects. Give a classic token the project scope, or a fine-grained "
    "one the organisation's Projects permission, then refresh."
)


def start_reading_projects(calls: Calls, org: Org) -> Completion:
    listing = calls.start(_list_projects, calls, org)

    def complete(org: Org) -> Org:
        projects, problem = calls.result(listing)
        held = _read_holdings(calls, org, projects)
        if refusal := calls.refusals.get(calls.github.projects.of_teams):
            projects = [project for project in projects if project.classic]
            held, problem = _read_holdings(calls, org, projects), _explain(refusal)
        teams = {key: replace(team, projects=held.get(key)) for key, team in org.teams.items()}
        by_key = {project.key: project for project in projects}
        return replace(org, teams=teams, projects=by_key, projects_problem=problem)

    return complete


def _list_projects(calls: Calls, org: Org) -> tuple[list[Project], str]:
    projects, problem = [], ""
    try:
        projects += calls.github.projects.list(org.login)
    except (Refused, Unavailable, RateLimited) as error:
        problem = _explain(error)
    try:
        if org.enterprise_server:
            projects += calls.github.orgs.classic_projects(org.login)
    except NotFound:
        pass  # Enterprise Server 3.17 and later have none.
    except (Refused, Unavailable, RateLimited) as error:
        problem = problem or _explain(error)
    return projects, problem


def _explain(error: GitHubError) -> str:
    if isinstance(error, MissingScope) or "not accessible by" in error.detail:
        return said(error.detail) + NO_PROJECT_SCOPE
    if "projectsV2" in error.detail and "exist" in error.detail:
        return (
            f"{said(error.detail)}This version of GitHub can list only a team's classic projects."
        )
    return f"Projects could not be read. {error}"


def _read_holdings(calls: Calls, org: Org, projects: list[Project]) -> dict[int, dict[str, str]]:
    """Roles by team id and project key, for each team whose projects were read in full."""
    teams = list(org.teams.values())
    held: dict[int, dict[str, str]] = {team.id: {} for team in teams}
    if any(not project.classic for project in projects):
        in_graphql = [team for team in teams if not team.enterprise]
        found = calls.batched(calls.github.projects.of_teams, in_graphql, TEAMS_PER_QUERY)()
        if calls.github.projects.of_teams in calls.refusals:
            return {}
        held = {team.id: {} for team in teams if team.enterprise}
        held |= {key: dict.fromkeys(keys, UNREADABLE_ROLE) for key, keys in found.items()}
    if any(project.classic for project in projects):

        def read_classic(team: Team) -> dict[str, str]:
            return calls.github.teams.by_id(org.id, team.id).projects()

        classic = calls.each(read_classic, calls.affordable(teams))
        held = {team.id: held[team.id] | roles for team, roles in classic if team.id in held}
    return held
