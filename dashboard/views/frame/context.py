"""What every template is given."""

from functools import partial
from typing import Any, NamedTuple, cast

from django.conf import settings
from django.http import HttpRequest

from dashboard.services import snapshots, temporary
from dashboard.views.common import links
from dashboard.views.common.http import Request
from dashboard.views.frame import details


class Section(NamedTuple):
    path: str
    label: str
    symbol: str
    current: bool = False


_SECTIONS = [
    Section("teams", "Teams", "people"),
    Section("chart", "Chart", "workflow"),
    Section("grid", "Grid", "table"),
    Section("repos", "Repositories", "repo"),
    Section("people", "People", "person"),
    Section("review", "Review", "checklist"),
    Section("import", "Import", "upload"),
    Section("changes", "Changes", "history"),
]


def installation(request: HttpRequest) -> dict[str, Any]:
    """Context for every template."""
    context: dict[str, Any] = {"github": settings.GITHUB_HOST, "demo": bool(settings.DEMO_PERSONAS)}
    context["read_only"] = settings.READ_ONLY
    if signed_in := getattr(request, "sign_in", None):
        context["me"] = signed_in.account
        context["opened_orgs"] = partial(snapshots.opened_logins, signed_in)
    if snapshot := getattr(request, "snapshot", None):
        org = getattr(request, "org", None)
        login = org.login if org else snapshot.org_login
        context |= {"snapshot": snapshot, "org": org, "org_login": login}
        context |= {"base": links.org_url(login), "site_sections": partial(_sections, request.path)}
        context["page_fill"] = partial(details.state_of, cast(Request, request))
        if org:
            context["overdue_count"] = temporary.overdue(
                temporary.visible_to(context["me"], org)
            ).count
    return context


def _sections(address: str) -> list[Section]:
    here = address.split("/")[3].replace("new-team", "teams")
    return [section._replace(current=section.path == here) for section in _SECTIONS]
