"""Read-only pages for a team, repository or person at a past time."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, TypeVar

from django.core.paginator import Paginator
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import render

from dashboard.forms.filters import parse_filters, parse_point_in_time
from dashboard.forms.lookups import parse_id
from dashboard.org.access.access_lists import (
    list_accessible_repos,
    list_people_with_access,
    list_teams_with_access,
)
from dashboard.org.access.access_sources import (
    get_team_access,
    iter_org_wide_sources,
    list_person_sources,
    rank_sources,
    team_repo_ids,
)
from dashboard.org.history import gaps
from dashboard.org.model import Org, Person, Repo, Team
from dashboard.org.wording import format_utc
from dashboard.services import files, history
from dashboard.views.common import links
from dashboard.views.common.http import ROWS_PER_PAGE, Request, paginate, redirect_full_page
from dashboard.views.files.exports import (
    build_download_response,
    check_export_exists,
    get_search_target,
)
from dashboard.views.frame.error_pages import PageNotFound, render_error
from dashboard.views.frame.org_views import OrgView
from dashboard.views.history.owner_check import owner_required

T = TypeVar("T", Team, Repo, Person)

MAX_LISTED = 200


def with_past_view(present: OrgView, past: OrgView) -> OrgView:
    """Return a view that calls `past` if the URL has an `at` parameter, or else `present`."""

    @wraps(present)
    def dispatch(request: Request, **kwargs: Any) -> HttpResponseBase:
        if "at" not in request.GET:
            return present(request, **kwargs)
        if request.method != "GET":
            message = "Nothing was changed, because this page shows a past date. Use today's page."
            return render_error(request, "The past is read-only", message, status=405)
        if request.htmx:
            return redirect_full_page(request, request.get_full_path())
        return past(request, **kwargs)

    return dispatch


@owner_required()
def team(request: Request, org: Org, slug: str) -> HttpResponse:
    """Show a team's members and repositories at a past time."""
    past = _load_past(request, org)
    then = past.state
    found = _find_subject(
        request, past, slug, then.teams, lambda state: state.team_by_slug(slug), org
    )
    order = {"maintainer": 0, "member": 1}
    people = sorted(
        (then.people[key] for key in then.all_members(found)),
        key=lambda p: (order.get(found.members.get(p.id, ""), 2), p.login.lower()),
    )
    own = {key for key, grant in (found.grants or {}).items() if grant.exact}
    reached = (then.repos[key] for key in team_repo_ids(then, found))
    repos = sorted(reached, key=lambda repo: (repo.id not in own, repo.name.lower()))
    repo_page = Paginator(repos, ROWS_PER_PAGE).get_page(request.GET.get("repo_page"))
    shown, today = paginate(request, people), org.teams.get(found.id)
    context = {
        "title": found.name,
        "team": found,
        "ancestors": then.lineage(found)[:0:-1],
        "children": then.children(found)[:MAX_LISTED],
        "page": shown,
        "members": [(person, found.members.get(person.id)) for person in shown],
        "repo_page": repo_page,
        "cells": [(repo, get_team_access(then, found, repo.id)) for repo in repo_page],
        "today_url": links.team_url(org, today) if today else "",
    }
    return _render_past_page(request, past, "team", found.id, context)


@owner_required()
def repo(request: Request, org: Org, name: str) -> HttpResponse:
    """Show who had access to a repository at a past time."""
    past = _load_past(request, org)
    then = past.state
    found = _find_subject(
        request, past, name, then.repos, lambda state: state.repo_by_name(name), org
    )
    team_page = Paginator(list_teams_with_access(then, found), ROWS_PER_PAGE).get_page(
        request.GET.get("team_page")
    )
    shown, today = (
        paginate(request, list_people_with_access(then, found.id)),
        org.repos.get(found.id),
    )
    context = {
        "title": found.name,
        "repo": found,
        "team_page": team_page,
        "cells": [(holder, get_team_access(then, holder, found.id)) for holder in team_page],
        "page": shown,
        "people": [(someone, list_person_sources(then, someone, found)) for someone in shown],
        "today_url": links.repo_url(org, today) if today else "",
    }
    return _render_past_page(request, past, "repo", found.id, context)


@owner_required()
def person(request: Request, org: Org, login: str) -> HttpResponse:
    """Show a person's teams and repository access at a past time."""
    past = _load_past(request, org)
    then = past.state
    found = _find_subject(
        request, past, login, then.people, lambda state: state.person_by_login(login), org
    )
    shown, today = paginate(request, list_accessible_repos(then, found)), org.people.get(found.id)
    context = {
        "title": found.login,
        "person": found,
        "teams": [(t, t.members[found.id]) for t in then.teams_of(found.id)[:MAX_LISTED]],
        "blanket": rank_sources(iter_org_wide_sources(then, found)),
        "page": shown,
        "repos": [(reached, list_person_sources(then, found, reached)) for reached in shown],
        "today_url": links.person_url(org, today) if today else "",
    }
    return _render_past_page(request, past, "person", found.id, context)


@owner_required()
def export(request: Request, org: Org, kind: str, file_format: str) -> HttpResponseBase:
    """Download an export of the organization at a past time."""
    check_export_exists(kind, file_format)
    past = _load_past(request, org)
    filters = parse_filters(past.state, request.GET, name_means=get_search_target(request, kind))
    return build_download_response(files.export_past(past, kind, file_format, filters))


def _load_past(request: Request, org: Org) -> history.PastState:
    """Load the past state for the request's `at` parameter."""
    at = request.GET["at"].strip()
    return history.load_past_state(history.require_history(org.id), parse_point_in_time(at), at)


def _find_subject(
    request: Request,
    past: history.PastState,
    name: str,
    by_id: Mapping[int, T],
    by_name: Callable[[Org], T | None],
    today: Org,
) -> T:
    """Find a past team, repository or person by the URL's id, its name then, or its name now."""
    key = parse_id(request.GET.get("id", ""))
    named = None if key else by_name(past.state) or by_name(today)
    if found := by_id.get(named.id if named else key):
        return found
    raise PageNotFound(
        f"{name} was not in {today.login} at the checkpoint of {format_utc(past.reading.at)}. "
        "Try another date."
    )


def _render_past_page(
    request: Request, past: history.PastState, kind: str, subject_id: int, context: dict[str, Any]
) -> HttpResponse:
    reading, moment = past.reading, parse_point_in_time(past.state.at)
    shared = {
        "org": past.state,
        "title": f"{context['title']} on {moment.day} {moment:%b %Y}",
        "name": context["title"],
        "subject_id": subject_id,
        "asked_for": moment,
        "reading": reading,
        "read_at": reading.last_at if reading.last_at <= moment else reading.at,
        "missing": gaps.describe_missing_data(past.state),
        "caveats": gaps.list_caveats(past.state),
    }
    return render(request, f"history/{kind}.html", context | shared)
