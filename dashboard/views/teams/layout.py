"""Helpers shared by a team's tabs: looking up the team, and rendering its header and the tree."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

from django.http import HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.urls import reverse

from dashboard.forms.lookups import find_team, parse_id, pin_names
from dashboard.models import Account
from dashboard.org.access import permissions, viewer_access
from dashboard.org.access.projects import are_projects_pending, project_keys
from dashboard.org.model import Org, Stage, Team
from dashboard.org.wording import join_names
from dashboard.services import temporary
from dashboard.views.common import links
from dashboard.views.common.http import Request, get_current_url_unless_renamed, render_page
from dashboard.views.frame.error_pages import PageNotFound
from dashboard.views.frame.org_views import OrgView, org_view
from dashboard.views.teams.tree import Tree, member_count, repo_count


def _get_viewer_membership(account: Account, org: Org, team: Team) -> dict[str, object]:
    """Return template context on whether the viewer is in a team, and how they can join it."""
    me, must_ask = org.viewer.id, permissions.cannot_change_members(org, team)
    role = team.members.get(me)
    expiries = temporary.get_team_expiry_times(account, org, team.id, "person") if role else {}
    through = [t.name for t in org.teams_of(me) if any(a.id == team.id for a in org.lineage(t))]
    return {
        "role": role,
        "ends_at": expiries.get(me),
        "through": join_names(through),
        "managed_elsewhere": viewer_access.explain_external_membership(team),
        "request_url": links.new_request_url(org, team) if must_ask else "",
    }


def get_return_url(request: Request, org: Org, team: Team, route: str = "team") -> str:
    """Return where to redirect after editing a team: the sending page, or else the named route."""
    return get_current_url_unless_renamed(request, reverse(route, args=[org.login, team.slug]))


def team_view(needs: Stage = Stage.ACCESS) -> Callable[[OrgView], OrgView]:
    """Decorate a view so that it receives the team named in the URL, or responds with 404.

    A posted team id takes priority over the slug, so a form still works after a rename.
    A GET for a former slug redirects to the current one.
    """

    def decorate(view: OrgView) -> OrgView:
        @org_view(needs)
        @wraps(view)
        def with_team(request: Request, org: Org, slug: str) -> HttpResponseBase:
            (posted,) = pin_names([request.POST.get("team", "")], request.POST, "team")
            if parse_id(posted):
                # Treat a number as an id, unless it equals the URL's all-digit slug.
                by_id = org.teams.get(parse_id(posted))
                team = find_team(org, posted) if posted == slug else by_id
            else:
                former_id = org.former_slugs.get(slug.lower(), 0)
                team = org.team_by_slug(slug) or org.teams.get(former_id)
            if team is None:
                raise PageNotFound(
                    f"{org.login} has no team {slug} that you can see. It may have been renamed or "
                    "deleted. If it is new, click Refresh."
                )
            if request.method == "GET" and team.slug.lower() != slug.lower():
                rest = request.get_full_path().split("/", 5)[5]
                return HttpResponseRedirect(links.team_url(org, team) + rest)
            return view(request, org, team)

        return with_team

    return decorate


def render_team_page(
    request: Request,
    org: Org,
    team: Team,
    tab: str,
    context: dict[str, Any],
    *,
    partials: Sequence[str] = (),
    status: int = 200,
) -> HttpResponse:
    """Render one tab of a team's page, with the team header and the tree."""
    projects_known = team.projects is not None and not are_projects_pending(org, team)
    shared = {
        "title": team.name if tab == "overview" else f"{tab.capitalize()} · {team.name}",
        "tree": Tree(org, request.GET, team),
        "team": team,
        "tab": tab,
        "membership": _get_viewer_membership(request.sign_in.account, org, team),
        "url": links.team_url(org, team),
        "ancestors": org.lineage(team)[:0:-1],
        "member_count": member_count(org, team.id),
        "repo_count": repo_count(org, team.id),
        "project_count": len(project_keys(org, team)) if projects_known else None,
        "cannot_write": permissions.can_manage_team(org, team) and permissions.cannot_write(org),
        "cannot_edit": permissions.cannot_edit(org, team),
        "cannot_delete": permissions.cannot_delete(org, team),
    }
    template, partials = f"teams/{tab}.html", ["pane", *partials]
    return render_page(request, template, shared | context, partials=partials, status=status)
