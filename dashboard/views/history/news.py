"""What has changed since an owner last looked, for their landing page."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from django.utils import timezone

from dashboard.github.errors import GitHubError
from dashboard.org.model import Org
from dashboard.services import connections, history
from dashboard.views.common.http import Request
from dashboard.views.history.admission import require_owner
from dashboard.views.history.rows import Row, rows_of
from dashboard.views.history.trends import Trend, trends

MOST_SHOWN = 4


class News(NamedTuple):
    rows: Sequence[Row]
    more: int
    trends: Sequence[Trend]
    problem: str
    missing: str
    as_of: datetime


def news(request: Request, org: Org) -> News | None:
    """None for anyone who is not seen to be an owner. The rest of the page stands without it."""
    try:
        kept, as_of = history.of(org.id) if org.viewer.owner else None, timezone.now()
        if not (kept and kept.on):
            return None
        require_owner(request, org)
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
    last = history.readings(kept).last()
    missing = last.missing if last else ""
    return News(rows, len(unseen) - len(rows), trends(kept), kept.problem, missing, as_of)
