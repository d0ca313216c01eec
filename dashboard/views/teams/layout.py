"""Helpers shared by a team's tabs: looking up the team, and rendering its header and the tree."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import wraps
from typing import Any

from django.http import HttpResponse, HttpResponseBase, HttpResponseRedirect

from dashboard.forms.lookups import find_team, parse_id, pin_names
from dashboard.models import Account
from dashboard.org.access import permissions, viewer_access
from dashboard.org.access.projects import are_projects_pending, project_keys
from dashboard.org.model import Org, Stage, Team
from dashboard.org.wording import join_names
from dashboard.services import temporary
from dashboard.views.common import links
from dashboard.views.common.counts import member_count, repo_count
from dashboard.views.common.http import Request, render_page
from dashboard.views.frame.error_pages import PageNotFound
from dashboard.views.frame.org_views import OrgView, org_view
from dashboard.views.teams.tree import Tree

ITEMS_PER_CARD = 8
MEMBERS_SHOWN = 24


@dataclass(frozen=True)
class Belonging:
    """A sentence about the viewer's membership, and the join or leave button beside it."""

    sentence: str
    offer: str = ""
    url: str = ""
    ends_at: datetime | None = None
    more_time_url: str = ""


def describe_viewer_membership(account: Account, org: Org, team: Team) -> Belonging | None:
    """Describe the viewer's membership of a team, or return None if members are not loaded."""
    if team.roster is None:
        return None
    manages = not permissions.cannot_change_members(org, team)
    ask_url = "" if manages else links.new_request_url(org, team)
    elsewhere, url = viewer_access.explain_external_membership(team), links.team_url(org, team)
    if role := team.members.get(org.viewer.id):
        ends_at = temporary.get_team_expiry_times(account, org, team.id, "person").get(
            org.viewer.id
        )
        offer = "" if elsewhere else "Leave"
        return Belonging(f"You are a {role} of this team.", offer, f"{url}leave/", ends_at, ask_url)
    through = [
        mine.name
        for mine in org.teams_of(org.viewer.id)
        if any(ancestor.id == team.id for ancestor in org.lineage(mine))
    ]
    sentence = (
        f"You are in this team through {join_names(through)}."
        if through
        else "You are not in this team."
    )
    if elsewhere:
        return Belonging(f"{sentence} {elsewhere}")
    return Belonging(sentence, "Request to join" if ask_url else "Join", ask_url or f"{url}join/")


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
                team = org.team_by_slug(slug) or org.teams.get(
                    org.former_slugs.get(slug.lower(), 0)
                )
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
    tab_name = "References" if tab == "uses" else tab.capitalize()
    shared = {
        "title": team.name if tab == "overview" else f"{tab_name} · {team.name}",
        "tree": Tree(org, request.GET, team),
        "team": team,
        "tab": tab,
        "belonging": describe_viewer_membership(request.sign_in.account, org, team),
        "url": links.team_url(org, team),
        "ancestors": org.lineage(team)[:0:-1],
        "member_count": member_count(org, team.id),
        "repo_count": repo_count(org, team.id),
        "project_count": None
        if team.projects is None or are_projects_pending(org, team)
        else len(project_keys(org, team)),
        "cannot_write": permissions.can_manage_team(org, team) and permissions.cannot_write(org),
        "cannot_edit": permissions.cannot_edit(org, team),
        "cannot_delete": permissions.cannot_delete(org, team),
    }
    template = f"teams/{tab}.html"
    return render_page(
        request, template, shared | context, partials=["pane", *partials], status=status
    )
