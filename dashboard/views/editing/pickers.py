"""Search-as-you-type lists for choosing several repositories, projects, people or teams."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from django.http import Http404, HttpResponse, QueryDict
from django.shortcuts import render
from django.views.decorators.http import require_GET

from dashboard.forms.access_requests import as_repo_name
from dashboard.forms.fields import split_names, ticked_names, why_all_off
from dashboard.forms.identity import (
    Shown,
    find_person,
    find_repo,
    find_team,
    shown_entry,
    whole_number,
)
from dashboard.forms.teams import cannot_choose_parent
from dashboard.org import edits
from dashboard.org.access import asking, authority
from dashboard.org.access.paths import Cell, cell
from dashboard.org.access.projects import project_cell
from dashboard.org.browsing import search
from dashboard.org.model import Org, Person, Project, Repo, Team
from dashboard.org.roles import ADMIN
from dashboard.views.common import links
from dashboard.views.common.http import Request
from dashboard.views.frame.admission import org_view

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
    # Empty for a name that is nobody's in this organisation.
    id: int | str = ""
    by_request: bool = False

    @property
    def shown(self) -> str:
        return shown_entry(self.value, self.id) if self.id else ""


@dataclass(frozen=True)
class Picker:
    field: str
    url: str
    options: list[Option]
    more: int
    subject_id: int
    # A word or two beside each option that is off.
    off_label: str
    query: str = ""

    @property
    def shown(self) -> str:
        return " ".join(option.shown for option in self.options)

    @property
    def why_all_off(self) -> str:
        return why_all_off(self.options, lambda option: option.refusal)


def repos(
    org: Org, team: Team | None = None, query: str = "", ticked: Sequence[str] | None = None
) -> Picker:
    def option(repo: Repo) -> Option:
        note = _holding(cell(org, team, repo.id)) if team else ""
        detail = "archived" if repo.archived else "public" if repo.public else ""
        asks = team is not None and asking.must_ask(org, team, repo)
        refusal = "" if asks else authority.cannot_grant(org, repo)
        return Option(repo.name, repo.name, detail, note, refusal, id=repo.id, by_request=asks)

    found = search.repos(org).best_first(query)
    if not org.viewer.owner:
        found = sorted(found, key=lambda repo: repo.viewer_role != ADMIN)
    chosen = _named(ticked or _pasted(query, found), partial(find_repo, org), option, "not found")
    if not (team and asking.must_ask(org, team)):
        return _picker(org, team, "repo", chosen, found, option)
    chosen = [item if item.id else _unseen(item.value, ticked=True) for item in chosen]
    picker, typed = _picker(org, team, "repo", chosen, found, option), as_repo_name(org, query)
    if typed and not find_repo(org, typed) and all(item.value != typed for item in chosen):
        picker.options.append(_unseen(typed))
    return picker


def _unseen(name: str, *, ticked: bool = False) -> Option:
    return Option(name, f"“{name}”", "not one that you can see", ticked=ticked, by_request=True)


def people(
    org: Org, team: Team | None = None, query: str = "", ticked: Sequence[str] | None = None
) -> Picker:
    outside = f"not in {org.login}"

    def option(person: Person) -> Option:
        role = edits.membership(team.roster, person) if team else None
        detail = outside if person.outside else person.name
        return Option(person.login, person.login, detail, role or "", id=person.id)

    found = search.people(org).best_first(query)
    chosen = _named(ticked or _pasted(query, found), partial(find_person, org), option, outside)
    if team and not found and len(typed := split_names(query)) == 1:
        chosen.append(Option(typed[0], typed[0], outside))
    return _picker(org, team, "login", chosen, found, option)


def projects(
    org: Org, team: Team | None = None, query: str = "", ticked: Sequence[str] | None = None
) -> Picker:
    def option(project: Project) -> Option:
        note = "has access" if team and project_cell(org, team, project).role else ""
        kinds = ["classic"] * project.classic + ["closed"] * project.closed
        refusal = authority.cannot_share(org, project)
        return Option(project.key, project.title, ", ".join(kinds), note, refusal, id=project.key)

    found = search.Catalogue(org.projects.values(), lambda project: (project.title,)).best_first(
        query
    )
    chosen = _named(ticked or [], org.projects.get, option, "not found")
    return _picker(org, team, "project", chosen, found, option)


def teams(
    org: Org,
    repo: Repo | None = None,
    query: str = "",
    field: str = "team",
    ticked: Sequence[str] | None = None,
) -> Picker:
    def option(team: Team) -> Option:
        parent = org.parent(team)
        note = _holding(cell(org, team, repo.id)) if repo else ""
        detail = f"in {parent.name}" if parent else ""
        return Option(str(team.id), team.name, detail, note, id=team.id)

    found = search.teams(org).best_first(query)
    chosen = _named(ticked or _pasted(query, found), partial(find_team, org), option, "not found")
    return _picker(org, repo, field, chosen, found, option)


def as_typed(org: Org, picker: Picker, data: QueryDict | None) -> Picker:
    """The picker with what a form had ticked in it, and the text left in its search box."""
    if data is None:
        return picker
    field, query = picker.field, data.get(f"{picker.field}_text", "")
    refilled = _for_field(org, field, picker.subject_id, query, ticked_names(data, field))
    return replace(refilled, query=query)


@require_GET
@org_view()
def options(request: Request, org: Org, field: str) -> HttpResponse:
    subject_id = whole_number(request.GET.get("for", ""))
    if field == "parent":
        parents = _parents(org, org.teams.get(subject_id), request.GET.get("parent", ""))
        return render(request, "teams/settings_fields.html#parents", {"parents": parents})
    picker = _for_field(org, field, subject_id, request.GET.get(f"{field}_text", ""))
    return render(request, "components/picker.html#options", {"picker": picker})


def _for_field(
    org: Org, field: str, subject_id: int, query: str, ticked: Sequence[str] | None = None
) -> Picker:
    if field in ("team", "to"):
        return teams(org, org.repos.get(subject_id), query, field, ticked)
    choose = {"repo": repos, "login": people, "project": projects}.get(field)
    if choose is None:
        raise Http404
    return choose(org, org.teams.get(subject_id), query, ticked)


def _parents(org: Org, team: Team | None, query: str) -> list[tuple[Team, str]]:
    """Each with the reason that it is off, and those that are on first."""
    found = search.teams(org).best_first(query)
    choices = [(parent, cannot_choose_parent(org, team, parent)) for parent in found]
    return sorted(choices, key=lambda choice: bool(choice[1]))[:MOST_OPTIONS]


def _holding(held: Cell) -> str:
    return f"{'has' if held.is_own else 'inherits'} {held.role}" if held.role else ""


def _pasted(query: str, found: Sequence[object]) -> list[str]:
    """Several words that match no one thing together are a pasted list."""
    names = split_names(query)
    return names if len(names) > 1 and not found else []


def _named(
    names: Iterable[str], find: Callable[[str], T | None], option: Callable[[T], Option], lost: str
) -> list[Option]:
    def unknown(name: str) -> Option:
        if isinstance(name, Shown):
            return Option(name, name, "no longer there", id=name.id)
        return Option(name, name, lost)

    return [
        replace(option(item) if (item := find(name)) else unknown(name), ticked=True)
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
    return Picker(
        field,
        url,
        list(by_value.values()),
        more=max(0, len(found) - MOST_OPTIONS),
        subject_id=subject.id if subject else 0,
        off_label="read-only" if authority.cannot_write(org) else "for its admins to grant",
    )
