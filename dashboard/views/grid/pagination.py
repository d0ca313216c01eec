"""The rows, columns and cells on one page of the permissions grid."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from django.core.paginator import Page, Paginator
from django.http import QueryDict

from dashboard.forms.lookups import parse_id
from dashboard.org.access.access_lists import has_team_grant
from dashboard.org.access.access_sources import (
    SourceKind,
    get_team_access,
    granted_repo_ids,
    grants_known,
    list_team_org_roles,
)
from dashboard.org.access.projects import are_projects_pending, get_project_access, project_keys
from dashboard.org.browsing.filters import Filters
from dashboard.org.browsing.search import matches
from dashboard.org.memoization import memoized
from dashboard.org.model import UNREADABLE_ROLE, Org, Team
from dashboard.org.team_cache import compute_per_team
from dashboard.views.common import links
from dashboard.views.common.http import Request, get_browser_url
from dashboard.views.teams.tree import MAX_INDENT

# With every cell filled, a page of this size is just under 300 kB.
TEAMS_PER_PAGE = 50
COLUMNS_PER_PAGE = 50
# The number of rows and columns that fit on a landscape page.
PRINT_PAGE_SIZE = (25, 34)


GRID_ORDER_HEADER = "Grid-Layout"
_SESSION_KEY = "grid_layout"


@dataclass(frozen=True, slots=True)
class Column:
    key: str
    name: str
    url: str
    note: str = ""


@dataclass(frozen=True, slots=True)
class CellMark:
    """How a grid cell is displayed: its letter, CSS classes and description."""

    letter: str
    classes: str
    meaning: str


@dataclass(frozen=True, slots=True)
class GridRow:
    team: Team
    url: str
    indent: int
    # The parent team's name, if the parent has no row on this page.
    trail: str
    marks: list[CellMark | None]


NOT_LOADED = CellMark("?", "level-none", "not loaded")


class Axis(Protocol):
    """The grid's columns: repositories or projects.

    A column key is `r` plus a repository id, or `p` plus a project key.
    """

    tab: str

    def list_all_keys(self) -> list[str]: ...
    def list_accessible_keys(self, team: Team) -> Iterable[str]: ...
    def is_always_shown(self, team: Team) -> bool: ...
    def column(self, key: str) -> Column | None: ...
    def marks(self, team: Team, keys: Sequence[str]) -> list[CellMark | None]: ...


class RepoAxis:
    tab = "repos"

    def __init__(self, org: Org, filters: Filters) -> None:
        self._org, self._filters = org, filters

    def list_all_keys(self) -> list[str]:
        return [f"r{repo.id}" for repo in self._filters.repos(self._org)]

    def list_accessible_keys(self, team: Team) -> Iterable[str]:
        """Yield the column keys of matching repositories that the team has access to."""
        org, filters = self._org, self._filters
        by_cell = filters.role or filters.source
        # If the team has an organization role, a reported grant may only reflect that role.
        has_org_role = bool(org.org_roles and list_team_org_roles(org, team))
        for holder in org.lineage(team):
            for repo_id, grant in (holder.grants or {}).items():
                if (
                    # Cheapest check first: a cell's role always comes from one of its grants.
                    (has_org_role or filters.role in ("", grant.role.name))
                    and filters.allows_repo(org.repos[repo_id])
                    and (not has_org_role or has_team_grant(org, team, repo_id))
                    and (not by_cell or filters.allows_cell(get_team_access(org, team, repo_id)))
                ):
                    yield f"r{repo_id}"

    def is_always_shown(self, team: Team) -> bool:
        """Return whether to show a team even with no repositories of its own.

        That is so when its access is not loaded, or it has a matching organization role.
        """
        org, filters = self._org, self._filters
        if not grants_known(org, team):
            return True
        paths = list_team_org_roles(org, team) if org.org_roles and filters.source != "own" else []
        return any(filters.role in ("", path.grant.role.name) for path in paths)

    def column(self, key: str) -> Column | None:
        repo = self._org.repos.get(parse_id(key[1:])) if key[:1] == "r" else None
        if repo is None:
            return None
        return Column(key, repo.name, links.repo_url(self._org, repo), "archived" * repo.archived)

    def marks(self, team: Team, keys: Sequence[str]) -> list[CellMark | None]:
        org = self._org
        if not grants_known(org, team):
            return [NOT_LOADED] * len(keys)
        repo_ids = [int(key[1:]) for key in keys]
        accessible = (
            set(repo_ids) if list_team_org_roles(org, team) else granted_repo_ids(org, team)
        )
        return [self._build_mark(team, key) if key in accessible else None for key in repo_ids]

    def _build_mark(self, team: Team, repo_id: int) -> CellMark | None:
        held = get_team_access(self._org, team, repo_id)
        role, source = held.role, held.inherited
        if role is None:
            return NOT_LOADED
        classes, meaning = f"level-{role.base}", role.name
        if source and not held.is_own:
            classes += " locked" if source.kind is SourceKind.ORG_ROLE else " inherited"
            meaning += f", from {source.source}"
        elif held.untraced:
            classes += " inherited"
            meaning += ", direct or from an organization role"
        if not self._filters.allows_cell(held):
            classes += " dimmed"
        return CellMark(role.base[0].upper() + "+" * (not role.built_in), classes, meaning)


class ProjectAxis:
    tab = "projects"

    def __init__(self, org: Org, filters: Filters) -> None:
        self._org = org
        named = (p for p in org.projects.values() if matches(filters.repo_query, p.title))
        self._keys = {p.key: None for p in sorted(named, key=lambda p: p.title.casefold())}

    def list_all_keys(self) -> list[str]:
        return [f"p{key}" for key in self._keys]

    def list_accessible_keys(self, team: Team) -> Iterable[str]:
        return (f"p{key}" for key in project_keys(self._org, team) if key in self._keys)

    def is_always_shown(self, team: Team) -> bool:
        return self._is_not_loaded(team) and bool(self._keys)

    def _is_not_loaded(self, team: Team) -> bool:
        return team.projects is None or are_projects_pending(self._org, team)

    def column(self, key: str) -> Column | None:
        project = self._org.projects.get(key[1:])
        return (
            Column(key, project.title, project.url, "closed" * project.closed) if project else None
        )

    def marks(self, team: Team, keys: Sequence[str]) -> list[CellMark | None]:
        return [
            NOT_LOADED if self._is_not_loaded(team) else self._build_mark(team, key[1:])
            for key in keys
        ]

    def _build_mark(self, team: Team, key: str) -> CellMark | None:
        held = get_project_access(self._org, team, self._org.projects[key])
        if held.role is None:
            return None
        if held.role == UNREADABLE_ROLE:
            letter, classes, meaning = "✓", "level-write", "has access, role unknown"
        else:
            letter, classes, meaning = held.role[0].upper(), f"level-{held.role}", held.role
        if held.via and not held.own:
            return CellMark(letter, f"{classes} inherited", f"{meaning}, from {held.via.name}")
        return CellMark(letter, classes, meaning)


def _build_axis(org: Org, filters: Filters, *, projects: bool) -> Axis:
    return ProjectAxis(org, filters) if projects else RepoAxis(org, filters)


@memoized("teams", "repos")
def _list_teams_with_access(org: Org, filters: Filters, *, projects: bool) -> list[Team]:
    """Return the teams that match the filters and have a non-empty row."""
    teams = filters.teams(org)
    if not projects and len(teams) == len(org.teams):
        return [org.teams[key] for key in compute_per_team(org, _list_id_if_shown, filters)]
    axis = _build_axis(org, filters, projects=projects)
    return [team for team in teams if _has_row(axis, team)]


def _list_id_if_shown(org: Org, team: Team, filters: Filters) -> list[int]:
    """Return `[team.id]` if the team has a row in the repository grid, or else `[]`."""
    return [team.id] if _has_row(RepoAxis(org, filters), team) else []


def _has_row(axis: Axis, team: Team) -> bool:
    return any(axis.list_accessible_keys(team)) or axis.is_always_shown(team)


class GridPage:
    """One page of the permissions grid.

    Real grids are mostly empty, so by default it omits rows and columns with no access.
    """

    def __init__(
        self,
        org: Org,
        filters: Filters,
        params: QueryDict,
        *,
        projects: bool,
        pinned: str = "",
        size: tuple[int, int] | None = None,
    ) -> None:
        height, width = size or (TEAMS_PER_PAGE, COLUMNS_PER_PAGE)
        axis = _build_axis(org, filters, projects=projects)
        self._org, self._axis = org, axis
        everything = bool(params.get("all"))
        teams = (
            filters.teams(org)
            if everything
            else _list_teams_with_access(org, filters, projects=projects)
        )
        self.team_page = Paginator(teams, height).get_page(params.get("page"))
        shown = list(self.team_page)
        keys = self._order_keys_by_team(shown)
        if everything or (shown and not keys):
            keys = list(dict.fromkeys([*keys, *axis.list_all_keys()]))
        if params.get("order") == "name":
            keys = self._sort_keys_by_name(keys)
        self.column_page: Page[str] = Paginator(keys, width).get_page(params.get("columns"))
        keys = list(self.column_page)

        if pinned:  # Keep the rows and columns already on screen in place, and append new ones.
            team_ids, _, column_keys = pinned.partition(" ")
            by_id = (org.teams.get(parse_id(key)) for key in team_ids.split(","))
            shown = [*{t.id: t for t in (*filter(None, by_id), *shown)}.values()][:height]
            keys = [*dict.fromkeys([*column_keys.split(","), *keys])][:width]
        self.columns = list(filter(None, map(axis.column, keys)))
        self.rows = self._build_rows(shown)

    def filled_cells(self) -> Iterator[tuple[Team, int]]:
        """Yield (team, repository id) for each non-empty cell. Not for the project grid."""
        for row in self.rows:
            pairs = zip(self.columns, row.marks, strict=True)
            yield from ((row.team, int(column.key[1:])) for column, mark in pairs if mark)

    def _order_keys_by_team(self, teams: Sequence[Team]) -> list[str]:
        """Order columns by the first team with access, so filled cells form a diagonal."""
        keys: dict[str, None] = {}
        for team in teams:
            keys |= dict.fromkeys(
                self._sort_keys_by_name(set(self._axis.list_accessible_keys(team)) - keys.keys())
            )
        return list(keys)

    def _sort_keys_by_name(self, keys: Iterable[str]) -> list[str]:
        columns = filter(None, map(self._axis.column, keys))
        return [column.key for column in sorted(columns, key=lambda c: (c.name.casefold(), c.key))]

    def _build_rows(self, teams: Sequence[Team]) -> list[GridRow]:
        org, keys = self._org, [column.key for column in self.columns]
        indents: dict[int | None, int] = {}
        rows = []
        for team in teams:
            indents[team.id] = indents.get(team.parent_id, -1) + 1
            parent = org.parent(team)
            rows.append(
                GridRow(
                    team,
                    f"{links.team_url(org, team)}{self._axis.tab}/",
                    indent=min(indents[team.id], MAX_INDENT),
                    trail=parent.name if parent and parent.id not in indents else "",
                    marks=self._axis.marks(team, keys),
                )
            )
        return rows


def iter_print_pages(
    org: Org, filters: Filters, params: QueryDict, *, projects: bool
) -> Iterator[GridPage]:
    """Yield every page of the grid, sized for printing."""
    params, pending = params.copy(), [(1, 1)]
    while pending:
        params["page"], params["columns"] = map(str, (at := pending.pop()))
        window = GridPage(org, filters, params, projects=projects, size=PRINT_PAGE_SIZE)
        if window.column_page.has_next():
            pending.append((at[0], at[1] + 1))
        elif window.team_page.has_next():
            pending.append((at[0] + 1, 1))
        yield window


def save_grid_order(request: Request) -> None:
    """Save the grid's row and column order in the session.

    This is for an edit that redirects to the change's page and later returns to the grid.
    """
    if layout := request.headers.get(GRID_ORDER_HEADER):
        request.session[_SESSION_KEY] = [get_browser_url(request), layout]


def pop_grid_order(request: Request) -> str:
    """Return the row and column order to keep, from the request header or the session."""
    address, layout = request.session.pop(_SESSION_KEY, ["", ""])
    return request.headers.get(GRID_ORDER_HEADER) or (
        layout if address == request.get_full_path() else ""
    )
