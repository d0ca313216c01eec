"""What has changed since an owner last looked, for their landing page."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from django.utils import timezone

from dashboard.github.errors import GitHubError
from dashboard.models import HistoryAction
from dashboard.org.model import Org
from dashboard.services import connections, history
from dashboard.views.common.http import Request
from dashboard.views.history.admission import require_owner
from dashboard.views.history.rows import Row, rows_of
from dashboard.views.history.trends import Trend, trends

MOST_SHOWN = 4
MOST_STOPS = 2


class News(NamedTuple):
    as_of: datetime
    # The times that another owner turned history off or erased it lately, erasures first.
    stops: Sequence[HistoryAction]
    recording: bool = False
    rows: Sequence[Row] = ()
    more: int = 0
    more_alerts: bool = False
    trends: Sequence[Trend] = ()
    problem: str = ""
    missing: str = ""


def news(request: Request, org: Org) -> News | None:
    """None for anyone who is not seen to be an owner. The rest of the page stands without it."""
    if not org.viewer.owner:
        return None
    try:
        kept, as_of, stops = history.of(org.id), timezone.now(), _list_recent_stops(org)
        if not (stops or (kept and kept.on)):
            return None
        require_owner(request, org)
        if not (kept and kept.on):
            return News(as_of, stops)
        unseen = history.unseen(kept, request.sign_in.account)
        rows = rows_of(org, kept, unseen[:MOST_SHOWN])
    except (
        history.NoHistory,
        history.NotAnOwner,
        connections.NotAMember,
        connections.Full,
        GitHubError,
    ):
        return None
    last, rest = history.readings(kept).last(), unseen[MOST_SHOWN:]
    return News(
        as_of,
        stops,
        recording=True,
        rows=rows,
        more=len(rest),
        more_alerts=has_alerts(rest),
        trends=trends(kept),
        problem=kept.problem,
        missing=last.missing if last else "",
    )


def has_alerts(items: Sequence[history.Item]) -> bool:
    return any(item.entry.effect.risks for item in items)


def _list_recent_stops(org: Org) -> list[HistoryAction]:
    recent = history.list_actions(org.id).filter(
        kind__in=[HistoryAction.Kind.ERASED, HistoryAction.Kind.TURNED_OFF],
        at__gt=timezone.now() - history.NEW_FOR,
    )
    by_others = recent.exclude(actor_id=org.viewer.id)
    return list(by_others.order_by("-erased_count", "-id")[:MOST_STOPS])
