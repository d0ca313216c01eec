"""Search-as-you-type lists for choosing several repositories, projects, people or teams."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from django.http import Http404, HttpResponse, QueryDict
from django.shortcuts import render
from django.views.decorators.http import require_GET

from dashboard.forms.access_requests import parse_repo_name
from dashboard.forms.fields import get_checked_names, split_names
from dashboard.forms.lookups import find_person, find_repo, find_team, parse_id
from dashboard.forms.teams import cannot_choose_parent
from dashboard.org import edits
from dashboard.org.access import permissions, viewer_access
from dashboard.org.access.access_sources import TeamAccess, get_team_access
from dashboard.org.access.projects import get_project_access
from dashboard.org.browsing import search
from dashboard.org.model import Org, Person, Project, Repo, Team
from dashboard.org.roles import ADMIN
from dashboard.views.common.http import Request
from dashboard.views.editing import job_pickers
from dashboard.views.editing.choices import (
    MOST_OPTIONS,
    Option,
    Picker,
    build_picker,
    build_selected_options,
    split_pasted_names,
)
from dashboard.views.frame.org_views import org_view


def repos(
    org: Org, team: Team | None = None, query: str = "", ticked: Sequence[str] | None = None
) -> Picker:
    def option(repo: Repo) -> Option:
        note = _holding(get_team_access(org, team, repo.id)) if team else ""
        detail = "archived" if repo.archived else "public" if repo.public else ""
        asks = team is not None and viewer_access.must_request_access(org, team, repo)
        refusal = "" if asks else permissions.cannot_grant(org, repo)
        return Option(repo.name, repo.name, detail, note, refusal, id=repo.id, by_request=asks)

    found = search.get_repo_index(org).find_matches(query)
    if not org.viewer.owner:
        found = sorted(found, key=lambda repo: repo.viewer_role != ADMIN)
    chosen = build_selected_options(
        ticked or split_pasted_names(query, found), partial(find_repo, org), option, "not found"
    )
    if not (team and viewer_access.must_request_access(org, team)):
        return build_picker(org, team, "repo", chosen, found, option)
    chosen = [item if item.id else _unseen(item.value, ticked=True) for item in chosen]
    picker, typed = (
        build_picker(org, team, "repo", chosen, found, option),
        parse_repo_name(org, query),
    )
    if typed and not find_repo(org, typed) and all(item.value != typed for item in chosen):
        picker.options.append(_unseen(typed))
    return picker


def _unseen(name: str, *, ticked: bool = False) -> Option:
    return Option(
        name, f"“{name}”", "not found, or hidden from you", ticked=ticked, by_request=True
    )


def people(
    org: Org, team: Team | None = None, query: str = "", ticked: Sequence[str] | None = None
) -> Picker:
    outside = f"not in {org.login}"

    def option(person: Person) -> Option:
        role = edits.get_team_role(team.roster, person) if team else None
        detail = outside if person.outside else person.name
        return Option(person.login, person.login, detail, role or "", id=person.id)

    found = search.get_people_index(org).find_matches(query)
    chosen = build_selected_options(
        ticked or split_pasted_names(query, found), partial(find_person, org), option, outside
    )
    if team and not found and len(typed := split_names(query)) == 1:
        chosen.append(Option(typed[0], typed[0], outside))
    return build_picker(org, team, "login", chosen, found, option)


def projects(
    org: Org, team: Team | None = None, query: str = "", ticked: Sequence[str] | None = None
) -> Picker:
    def option(project: Project) -> Option:
        note = "has access" if team and get_project_access(org, team, project).role else ""
        kinds = ["classic"] * project.classic + ["closed"] * project.closed
        refusal = permissions.cannot_change_project_access(org, project)
        return Option(project.key, project.title, ", ".join(kinds), note, refusal, id=project.key)

    found = search.SearchIndex(
        org.projects.values(), lambda project: (project.title,)
    ).find_matches(query)
    chosen = build_selected_options(ticked or [], org.projects.get, option, "not found")
    return build_picker(org, team, "project", chosen, found, option)


def teams(
    org: Org,
    repo: Repo | None = None,
    query: str = "",
    field: str = "team",
    ticked: Sequence[str] | None = None,
) -> Picker:
    def option(team: Team) -> Option:
        parent = org.parent(team)
        note = _holding(get_team_access(org, team, repo.id)) if repo else ""
        detail = f"in {parent.name}" if parent else ""
        return Option(str(team.id), team.name, detail, note, id=team.id)

    found = search.get_team_index(org).find_matches(query)
    chosen = build_selected_options(
        ticked or split_pasted_names(query, found), partial(find_team, org), option, "not found"
    )
    return build_picker(org, repo, field, chosen, found, option)


def refill_picker(org: Org, picker: Picker, data: QueryDict | None) -> Picker:
    """Refill a picker with a form's selection and search text."""
    if data is None:
        return picker
    field, query = picker.field, data.get(f"{picker.field}_text", "")
    refilled = _for_field(
        org, field, picker.purpose, picker.subject_id, query, get_checked_names(data, field)
    )
    return replace(refilled, query=query)


@require_GET
@org_view()
def options(request: Request, org: Org, field: str) -> HttpResponse:
    subject_id = parse_id(request.GET.get("for", ""))
    if field == "parent":
        parents = _parents(org, org.teams.get(subject_id), request.GET.get("parent", ""))
        return render(request, "teams/settings_fields.html#parents", {"parents": parents})
    picker = _for_field(
        org, field, request.GET.get("purpose", ""), subject_id, request.GET.get(f"{field}_text", "")
    )
    return render(request, "components/picker.html#options", {"picker": picker})


def _for_field(
    org: Org,
    field: str,
    purpose: str,
    subject_id: int,
    query: str,
    ticked: Sequence[str] | None = None,
) -> Picker:
    if purpose and (picker := job_pickers.for_field(org, field, subject_id, query, ticked)):
        return picker
    if field in ("team", "to"):
        return teams(org, org.repos.get(subject_id), query, field, ticked)
    choose = {"repo": repos, "login": people, "project": projects}.get(field)
    if choose is None:
        raise Http404
    return choose(org, org.teams.get(subject_id), query, ticked)


def _parents(org: Org, team: Team | None, query: str) -> list[tuple[Team, str]]:
    """Return the possible parents, allowed ones first, each with why it is not allowed."""
    found = search.get_team_index(org).find_matches(query)
    choices = [(parent, cannot_choose_parent(org, team, parent)) for parent in found]
    return sorted(choices, key=lambda choice: bool(choice[1]))[:MOST_OPTIONS]


def _holding(held: TeamAccess) -> str:
    return f"{'has' if held.is_own else 'inherits'} {held.role}" if held.role else ""
