"""The context processor that gives every template the user, organization and navigation."""

from functools import partial
from typing import Any, NamedTuple, cast

from django.conf import settings
from django.http import HttpRequest

from dashboard.org.access import viewer_access
from dashboard.org.model import Stage
from dashboard.services import access_requests, snapshots, temporary
from dashboard.views.common.http import Request
from dashboard.views.frame import lazy_loading


class Section(NamedTuple):
    path: str
    route: str
    label: str
    symbol: str
    current: bool = False
    pending: int = 0


_SECTIONS = [
    Section("teams", "teams", "Teams", "people"),
    Section("chart", "org-chart", "Org chart", "workflow"),
    Section("grid", "permissions", "Permissions", "table"),
    Section("repos", "repos", "Repositories", "repo"),
    Section("people", "people", "People", "person"),
    Section("requests", "requests", "Requests", "inbox"),
    Section("review", "findings", "Findings", "checklist"),
    Section("changes", "changes", "Activity", "history"),
]
_PARENT_SECTIONS = {"new-team": "teams", "import": "changes", "history": "changes"}


def get_site_context(request: HttpRequest) -> dict[str, Any]:
    """Return the variables that every template can use."""
    context: dict[str, Any] = {"github": settings.GITHUB_HOST, "demo": bool(settings.DEMO_PERSONAS)}
    context["read_only"] = settings.READ_ONLY
    if signed_in := getattr(request, "sign_in", None):
        context["me"] = signed_in.account
        context["opened_orgs"] = context["my_access_in"] = partial(
            snapshots.list_opened_orgs, signed_in
        )
    if snapshot := getattr(request, "snapshot", None):
        org = getattr(request, "org", None)
        login = org.login if org else snapshot.org_login
        context |= {"snapshot": snapshot, "org": org, "org_login": login, "my_access_in": [login]}
        context |= {
            "site_sections": partial(_get_sections, cast(Request, request)),
        }
        context["page_fill"] = partial(lazy_loading.get_loading_status, cast(Request, request))
        if org and org.stage < Stage.COMPLETE and request.method == "GET":
            context["partial_stage"] = org.stage.name.lower()
        if org:
            context["overdue_count"] = temporary.filter_overdue(
                temporary.query_managed_expiries(context["me"], org)
            ).count
    return context


def _get_sections(request: Request) -> list[Section]:
    """Return the navigation tabs that are useful to this user, plus the current one."""
    current_path = request.path.split("/")[3]
    current_path, org = (
        _PARENT_SECTIONS.get(current_path, current_path),
        getattr(request, "org", None),
    )
    manages = org is not None and viewer_access.manages_anything(org)
    visible = {"requests": access_requests.are_enabled(), "review": manages, "changes": manages}
    pending = 0
    if org and visible["requests"]:
        pending = len(
            access_requests.get_inbox(request.sign_in.account, request.snapshot, org).to_decide
        )
    return [
        item._replace(
            current=item.path == current_path, pending=pending * (item.path == "requests")
        )
        for item in _SECTIONS
        if visible.get(item.path, True) or item.path == current_path
    ]
