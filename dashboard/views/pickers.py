"""Search-as-you-type lists for choosing several repositories, projects, people or teams."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_GET

from dashboard.forms.fields import split_names, whole_number
from dashboard.org import authority, edits, search
from dashboard.org.access import Cell, cell
from dashboard.org.model import Org, Person, Project, Repo, Team
from dashboard.org.projects import project_cell
from dashboard.org.roles import ADMIN
from dashboard.views import links
from dashboard.views.frame import org_view
from dashboard.views.http import Request

T = TypeVar("T")

MOST_OPTIONS = 20


@dataclass(frozen=True)
class Option:
    value: str
    label: str
    detail: str = ""
    # What the team already has.
    note: str = ""
    refusal: str = ""
    ticked: bool = False


@dataclass(frozen=True)
class Picker:
    field: str
    url: str
    options: list[Option]
    more: int


def repos(
    org: Org, team: Team | None = None, query: str = "", ticked: Sequence[str] | None = None
) -> Picker:
    def option(repo: Repo) -> Option:
        note = _holding(cell(org, team, repo.id)) if team else ""
        detail = "archived" if repo.archived else "public" if repo.public else ""
        return Option(repo.name, repo.name, detail, note, authority.cannot_grant(org, repo))

    found = search.repos(org).best_first(query)
    if not org.viewer.owner:
        found = sorted(found, key=lambda repo: repo.viewer_role != ADMIN)
    chosen = _named(ticked or _pasted(query, found), org.repo_by_name, option, "not found")
    return _picker(org, team, "repo", chosen, found, option)


def people(
    org: Org, team: Team | None = None, query: str = "", ticked: Sequence[str] | None = None
) -> Picker:
    outside = f"not in {org.login}"

    def option(person: Person) -> Option:
        role = edits.membership(team.roster, person) if team else None
        return Option(
            person.login, person.login, outside if person.outside else person.name, role or ""
        )

    found = search.people(org).best_first(query)
    chosen = _named(ticked or _pasted(query, found), org.person_by_login, option, outside)
    if team and not found and len(typed := split_names(query)) == 1:
        chosen = [Option(typed[0], typed[0], outside)]
    return _picker(org, team, "login", chosen, found, option)


def projects(org: Org, team: Team | None = None, query: str = "") -> Picker:
    def option(project: Project) -> Option:
        note = "has access" if team and project_cell(org, team, project).role else ""
        kinds = ["classic"] * project.classic + ["closed"] * project.closed
        refusal = authority.cannot_share(org, project)
        return Option(project.key, project.title, ", ".join(kinds), note, refusal)

    found = search.Catalogue(org.projects.values(), lambda project: (project.title,)).best_first(
        query
    )
    return _picker(org, team, "project", [], found, option)


def teams(org: Org, repo: Repo | None = None, query: str = "", field: str = "team") -> Picker:
    def option(team: Team) -> Option:
        parent = org.parent(team)
        note = _holding(cell(org, team, repo.id)) if repo else ""
        return Option(str(team.id), team.name, f"in {parent.name}" if parent else "", note)

    found = search.teams(org).best_first(query)
    chosen = _named(_pasted(query, found), org.team_by_slug, option, "not found")
    return _picker(org, repo, field, chosen, found, option)


@require_GET
@org_view()
def options(request: Request, org: Org, field: str) -> HttpResponse:
    subject, query = request.GET.get("for", ""), request.GET.get(f"{field}_text", "")
    if field == "parent":
        found = search.teams(org).best_first(request.GET.get("parent", ""))
        return render(
            request, "teams/settings_fields.html#parents", {"parents": found[:MOST_OPTIONS]}
        )
    if field in ("team", "to"):
        picker = teams(org, org.repos.get(whole_number(subject)), query, field)
    elif field in ("repo", "login", "project"):
        choose = {"repo": repos, "login": people}.get(field) or projects
        picker = choose(org, org.teams.get(whole_number(subject)), query)
    else:
        raise Http404
    return render(request, "components/picker.html#options", {"picker": picker})


def _holding(held: Cell) -> str:
    return f"{'has' if held.is_own else 'inherits'} {held.role}" if held.role else ""


def _pasted(query: str, found: Sequence[object]) -> list[str]:
    """Several words that match no one thing together are a pasted list."""
    names = split_names(query)
    return names if len(names) > 1 and not found else []


def _named(
    names: Iterable[str], find: Callable[[str], T | None], option: Callable[[T], Option], lost: str
) -> list[Option]:
    return [
        replace(option(item) if (item := find(name)) else Option(name, name, lost), ticked=True)
        for name in names
    ]


def _picker(
    org: Org,
    subject: Team | Repo | None,
    field: str,
    chosen: list[Option],
    found: Sequence[T],
    option: Callable[[T], Option],
) -> Picker:
    by_value = {item.value: item for item in chosen}
    for item in map(option, found[:MOST_OPTIONS]):
        by_value.setdefault(item.value, item)
    url = f"{links.org_url(org.login)}pick/{field}/" + (f"?for={subject.id}" if subject else "")
    return Picker(field, url, list(by_value.values()), max(0, len(found) - MOST_OPTIONS))
