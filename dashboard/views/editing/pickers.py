"""Search-as-you-type lists for choosing repositories, projects, people or teams."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import TypeVar
from urllib.parse import urlencode

from django.http import Http404, HttpResponse, QueryDict
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.http import require_GET

from dashboard.forms.access_requests import parse_repo_name
from dashboard.forms.fields import (
    MAX_NAMES,
    explain_disabled_matches,
    get_checked_names,
    split_names,
)
from dashboard.forms.lookups import (
    PinnedName,
    find_person,
    find_repo,
    find_team,
    format_pinned_name,
    parse_id,
)
from dashboard.forms.teams import cannot_choose_parent
from dashboard.org import edits
from dashboard.org.access import permissions, viewer_access
from dashboard.org.access.access_sources import get_team_access
from dashboard.org.access.collaborator_access import get_direct_grant
from dashboard.org.access.projects import get_project_access
from dashboard.org.browsing import search
from dashboard.org.model import Org, Person, Project, Repo, Team
from dashboard.org.roles import ADMIN
from dashboard.org.wording import counted
from dashboard.views.common.http import Request
from dashboard.views.frame.org_views import org_view

T = TypeVar("T")

MOST_OPTIONS = 20
# The names that are checked already.
Ticked = Sequence[str]
# Marks the pickers that are not about a team's access, because some have the same field names.
NOT_TEAM_ACCESS = "job"


@dataclass(frozen=True)
class Option:
    """One checkbox or radio button in a picker."""

    value: str
    label: str
    detail: str = ""
    # What the team already has.
    note: str = ""
    refusal: str = ""
    ticked: bool = False
    # Empty for a name that is nobody's in this organization.
    id: int | str = ""
    by_request: bool = False

    @property
    def shown(self) -> str:
        """The option as "ID:VALUE", so that a later rename cannot mislead the form."""
        return format_pinned_name(self.value, self.id) if self.id else ""


@dataclass(frozen=True)
class Picker:
    """A search box with a list of teams, repositories, people or projects to choose from."""

    field: str
    url: str
    options: list[Option]
    more: int
    subject_id: int
    # A word or two beside each option that is off.
    off_label: str
    query: str = ""
    # NOT_TEAM_ACCESS or empty.
    purpose: str = ""

    @property
    def single(self) -> bool:
        """Whether only one option can be chosen."""
        return self.field in ("into", "like")

    @property
    def shown(self) -> str:
        """Every option's ID and value, for the hidden `FIELD_shown` input."""
        return " ".join(option.shown for option in self.options)

    @property
    def why_all_off(self) -> str:
        """If every option is disabled, the reason for the first, or else ""."""
        return explain_disabled_matches(self.options, lambda option: option.refusal)


def _split_pasted_names(query: str, found: Sequence[object]) -> list[str]:
    """Split a query into names, if it has several words and matched nothing as a whole."""
    names = split_names(query)
    return names if len(names) > 1 and not found else []


def _build_selected_options(
    names: Iterable[str],
    find: Callable[[str], T | None],
    option: Callable[[T], Option],
    lost: str = "not found",
) -> list[Option]:
    """Return a selected option for each name. `lost` labels those that are not found."""

    def unknown(name: str) -> Option:
        if isinstance(name, PinnedName):
            return Option(name, name, "no longer exists", id=name.id)
        return Option(name, name, lost)

    return [
        replace(option(item) if (item := find(name)) else unknown(name), ticked=True)
        # One over the limit is kept, so that the form refuses the list and drops no name silently.
        for name in islice(names, MAX_NAMES + 1)
    ]


def _build_picker(
    org: Org,
    subject: Team | Repo | Person | None,
    field: str,
    chosen: list[Option],
    found: Sequence[T],
    option: Callable[[T], Option],
    purpose: str = "",
) -> Picker:
    """Build a picker from the selected options and the first search results."""
    by_value = {item.value: item for item in chosen}
    for item in map(option, found[:MOST_OPTIONS]):
        by_value.setdefault(item.value, item)
    asked = {"for": subject and subject.id, "purpose": purpose}
    query = urlencode({key: value for key, value in asked.items() if value})
    off_label = "only its admins can add it" if field in ("repo", "project") else "not available"
    return Picker(
        field,
        f"{reverse('picker', args=[org.login, field])}?{query}".removesuffix("?"),
        list(by_value.values()),
        more=max(0, len(found) - MOST_OPTIONS),
        subject_id=subject.id if subject else 0,
        off_label="read-only" if permissions.cannot_write(org) else off_label,
        purpose=purpose,
    )


@dataclass(frozen=True)
class AddBox:
    """A collapsible form with a picker, such as "Add repositories" on a team's page."""

    action: str
    # Called only if the box is drawn.
    picker: Callable[[], Picker]
    label: str
    placeholder: str
    verb: str
    roles: Iterable[str] = ()
    temporary: bool = False
    # Whether what the viewer may not grant can be ticked too, and is then asked for.
    may_ask: bool = False
    hint: str = ""
    # A page's main box is "add". Any other is drawn less strongly.
    id: str = "add"
    symbol: str = "plus"


def for_repos(
    org: Org, subject: Team | Person | None = None, query: str = "", ticked: Ticked = ()
) -> Picker:
    """Build the picker for the repositories to give a team or a person access to."""
    team = subject if isinstance(subject, Team) else None

    def option(repo: Repo) -> Option:
        detail = "archived" if repo.archived else "public" if repo.public else ""
        asks = team is not None and viewer_access.must_request_access(org, team, repo)
        refusal = "" if asks else permissions.cannot_grant(org, repo)
        note = _describe_access(org, subject, repo)
        return Option(repo.name, repo.name, detail, note, refusal, id=repo.id, by_request=asks)

    found = search.get_repo_index(org).find_matches(query)
    if not org.viewer.owner:
        found = sorted(found, key=lambda repo: repo.viewer_role != ADMIN)
    names = ticked or _split_pasted_names(query, found)
    chosen = _build_selected_options(names, partial(find_repo, org), option)
    if not (team and viewer_access.must_request_access(org, team)):
        purpose = NOT_TEAM_ACCESS if isinstance(subject, Person) else ""
        return _build_picker(org, subject, "repo", chosen, found, option, purpose)
    chosen = [item if item.id else _build_hidden_option(item.value, ticked=True) for item in chosen]
    picker = _build_picker(org, team, "repo", chosen, found, option)
    typed = parse_repo_name(org, query)
    if typed and not find_repo(org, typed) and all(item.value != typed for item in chosen):
        picker.options.append(_build_hidden_option(typed))
    return picker


def for_people(
    org: Org, subject: Team | Repo | None = None, query: str = "", ticked: Ticked = ()
) -> Picker:
    """Build the picker for the people to add to a team or a repository."""
    outside = f"not in {org.login}"

    def option(person: Person) -> Option:
        if isinstance(subject, Repo):
            note = _describe_access(org, person, subject)
        else:
            note = edits.get_team_role(subject.roster if subject else None, person) or ""
        detail = outside if person.outside else person.name
        return Option(person.login, person.login, detail, note, id=person.id)

    found = search.get_people_index(org).find_matches(query)
    names = ticked or _split_pasted_names(query, found)
    chosen = _build_selected_options(names, partial(find_person, org), option, outside)
    if subject and not found and len(typed := split_names(query)) == 1:
        chosen.append(Option(typed[0], typed[0], outside))
    purpose = NOT_TEAM_ACCESS if isinstance(subject, Repo) else ""
    return _build_picker(org, subject, "login", chosen, found, option, purpose)


def for_projects(org: Org, team: Team | None, query: str = "", ticked: Ticked = ()) -> Picker:
    """Build the picker for the projects to give a team access to."""

    def option(project: Project) -> Option:
        note = "has access" if team and get_project_access(org, team, project).role else ""
        kinds = ["classic"] * project.classic + ["closed"] * project.closed
        refusal = permissions.cannot_change_project_access(org, project)
        return Option(project.key, project.title, ", ".join(kinds), note, refusal, id=project.key)

    index = search.SearchIndex(org.projects.values(), lambda project: (project.title,))
    chosen = _build_selected_options(ticked, org.projects.get, option)
    return _build_picker(org, team, "project", chosen, index.find_matches(query), option)


def for_teams(
    org: Org, repo: Repo | None = None, query: str = "", ticked: Ticked = (), field: str = "team"
) -> Picker:
    """Build the picker for the teams to give repository access to."""

    def option(team: Team) -> Option:
        return _build_team_option(org, team, _describe_access(org, team, repo) if repo else "")

    found = search.get_team_index(org).find_matches(query)
    names = ticked or _split_pasted_names(query, found)
    chosen = _build_selected_options(names, partial(find_team, org), option)
    return _build_picker(org, repo, field, chosen, found, option)


def for_teams_to_join(
    org: Org, person: Person | None, query: str = "", ticked: Ticked = ()
) -> Picker:
    """Build the picker for the teams to add a person to."""

    def option(team: Team) -> Option:
        role = edits.get_team_role(team.roster, person) if person else None
        refusal = permissions.cannot_change_members(org, team)
        return _build_team_option(org, team, role or "", refusal)

    found = _search_teams_managed_first(org, query)
    names = ticked or _split_pasted_names(query, found)
    chosen = _build_selected_options(names, partial(find_team, org), option)
    return _build_picker(org, person, "team", chosen, found, option, NOT_TEAM_ACCESS)


def for_target_team(org: Org, source: Team | None, query: str = "", ticked: Ticked = ()) -> Picker:
    """Build the picker for the team to move or merge into. It leaves out `source`."""

    def option(team: Team) -> Option:
        return _build_team_option(org, team, "", permissions.cannot_edit(org, team))

    found = [team for team in _search_teams_managed_first(org, query) if team is not source]
    if source and source.parent_id and not query:  # Its parent and siblings are the likeliest.
        found.sort(key=lambda team: source.parent_id not in (team.id, team.parent_id))
    chosen = _build_selected_options(ticked, partial(find_team, org), option)
    return _build_picker(org, source, "into", chosen, found, option, NOT_TEAM_ACCESS)


def for_colleague(org: Org, person: Person | None, query: str = "", ticked: Ticked = ()) -> Picker:
    """Build the picker for the member whose teams `person` is added to."""

    def option(other: Person) -> Option:
        teams = counted(len(org.teams_of(other.id)), "team")
        return Option(other.login, other.login, other.name, teams, id=other.id)

    everyone = search.get_people_index(org).find_matches(query)
    found = [other for other in everyone if other != person and org.teams_of(other.id)]
    chosen = _build_selected_options(ticked, partial(find_person, org), option)
    return _build_picker(org, person, "like", chosen, found, option, NOT_TEAM_ACCESS)


def refill_picker(org: Org, picker: Picker, data: QueryDict | None) -> Picker:
    """Refill a picker with a form's selection and search text."""
    if data is None:
        return picker
    field, query = picker.field, data.get(f"{picker.field}_text", "")
    refilled = _build_for_field(
        org, field, picker.purpose, picker.subject_id, query, get_checked_names(data, field)
    )
    return replace(refilled, query=query)


@require_GET
@org_view()
def options(request: Request, org: Org, field: str) -> HttpResponse:
    """Render a picker's options for the text typed in its search box."""
    subject_id = parse_id(request.GET.get("for", ""))
    if field == "parent":
        parents = _list_parent_choices(
            org, org.teams.get(subject_id), request.GET.get("parent", "")
        )
        return render(request, "teams/settings_fields.html#parents", {"parents": parents})
    picker = _build_for_field(
        org, field, request.GET.get("purpose", ""), subject_id, request.GET.get(f"{field}_text", "")
    )
    return render(request, "components/picker.html#options", {"picker": picker})


def _build_for_field(
    org: Org, field: str, purpose: str, subject_id: int, query: str, ticked: Ticked = ()
) -> Picker:
    """Build the picker for a form field, on the page of the team, repository or person given."""
    team, repo = org.teams.get(subject_id), org.repos.get(subject_id)
    person = org.people.get(subject_id)
    match field:
        case "repo":
            return for_repos(org, person if purpose else team, query, ticked)
        case "login":
            return for_people(org, repo if purpose else team, query, ticked)
        case "project":
            return for_projects(org, team, query, ticked)
        case "team" if purpose:
            return for_teams_to_join(org, person, query, ticked)
        case "team" | "to":
            return for_teams(org, repo, query, ticked, field)
        case "into" if purpose:
            return for_target_team(org, team, query, ticked)
        case "like" if purpose:
            return for_colleague(org, person, query, ticked)
    raise Http404


def _list_parent_choices(org: Org, team: Team | None, query: str) -> list[tuple[Team, str]]:
    """Return the possible parent teams, allowed ones first, each with why it is not allowed."""
    found = search.get_team_index(org).find_matches(query)
    choices = [(parent, cannot_choose_parent(org, team, parent)) for parent in found]
    return sorted(choices, key=lambda choice: bool(choice[1]))[:MOST_OPTIONS]


def _search_teams_managed_first(org: Org, query: str) -> list[Team]:
    """Return the teams that match a search, starting with those that the viewer manages."""
    found = search.get_team_index(org).find_matches(query)
    return sorted(found, key=lambda team: not permissions.can_manage_team(org, team))


def _build_team_option(org: Org, team: Team, note: str, refusal: str = "") -> Option:
    detail = f"in {parent.name}" if (parent := org.parent(team)) else ""
    return Option(str(team.id), team.name, detail, note, refusal, id=team.id)


def _build_hidden_option(name: str, *, ticked: bool = False) -> Option:
    """Build the option to request access to a repository that the viewer cannot see."""
    detail = "not found, or hidden from you"
    return Option(name, f"“{name}”", detail, ticked=ticked, by_request=True)


def _describe_access(org: Org, holder: Team | Person | None, repo: Repo) -> str:
    """Describe a team's or person's current role on a repository, such as "has write", or ""."""
    if isinstance(holder, Team):
        held = get_team_access(org, holder, repo.id)
        return f"{'has' if held.is_own else 'inherits'} {held.role}" if held.role else ""
    grant = get_direct_grant(repo, holder) if holder else None
    return f"has {grant.role if grant.exact else 'access'}" if grant else ""
