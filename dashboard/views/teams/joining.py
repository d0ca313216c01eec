"""Views for joining or leaving a team, with a preview of the change."""

from django.contrib import messages
from django.http import HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.views.decorators.http import require_http_methods

from dashboard.org.access import asking, authority
from dashboard.org.edits import SetMembership, set_membership
from dashboard.org.model import Org, Team
from dashboard.org.planning.plans import Plan
from dashboard.services import changes
from dashboard.views.common import links
from dashboard.views.common.http import (
    Request,
    get_current_url_unless_renamed,
    redirect_full_page,
    render_dialog,
)
from dashboard.views.editing.previews import impact_context
from dashboard.views.editing.submitting import submit
from dashboard.views.frame import details
from dashboard.views.teams.layout import team_view

# GitHub's API only lets maintainers and owners remove a member.
LEAVE_ON_GITHUB = "You can only leave this team on GitHub."


@require_http_methods(["GET", "POST"])
@team_view()
def join(request: Request, org: Org, team: Team) -> HttpResponse:
    """Add the viewer to the team, or redirect to the request form if they need approval."""
    if authority.cannot_change_members(org, team):
        return HttpResponseRedirect(links.new_request_url(org, team))
    if org.viewer.id in team.members:
        messages.info(request, f"You are already in {team.name}.")
        return redirect_full_page(request, links.team_url(org, team))
    edit = set_membership(team, org.people[org.viewer.id], "member")
    return _preview_or_apply(request, org, team, edit, f"Join {team.name}")


@require_http_methods(["GET", "POST"])
@team_view()
def leave(request: Request, org: Org, team: Team) -> HttpResponse:
    edit = set_membership(team, org.people[org.viewer.id], None)
    return _preview_or_apply(request, org, team, edit, f"Leave {team.name}")


def _preview_or_apply(
    request: Request, org: Org, team: Team, edit: SetMembership, title: str
) -> HttpResponse:
    """Preview joining or leaving a team (GET), or apply it (POST)."""
    origin = get_current_url_unless_renamed(request, links.team_url(org, team))
    notes = details.load_for_preview(request, org, [edit])
    preview = changes.build_preview(org, [edit], checked=False)
    context = impact_context(request, preview)
    on_github = edit.before and authority.cannot_change_members(org, team)
    if request.method == "POST" and not on_github:
        # After leaving a secret team, the viewer may no longer be able to see its page.
        next_url = reverse("teams", args=[org.login]) if team.secret and edit.before else origin
        seen = request.POST.get("seen") == preview.fingerprint
        return submit(
            request, org, Plan([edit]), origin=next_url, previewed=seen, always_preview=not seen
        )
    refusal = None if on_github else edit.refusal(org)
    context |= {
        "title": title,
        "team": team,
        "origin": origin,
        "notes": notes,
        "refusal": refusal and refusal.reason,
        "on_github": on_github
        and (
            authority.cannot_write(org)
            or asking.explain_external_membership(team)
            or LEAVE_ON_GITHUB
        ),
    }
    return render_dialog(request, "teams/joining.html", context)
