"""A team's Members tab."""

from dataclasses import dataclass
from datetime import datetime
from functools import partial

from django.contrib import messages
from django.http import HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.views.decorators.http import require_GET, require_http_methods
from django_htmx.http import trigger_client_event

from dashboard.forms.access import MemberForm
from dashboard.github.errors import RateLimited, Unavailable
from dashboard.org.access import permissions, viewer_access
from dashboard.org.browsing.search import matches
from dashboard.org.edits import SetMembership, cannot_set_membership, set_membership
from dashboard.org.model import Org, Person, Team
from dashboard.org.planning.plans import Plan
from dashboard.org.roles import TEAM_ROLES
from dashboard.org.updates import needs
from dashboard.org.wording import counted
from dashboard.services import changes, snapshots, temporary
from dashboard.views.common import links
from dashboard.views.common.http import (
    Request,
    paginate,
    redirect_full_page,
    render_dialog,
)
from dashboard.views.editing import pickers
from dashboard.views.editing.pickers import AddBox
from dashboard.views.editing.previews import build_impact_context
from dashboard.views.editing.role_rows import Label, RoleButton, can_change
from dashboard.views.editing.submitting import reject, submit
from dashboard.views.frame import lazy_loading
from dashboard.views.teams.layout import get_return_url, render_team_page, team_view

ROLE_CHOICES = {"maintainer": "Maintainers", "member": "Members", "child": "Through a child team"}
# GitHub's API only lets maintainers and owners remove a member.
LEAVE_ON_GITHUB = "You can only leave this team on GitHub."


@dataclass(frozen=True)
class MemberRow:
    """One person in a team's Members tab. `via` lists the child teams that they are in."""

    person: Person
    role: str | None
    via: list[Team]
    built_in: list[RoleButton]
    ends_at: datetime | None

    @property
    def id(self) -> str:
        return str(self.person.id)

    @property
    def changeable(self) -> bool:
        """Whether the viewer can give this person another role in the team."""
        return can_change(*self.built_in)

    @property
    def label(self) -> Label:
        """The role as plain text, shown in place of buttons if the viewer cannot change it."""
        return Label(self.role or "", why=max(button.refusal for button in self.built_in))


@require_http_methods(["GET", "POST"])
@team_view()
def members(request: Request, org: Org, team: Team) -> HttpResponse:
    """List a team's members (GET), or add, remove or change the role of some (POST)."""
    if request.method == "POST":
        return _set_member_roles(request, org, team)
    descendants = org.subtree(team)[1:]
    shown = paginate(request, _filter_members(request, org, team))
    lazy_loading.load_in_background(request, needs.for_members(org, [team]))
    locked = permissions.cannot_change_members(org, team)
    manages = permissions.can_manage_team(org, team)
    ends = temporary.get_team_expiry_times(request.sign_in.account, org, team.id, "person")
    context = {
        "page": shown,
        "rows": [_build_member_row(org, team, descendants, p, ends.get(p.id)) for p in shown],
        "role_choices": ROLE_CHOICES,
        "locked": locked,
        "whom": [] if manages else viewer_access.list_team_approvers(org, team),
        "check_sync": team.idp_groups is None and not locked,
        "has_children": bool(descendants),
        "unread": [child for child in descendants if child.roster is None],
        "filtered": any(request.GET.get(key) for key in ("name", "role")),
        "box": AddBox(
            reverse("team-members", args=[org.login, team.slug]),
            lambda: pickers.for_people(org, team),
            label="Add people",
            placeholder="Search people, or paste usernames",
            verb="Add",
            roles=TEAM_ROLES,
            temporary=True,
        ),
    }
    return render_team_page(request, org, team, "members", context, partials=["rows"])


@require_GET
@team_view()
def check_team_sync(request: Request, org: Org, team: Team) -> HttpResponse:
    """Check whether an identity provider manages the team, and update the page if so."""
    response = HttpResponse(status=204)
    try:
        groups = snapshots.check_idp_sync(request.sign_in, request.snapshot, org, team)
    except (Unavailable, RateLimited):
        return response  # If the team is synced, GitHub will say so when an edit is tried.
    return trigger_client_event(response, "snapshot-updated") if groups else response


def _filter_members(request: Request, org: Org, team: Team) -> list[Person]:
    """Return the direct and inherited members that match the filters, maintainers first."""
    name, role = request.GET.get("name", "").strip().removeprefix("@"), request.GET.get("role", "")
    order = {"maintainer": 0, "member": 1, "child": 2}
    found = []
    for person_id in org.all_members(team):
        person, held = org.people[person_id], team.members.get(person_id, "child")
        if role in ("", held) and (not name or matches(name, person.login, person.name)):
            found.append((order.get(held, 1), person.login.lower(), person))
    return [person for *_, person in sorted(found, key=lambda entry: entry[:2])]


def _build_member_row(
    org: Org, team: Team, descendants: list[Team], person: Person, ends_at: datetime | None
) -> MemberRow:
    """Return a person's row for a team's Members tab, with its Member and Maintainer buttons."""
    held = team.members.get(person.id)
    buttons = [
        RoleButton(role, "own", "")
        if role == held
        else RoleButton(role, "", cannot_set_membership(org, team, person, held, role))
        for role in TEAM_ROLES
    ]
    via = [child for child in descendants if person.id in child.members]
    return MemberRow(person, held, via, buttons, ends_at)


def _set_member_roles(request: Request, org: Org, team: Team) -> HttpResponse:
    """Add the posted people to the team, change their role in it, or remove them."""
    origin = get_return_url(request, org, team, "team-members")
    form = MemberForm(org, team, request.POST, partial(snapshots.find_user, request.sign_in))
    if not form.is_valid():
        return reject(request, form, origin)
    edits = form.edits()
    changed = sum(
        not isinstance(edit, SetMembership) or edit.before != edit.after for edit in edits
    )
    many = counted(changed, "person")
    removing = form.cleaned_data["role"] == "none"
    title = f"Remove {many} from {team.name}" if removing else f"Add {many} to {team.name}"
    return submit(request, org, Plan(edits), origin=origin, title=title)


@require_http_methods(["GET", "POST"])
@team_view()
def join(request: Request, org: Org, team: Team) -> HttpResponse:
    """Add the viewer to the team, or redirect to the request form if they need approval."""
    if permissions.cannot_change_members(org, team):
        return HttpResponseRedirect(links.new_request_url(org, team))
    if org.viewer.id in team.members:
        messages.info(request, f"You are already in {team.name}.")
        return redirect_full_page(request, links.team_url(org, team))
    edit = set_membership(team, org.people[org.viewer.id], "member")
    return _preview_or_apply(request, org, team, edit, f"Join {team.name}")


@require_http_methods(["GET", "POST"])
@team_view()
def leave(request: Request, org: Org, team: Team) -> HttpResponse:
    """Preview removing the viewer from the team (GET), or remove them (POST)."""
    edit = set_membership(team, org.people[org.viewer.id], None)
    return _preview_or_apply(request, org, team, edit, f"Leave {team.name}")


def _preview_or_apply(
    request: Request, org: Org, team: Team, edit: SetMembership, title: str
) -> HttpResponse:
    """Preview joining or leaving a team (GET), or apply it (POST)."""
    origin = get_return_url(request, org, team)
    notes = lazy_loading.load_for_preview(request, org, [edit])
    preview = changes.build_preview(org, [edit], checked=False)
    context = build_impact_context(request, preview)
    on_github = ""  # Why the viewer cannot leave here.
    if edit.before and permissions.cannot_change_members(org, team):
        external = viewer_access.explain_external_membership(team)
        on_github = permissions.cannot_write(org) or external or LEAVE_ON_GITHUB
    if request.method == "POST" and not on_github:
        # After leaving a secret team, the viewer may no longer be able to see its page.
        next_url = reverse("teams", args=[org.login]) if team.secret and edit.before else origin
        seen = request.POST.get("seen") == preview.fingerprint
        return submit(
            request, org, Plan([edit]), origin=next_url, previewed=seen, always_preview=not seen
        )
    refusal = None if on_github else edit.find_refusal(org)
    context |= {
        "title": title,
        "team": team,
        "origin": origin,
        "notes": notes,
        "refusal": refusal and refusal.reason,
        "on_github": on_github,
    }
    return render_dialog(request, "teams/joining.html", context)
