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
from dashboard.org.history import states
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
    found = _find_subject(request, past, org, slug, then.teams, Org.team_by_slug)
    order = {"maintainer": 0, "member": 1}
    people = sorted(
        (then.people[key] for key in then.all_members(found)),
        key=lambda p: (order.get(found.members.get(p.id, ""), 2), p.login.lower()),
    )
    direct = {key for key, grant in (found.grants or {}).items() if grant.exact}
    accessible = (then.repos[key] for key in team_repo_ids(then, found))
    repos = sorted(accessible, key=lambda repo: (repo.id not in direct, repo.name.lower()))
    repo_page = Paginator(repos, ROWS_PER_PAGE).get_page(request.GET.get("repo_page"))
    shown = paginate(request, people)
    context = {
        "ancestors": then.lineage(found)[:0:-1],
        "children": then.children(found)[:MAX_LISTED],
        "page": shown,
        "members": [(person, found.members.get(person.id)) for person in shown],
        "repo_page": repo_page,
        "cells": [(repo, get_team_access(then, found, repo.id)) for repo in repo_page],
        "today_url": found.id in org.teams and links.team_url(org, org.teams[found.id]),
    }
    return _render_past_page(request, past, "team", found, context)


@owner_required()
def repo(request: Request, org: Org, name: str) -> HttpResponse:
    """Show who had access to a repository at a past time."""
    past = _load_past(request, org)
    then = past.state
    found = _find_subject(request, past, org, name, then.repos, Org.repo_by_name)
    teams = list_teams_with_access(then, found)
    team_page = Paginator(teams, ROWS_PER_PAGE).get_page(request.GET.get("team_page"))
    shown = paginate(request, list_people_with_access(then, found.id))
    context = {
        "team_page": team_page,
        "cells": [(holder, get_team_access(then, holder, found.id)) for holder in team_page],
        "page": shown,
        "people": [(someone, list_person_sources(then, someone, found)) for someone in shown],
        "today_url": found.id in org.repos and links.repo_url(org, org.repos[found.id]),
    }
    return _render_past_page(request, past, "repo", found, context)


@owner_required()
def person(request: Request, org: Org, login: str) -> HttpResponse:
    """Show a person's teams and repository access at a past time."""
    past = _load_past(request, org)
    then = past.state
    found = _find_subject(request, past, org, login, then.people, Org.person_by_login)
    shown = paginate(request, list_accessible_repos(then, found))
    context = {
        "teams": [(t, t.members[found.id]) for t in then.teams_of(found.id)[:MAX_LISTED]],
        "blanket": rank_sources(iter_org_wide_sources(then, found)),
        "page": shown,
        "repos": [
            (accessible, list_person_sources(then, found, accessible)) for accessible in shown
        ],
        "today_url": found.id in org.people and links.person_url(org, org.people[found.id]),
    }
    return _render_past_page(request, past, "person", found, context)


@owner_required()
def export(request: Request, org: Org, kind: str, file_format: str) -> HttpResponseBase:
    """Download an export of the organization at a past time."""
    check_export_exists(kind, file_format)
    past = _load_past(request, org)
    filters = parse_filters(past.state, request.GET, name_means=get_search_target(request, kind))
    return build_download_response(files.export_past(past, kind, file_format, filters))


def _load_past(request: Request, org: Org) -> history.PastState:
    """Load the organization as it was at the time in the request's `at` parameter."""
    at = request.GET["at"].strip()
    return history.load_past_state(history.require_history(org.id), parse_point_in_time(at), at)


def _find_subject(
    request: Request,
    past: history.PastState,
    today: Org,
    name: str,
    by_id: Mapping[int, T],
    by_name: Callable[[Org, str], T | None],
) -> T:
    """Find a past team, repository or person by the URL's id, its name then, or its name now."""
    key = parse_id(request.GET.get("id", ""))
    named = None if key else by_name(past.state, name) or by_name(today, name)
    if found := by_id.get(named.id if named else key):
        return found
    raise PageNotFound(
        f"{name} was not in {today.login} at the checkpoint of {format_utc(past.checkpoint.at)}. "
        "Try another date."
    )


def _render_past_page(
    request: Request, past: history.PastState, kind: str, subject: T, context: dict[str, Any]
) -> HttpResponse:
    """Render the page of a past "team", "repo" or "person", with a banner that gives the date."""
    checkpoint, moment = past.checkpoint, parse_point_in_time(past.state.at)
    name = subject.login if isinstance(subject, Person) else subject.name
    shared = {
        "org": past.state,
        "title": f"{name} on {moment.day} {moment:%b %Y}",
        "name": name,
        kind: subject,
        "subject_id": subject.id,
        "asked_for": moment,
        "checkpoint": checkpoint,
        "synced_at": checkpoint.last_at if checkpoint.last_at <= moment else checkpoint.at,
        "missing": states.describe_missing_data(past.state),
        "caveats": states.list_caveats(past.state),
    }
    return render(request, f"history/{kind}.html", context | shared)
