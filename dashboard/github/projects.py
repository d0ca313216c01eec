"""GraphQL calls for projects (V2), which have no REST API for team access."""

import builtins
from collections.abc import Sequence
from typing import Any

from msgspec import Struct, field

from dashboard.github import queries
from dashboard.github.errors import (
    Forbidden,
    GitHubError,
    MissingScope,
    NotFound,
    QueryFailed,
    Unavailable,
    said,
)
from dashboard.github.nodes import read_nodes
from dashboard.github.paging import MAX_PAGES
from dashboard.github.query_replies import QueryError, unfinished, wording
from dashboard.github.replies import next_step
from dashboard.github.transport import Transport
from dashboard.org.model import Project, Team

_ROLE_SPELLINGS = {None: "NONE", "read": "READER", "write": "WRITER", "admin": "ADMIN"}


class _PageInfo(Struct, rename="camel"):
    has_next_page: bool
    end_cursor: str | None


class _Project(Struct, rename="camel"):
    id: str
    number: int = 0
    title: str = ""
    url: str = ""
    closed: bool = False
    viewer_can_update: bool = False


class _Connection(Struct, rename="camel"):
    page_info: _PageInfo
    nodes: list[_Project | None]


class _Owner(Struct):
    projects: _Connection = field(name="projectsV2")


class _Projects(Struct):
    organization: _Owner | None = None


class ProjectsApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def list(self, org: str) -> list[Project]:
        return self.list_with_gaps(org)[0]

    def list_with_gaps(self, org: str) -> "tuple[builtins.list[Project], int]":
        """Return the projects, and the number of others that GitHub returned as null."""
        with self._transport.actions.name_query(queries.PROJECTS, {"login": org}):
            return self._read_list(org)

    def _read_list(self, org: str) -> "tuple[builtins.list[Project], int]":
        hidden = 0
        projects: list[Project] = []
        after = None
        for _ in range(MAX_PAGES):
            data, errors = self._transport.query(
                queries.PROJECTS, _Projects, login=org, after=after
            )
            # Projects hidden from the token may be omitted. Any other error fails the whole list.
            if not all(error.refusal for error in errors):
                raise unfinished(errors)
            page = data.organization.projects if data.organization else None
            if page is None or (errors and not projects and not any(page.nodes)):
                detail = wording(errors)
                raise QueryFailed(f"GitHub would not list the projects. {detail}", detail)
            projects += [
                Project(p.id, p.title, p.number, p.url, False, p.closed, p.viewer_can_update)
                for p in page.nodes
                if p
            ]
            hidden += page.nodes.count(None)
            if not page.page_info.has_next_page:
                return projects, hidden
            if page.page_info.end_cursor in (None, after):
                break
            after = page.page_info.end_cursor
        raise Unavailable("GitHub kept returning more pages of projects. Try again shortly.")

    def of_teams(self, teams: Sequence[Team], *, retry: bool = True) -> dict[int, set[str]]:
        """Fetch project keys by team id. GitHub has no way to read a team's role on them."""
        ids = [team.node_id for team in teams]
        self._transport.actions.remember_nodes(teams)
        nodes = read_nodes(self._transport, queries.TEAM_PROJECTS, ids, _Owner, retry=retry)
        return {
            team.id: {project.id for project in nodes[team.node_id].projects.nodes if project}
            for team in teams
            if team.node_id in nodes and None not in nodes[team.node_id].projects.nodes
        }

    def set_role(self, project_key: str, team: Team, role: str | None) -> None:
        self._mutate(queries.SET_PROJECT_ROLE, project_key, team, role=_ROLE_SPELLINGS[role])

    def link(self, project_key: str, team: Team) -> None:
        self._mutate(queries.LINK_PROJECT, project_key, team)

    def unlink(self, project_key: str, team: Team) -> None:
        self._mutate(queries.UNLINK_PROJECT, project_key, team)

    def _mutate(self, document: str, project_key: str, team: Team, **variables: Any) -> None:
        variables |= {"project": project_key, "team": team.node_id}
        self._transport.actions.remember_nodes([team])
        with self._transport.actions.name_query(document, variables):
            _, errors = self._transport.query(document, dict, retry=False, **variables)
            if errors:
                raise _classify_failure(errors)


def _classify_failure(errors: Sequence[QueryError]) -> GitHubError:
    # Report only a clear refusal as one. After any other error, the write may have worked.
    if any(error.breakdown for error in errors):
        return unfinished(errors)
    detail = wording(errors)
    if "not accessible by" in detail:
        return MissingScope(f"{said(detail)}Give your token the Projects permission.", detail)
    if all(error.type == "NOT_FOUND" for error in errors):
        return NotFound(f"{said(detail)}Refresh, then try again.", detail)
    return Forbidden(f"{said(detail)}{next_step(detail)}", detail)
