"""The rows, columns and cells on one page of the permissions grid."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from django.core.paginator import Page, Paginator
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe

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
    """The heading of a repository's or a project's column in the permissions grid."""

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
    """One team's row in the permissions grid."""

    team: Team
    url: str
    indent: int
    # The parent team's name, if the parent has no row on this page.
    parent_name: str
    marks: list[CellMark | None]

    @property
    def cells_html(self) -> SafeString:
        """The row's table cells. A template loop over 1,000 cells would dominate render time."""
        return mark_safe("".join(map(_render_cell, self.marks)))


@lru_cache(maxsize=256)
def _render_cell(mark: CellMark | None) -> str:
    """Return the HTML for one cell of the permissions grid. None gives an empty cell."""
    cell = '<td title="{}"><b class="mark {}" aria-hidden="true">{}</b></td>'
    return format_html(cell, mark.meaning, mark.classes, mark.letter) if mark else "<td></td>"


NOT_LOADED = CellMark("?", "level-none", "not loaded")


class RepoAxis:
    """The repositories as columns of the permissions grid. A column's key is `r` plus an id."""

    tab = "repos"

    def __init__(self, org: Org, filters: Filters) -> None:
        self._org, self._filters = org, filters

    def list_all_keys(self) -> list[str]:
        """Return the key of every grid column that matches the filters."""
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
        if not org.org_roles or filters.source == "own":
            return False
        sources = list_team_org_roles(org, team)
        return any(filters.role in ("", source.grant.role.name) for source in sources)

    def find_column(self, key: str) -> Column | None:
        """Return the heading of the grid column with this key, or None if there is none."""
        repo = self._org.repos.get(parse_id(key[1:])) if key[:1] == "r" else None
        if repo is None:
            return None
        return Column(key, repo.name, links.repo_url(self._org, repo), "archived" * repo.archived)

    def build_marks(self, team: Team, keys: Sequence[str]) -> list[CellMark | None]:
        """Return how to display the team's role in each of these grid columns, or None if empty."""
        org = self._org
        if not grants_known(org, team):
            return [NOT_LOADED] * len(keys)
        repo_ids = [int(key[1:]) for key in keys]
        accessible = (
            set(repo_ids) if list_team_org_roles(org, team) else granted_repo_ids(org, team)
        )
        return [self._build_mark(team, key) if key in accessible else None for key in repo_ids]

    def _build_mark(self, team: Team, repo_id: int) -> CellMark | None:
        """Return how to display a team's role on a repository in a grid cell."""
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
    """The projects as columns of the permissions grid. A column's key is `p` plus a project key."""

    tab = "projects"

    def __init__(self, org: Org, filters: Filters) -> None:
        self._org = org
        named = (p for p in org.projects.values() if matches(filters.repo_query, p.title))
        self._keys = {p.key: None for p in sorted(named, key=lambda p: p.title.casefold())}

    def list_all_keys(self) -> list[str]:
        """Return the key of every grid column that matches the filters."""
        return [f"p{key}" for key in self._keys]

    def list_accessible_keys(self, team: Team) -> Iterable[str]:
        """Yield the column keys of matching projects that the team has access to."""
        return (f"p{key}" for key in project_keys(self._org, team) if key in self._keys)

    def is_always_shown(self, team: Team) -> bool:
        """Return whether to show a team with no known projects, because they are not loaded."""
        return self._lacks_project_data(team) and bool(self._keys)

    def _lacks_project_data(self, team: Team) -> bool:
        return team.projects is None or are_projects_pending(self._org, team)

    def find_column(self, key: str) -> Column | None:
        """Return the heading of the grid column with this key, or None if there is none."""
        project = self._org.projects.get(key[1:])
        if project is None:
            return None
        return Column(key, project.title, project.url, "closed" * project.closed)

    def build_marks(self, team: Team, keys: Sequence[str]) -> list[CellMark | None]:
        """Return how to display the team's role in each of these grid columns, or None if empty."""
        if self._lacks_project_data(team):
            return [NOT_LOADED] * len(keys)
        return [self._build_mark(team, key[1:]) for key in keys]

    def _build_mark(self, team: Team, key: str) -> CellMark | None:
        """Return how to display a team's role on a project in a grid cell, if it has one."""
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


@memoized("teams", "repos")
def _list_teams_with_access(org: Org, filters: Filters, *, projects: bool) -> list[Team]:
    """Return the teams that match the filters and have something to show in the grid."""
    teams = filters.teams(org)
    if not projects and len(teams) == len(org.teams):
        return [org.teams[key] for key in compute_per_team(org, _list_id_if_shown, filters)]
    axis = ProjectAxis(org, filters) if projects else RepoAxis(org, filters)
    return [team for team in teams if _has_row(axis, team)]


def _list_id_if_shown(org: Org, team: Team, filters: Filters) -> list[int]:
    """Return `[team.id]` if the team has a row in the repository grid, or else `[]`."""
    return [team.id] if _has_row(RepoAxis(org, filters), team) else []


def _has_row(axis: RepoAxis | ProjectAxis, team: Team) -> bool:
    """Return whether a team is listed in the permissions grid when empty rows are hidden."""
    return any(axis.list_accessible_keys(team)) or axis.is_always_shown(team)


class GridPage:
    """One page of the permissions grid.

    Real grids are mostly empty, so by default it omits rows and columns with no access.
    """

    def __init__(
        self,
        org: Org,
        filters: Filters,
        params: Mapping[str, Any],
        *,
        projects: bool,
        pinned: str = "",
        size: tuple[int, int] | None = None,
    ) -> None:
        height, width = size or (TEAMS_PER_PAGE, COLUMNS_PER_PAGE)
        axis = ProjectAxis(org, filters) if projects else RepoAxis(org, filters)
        self._org, self._axis = org, axis
        everything = bool(params.get("all"))
        if everything:
            teams = filters.teams(org)
        else:
            teams = _list_teams_with_access(org, filters, projects=projects)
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
        self.columns = list(filter(None, map(axis.find_column, keys)))
        self.rows = self._build_rows(shown)

    def iter_filled_cells(self) -> Iterator[tuple[Team, int]]:
        """Yield (team, repository id) for each non-empty cell. Not for the project grid."""
        for row in self.rows:
            pairs = zip(self.columns, row.marks, strict=True)
            yield from ((row.team, int(column.key[1:])) for column, mark in pairs if mark)

    def _order_keys_by_team(self, teams: Sequence[Team]) -> list[str]:
        """Return the keys of the grid columns that these teams have access to, team by team.

        In this order, the filled cells form a diagonal.
        """
        keys: dict[str, None] = {}
        for team in teams:
            new_keys = set(self._axis.list_accessible_keys(team)) - keys.keys()
            keys |= dict.fromkeys(self._sort_keys_by_name(new_keys))
        return list(keys)

    def _sort_keys_by_name(self, keys: Iterable[str]) -> list[str]:
        """Sort grid column keys by the name of their repository or project."""
        columns = filter(None, map(self._axis.find_column, keys))
        return [column.key for column in sorted(columns, key=lambda c: (c.name.casefold(), c.key))]

    def _build_rows(self, teams: Sequence[Team]) -> list[GridRow]:
        """Return a grid row for each team, indented under its parent if that is on the page."""
        org, keys = self._org, [column.key for column in self.columns]
        indents: dict[int | None, int] = {}
        rows = []
        for team in teams:
            indents[team.id] = indents.get(team.parent_id, -1) + 1
            parent = org.parent(team)
            url = f"{links.team_url(org, team)}{self._axis.tab}/"
            indent = min(indents[team.id], MAX_INDENT)
            parent_name = parent.name if parent and parent.id not in indents else ""
            rows.append(GridRow(team, url, indent, parent_name, self._axis.build_marks(team, keys)))
        return rows


def iter_print_pages(
    org: Org, filters: Filters, order: str, *, projects: bool
) -> Iterator[GridPage]:
    """Yield every page of the permissions grid, sized for printing. `order` sorts the columns."""
    # Never print empty rows and columns: a large grid would have millions of cells.
    params = {"order": order, "page": "1", "columns": "1"}
    while True:
        yield (page := GridPage(org, filters, params, projects=projects, size=PRINT_PAGE_SIZE))
        if page.column_page.has_next():
            params["columns"] = str(page.column_page.next_page_number())
        elif page.team_page.has_next():
            params |= {"page": str(page.team_page.next_page_number()), "columns": "1"}
        else:
            return


def save_grid_order(request: Request) -> None:
    """Save the order of the permissions grid's rows and columns in the session.

    This is for an edit that redirects to the change's page and later returns to the grid.
    """
    if layout := request.headers.get(GRID_ORDER_HEADER):
        request.session[_SESSION_KEY] = [get_browser_url(request), layout]


def pop_grid_order(request: Request) -> str:
    """Return the order of the permissions grid's rows and columns that the user last saw.

    It comes from a request header, or is taken out of the session.
    """
    address, layout = request.session.pop(_SESSION_KEY, ["", ""])
    saved = layout if address == request.get_full_path() else ""
    return request.headers.get(GRID_ORDER_HEADER) or saved
