"""The list of people, and a person's page: their teams, their repository access, and why."""

from contextlib import suppress

from django.http import HttpResponse
from django.urls import reverse
from django.views.decorators.http import require_GET

from dashboard.forms.filters import parse_filters
from dashboard.forms.lookups import (
    PinnedName,
    find_invitee,
    find_person,
    format_pinned_name,
    pin_subject_name,
)
from dashboard.org.access import collaborator_access, permissions, unknowns, viewer_access
from dashboard.org.access.access_lists import list_accessible_repos
from dashboard.org.access.access_sources import (
    best_role,
    iter_org_wide_sources,
    list_person_sources,
    rank_sources,
)
from dashboard.org.access.collaborator_access import is_invited_to_join
from dashboard.org.browsing.search import matches
from dashboard.org.edits import Subject
from dashboard.org.model import Org, Person, Repo, Standing, Team
from dashboard.org.planning.offboarding import cannot_offboard, offboard
from dashboard.org.roles import TEAM_ROLES, role_name
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail
from dashboard.org.usernames import NotAPerson
from dashboard.services import snapshots, temporary
from dashboard.views.common import links
from dashboard.views.common.http import Request, paginate, render_page
from dashboard.views.editing import pickers
from dashboard.views.editing.pickers import AddBox
from dashboard.views.editing.role_rows import Ends, build_collaborator_row
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.error_pages import PageNotFound
from dashboard.views.frame.org_views import org_view
from dashboard.views.teams.tree import can_manage_any_team

MAX_TEAMS_SHOWN = 200
GRANTS_PER_PAGE = 10
MAX_TEAMS_PER_ROW = 4
MAX_INVITEES = 100
ORG_ROLE_LABELS = {"owner": "Owners", "member": "Members", "outside": "Outside collaborators"}


def get_person_or_404(request: Request, org: Org, login: str) -> Person:
    """Return the member, collaborator or invitee with this username, or raise a 404 error.

    GitHub lists organization invitees by username only, so on a GET their ID is 0.
    """
    login = pin_subject_name(login, request.POST)
    if person := find_person(org, login) or find_invitee(org, login):
        return person
    if isinstance(login, PinnedName):
        raise PageNotFound(f"Nothing was changed. {login.gone}")
    if not is_invited_to_join(org, login):
        wanted = needs.for_ids(org, Detail.ORG_INVITATIONS, [org.id])
        to_repos = needs.for_ids(org, Detail.REPO_INVITATIONS, org.repos)
        if len(to_repos) < lazy_loading.MAX_INLINE_CALLS:
            wanted |= to_repos
        lazy_loading.load_if_possible(request, wanted, "this page")
    elif request.method == "GET":
        return Person(0, login, standing=Standing.OUTSIDE)
    else:
        with suppress(NotAPerson):
            if person := snapshots.find_user(request.sign_in, login):
                return person
    raise PageNotFound(
        f"{login} is not a member of {org.login}, nor a collaborator that you can see. "
        "If they have just joined, click Refresh. If they are invited to a repository, open that "
        "repository's page first."
    )


@require_GET
@org_view()
def detail(request: Request, org: Org, login: str) -> HttpResponse:
    """Show a person's page: their teams, and each repository that they have access to, and why."""
    person = get_person_or_404(request, org, login)
    shown = paginate(request, _filter_repos(request, org, person))
    lazy_loading.load_in_background(
        request, needs.for_people_access(org, [person], (repo.id for repo in shown))
    )
    ends = temporary.get_subject_expiry_times(request.sign_in.account, org, Subject(person=person))
    teams = org.teams_of(person.id)
    inviting_teams = collaborator_access.list_inviting_teams(org, person.login)
    invited_to = (repo for repo, _ in collaborator_access.iter_repo_invitations(org, person.login))
    shared = list({r.id: r for r in (*invited_to, *org.repos_shared_with(person.id))}.values())
    grant_page = paginate(request, shared, GRANTS_PER_PAGE, "grant_page")
    movable = not person.outside and any(not permissions.cannot_grant(org, r) for r in shared)
    context = {
        "title": person.login,
        "person": person,
        "subject_id": person.id,
        "url": links.person_url(org, person),
        "known": person.id in org.people,
        "teams": [_build_team_row(org, team, person, ends) for team in teams[:MAX_TEAMS_SHOWN]],
        "can_remove": any(not permissions.cannot_change_members(org, team) for team in teams),
        "more_teams": len(teams[MAX_TEAMS_SHOWN:]),
        "invited_to": [(t, not permissions.cannot_change_members(org, t)) for t in inviting_teams],
        "invited_to_join": person.outside and is_invited_to_join(org, person.login),
        "grant_page": grant_page,
        "grant_rows": [build_collaborator_row(org, repo, person, ends) for repo in grant_page],
        "can_offboard": _can_offboard(org, person),
        "replace_url": links.replace_with_team_url(org, login=person.login) if movable else "",
        "boxes": _build_add_boxes(org, person),
        "org_wide_sources": rank_sources(iter_org_wide_sources(org, person)),
        "page": shown,
        "rows": [(repo, list_person_sources(org, person, repo)) for repo in shown],
        "notes": unknowns.describe_load_failures(org) + unknowns.describe_unknown_access(org),
    }
    return render_page(request, "people/detail.html", context, partials=["region", "rows"])


def _filter_repos(request: Request, org: Org, person: Person) -> list[Repo]:
    """Return the repositories that a person has access to and that match the page's filters."""
    filters = parse_filters(org, request.GET)
    repos = list_accessible_repos(org, person)
    if filters.narrows_repos:
        repos = list(filter(filters.allows_repo, repos))
    if filters.by_custom_role:
        wanted = needs.for_people_access(org, [person], (repo.id for repo in repos))
        lazy_loading.require_loaded(request, wanted, "this filter", optional=True)
    if filters.role:
        roles = ((repo, best_role(list_person_sources(org, person, repo))) for repo in repos)
        repos = [repo for repo, role in roles if role_name(role) == filters.role]
    return repos


def _build_team_row(org: Org, team: Team, person: Person, ends: Ends) -> dict[str, object]:
    """Return what a person's page shows about one of their teams. `ends` holds expiry times."""
    chosen = {"login": person.login, "login_shown": format_pinned_name(person.login, person.id)}
    return {
        "team": team,
        "role": team.members[person.id],
        "parent": org.parent(team),
        "changeable": not permissions.cannot_change_members(org, team),
        "ends_at": ends.get((team.id, Subject(person=person).target)),
        "move_url": reverse("team-move-members", args=[org.login, team.slug], query=chosen),
    }


def _can_offboard(org: Org, person: Person) -> bool:
    """Return whether the viewer can offboard a person: as an owner, or by removing some access."""
    if cannot_offboard(org, person):
        return False
    return org.viewer.owner or any(
        not edit.find_refusal(org) for edit in offboard(org, person, from_org=False).edits
    )


def _build_add_boxes(org: Org, person: Person) -> dict[str, AddBox]:
    """Return the popover forms, such as "Add to teams", that the viewer can use for a person."""
    url, boxes = links.person_url(org, person), {}
    if permissions.cannot_write(org):
        return {}
    if org.viewer.owner or (can_manage_any_team(org) and not person.outside):
        boxes["teams"] = AddBox(
            f"{url}teams/",
            lambda: pickers.for_teams_to_join(org, person),
            label="Add to teams",
            placeholder="Search teams",
            verb="Add",
            roles=TEAM_ROLES,
            temporary=not person.outside,
        )
        boxes["like"] = AddBox(
            f"{url}same-teams/",
            lambda: pickers.for_colleague(org, person),
            label="Copy teams from",
            placeholder="Search people",
            verb="Preview",
            id="like",
            symbol="copy",
        )
    if viewer_access.administers_a_repo(org):
        boxes["grants"] = AddBox(
            f"{url}grants/",
            lambda: pickers.for_repos(org, person),
            label="Add to repositories",
            placeholder="Search repositories",
            verb="Grant",
            roles=org.assignable_roles,
            temporary=True,
            id="grant",
        )
    return boxes


@require_GET
@org_view()
def index(request: Request, org: Org) -> HttpResponse:
    """List the organization's members and outside collaborators, with their teams."""
    shown = paginate(request, parse_filters(org, request.GET, name_means="person").people(org))
    rows = [
        (person, teams[:MAX_TEAMS_PER_ROW], len(teams[MAX_TEAMS_PER_ROW:]))
        for person in shown
        for teams in [org.teams_of(person.id)]
    ]
    name = request.GET.get("name", "").strip()
    lazy_loading.load_in_background(request, needs.for_ids(org, Detail.ORG_INVITATIONS, [org.id]))
    invited = collaborator_access.list_invited_logins(org)
    context = {
        "title": "People",
        "page": shown,
        "rows": rows,
        "notes": unknowns.describe_load_failures(org) + unknowns.describe_unknown_access(org),
        "org_role_labels": ORG_ROLE_LABELS,
        "invitees": [login for login in invited if matches(name, login)][:MAX_INVITEES],
    }
    return render_page(request, "people/index.html", context, partials=["region", "rows"])
