"""What every template is given."""

from functools import partial
from typing import Any, NamedTuple, cast

from django.conf import settings
from django.http import HttpRequest

from dashboard.org.access import asking
from dashboard.org.model import Stage
from dashboard.services import access_requests, snapshots, temporary
from dashboard.views.common import links
from dashboard.views.common.http import Request
from dashboard.views.frame import details


class Section(NamedTuple):
    path: str
    label: str
    symbol: str
    current: bool = False
    waiting: int = 0


_SECTIONS = [
    Section("teams", "Teams", "people"),
    Section("chart", "Chart", "workflow"),
    Section("grid", "Grid", "table"),
    Section("repos", "Repositories", "repo"),
    Section("people", "People", "person"),
    Section("requests", "Requests", "inbox"),
    Section("review", "Review", "checklist"),
    Section("changes", "Changes", "history"),
]
_FILED_UNDER = {"new-team": "teams", "import": "changes", "history": "changes"}


def installation(request: HttpRequest) -> dict[str, Any]:
    """Context for every template."""
    context: dict[str, Any] = {"github": settings.GITHUB_HOST, "demo": bool(settings.DEMO_PERSONAS)}
    context["read_only"] = settings.READ_ONLY
    if signed_in := getattr(request, "sign_in", None):
        context["me"] = signed_in.account
        context["opened_orgs"] = context["my_access_in"] = partial(
            snapshots.opened_logins, signed_in
        )
    if snapshot := getattr(request, "snapshot", None):
        org = getattr(request, "org", None)
        login = org.login if org else snapshot.org_login
        context |= {"snapshot": snapshot, "org": org, "org_login": login, "my_access_in": [login]}
        context |= {
            "base": links.org_url(login),
            "site_sections": partial(_sections, cast(Request, request)),
        }
        context["page_fill"] = partial(details.state_of, cast(Request, request))
        if org and org.stage < Stage.COMPLETE and request.method == "GET":
            context["partial_stage"] = org.stage.name.lower()
        if org:
            context["overdue_count"] = temporary.overdue(
                temporary.visible_to(context["me"], org)
            ).count
    return context


def _sections(request: Request) -> list[Section]:
    """Those that are of use to this person, and the one that they are in."""
    here = request.path.split("/")[3]
    here, org = _FILED_UNDER.get(here, here), getattr(request, "org", None)
    manages = org is not None and asking.manages_anything(org)
    of_use = {"requests": access_requests.are_on(), "review": manages, "changes": manages}
    waiting = 0
    if org and of_use["requests"]:
        waiting = len(
            access_requests.inbox(request.sign_in.account, request.snapshot, org).to_decide
        )
    return [
        item._replace(current=item.path == here, waiting=waiting * (item.path == "requests"))
        for item in _SECTIONS
        if of_use.get(item.path, True) or item.path == here
    ]
