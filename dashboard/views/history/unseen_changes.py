"""Builds the "Since you last looked" card on an owner's Teams page."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from django.utils import timezone

from dashboard.github.errors import GitHubError
from dashboard.models import HistoryAction
from dashboard.org.model import Org
from dashboard.services import connections, history
from dashboard.views.common.http import Request
from dashboard.views.history.entry_display import (
    EntryDisplay,
    Trend,
    build_entry_displays,
    build_trends,
)
from dashboard.views.history.owner_check import require_owner

MOST_SHOWN = 4
MAX_STOPS = 2


class UnseenChanges(NamedTuple):
    """The contents of the "Since you last looked" card."""

    as_of: datetime
    # Recent occasions when another owner turned history off or erased it, erasures first.
    stops: Sequence[HistoryAction]
    recording: bool = False
    rows: Sequence[EntryDisplay] = ()
    more: int = 0
    more_alerts: bool = False
    trends: Sequence[Trend] = ()
    problem: str = ""
    missing: str = ""


def get_unseen_changes(request: Request, org: Org) -> UnseenChanges | None:
    """Return the changes that an owner has not seen yet, for the card on the Teams page.

    Returns None if there is nothing to show or the user cannot be confirmed as an owner. The rest
    of the page works without the card.
    """
    if not org.viewer.owner:
        return None
    try:
        org_history, as_of, stops = (
            history.get_history(org.id),
            timezone.now(),
            _list_recent_stops(org),
        )
        if not (stops or (org_history and org_history.on)):
            return None
        require_owner(request, org)
        if not (org_history and org_history.on):
            return UnseenChanges(as_of, stops)
        unseen = history.list_unseen_entries(org_history, request.sign_in.account)
        rows = build_entry_displays(org, org_history, unseen[:MOST_SHOWN])
    except (
        history.NoHistory,
        history.NotAnOwner,
        connections.NotAMember,
        connections.TooManyConcurrentCalls,
        GitHubError,
    ):
        return None
    last, rest = history.list_checkpoints(org_history).last(), unseen[MOST_SHOWN:]
    return UnseenChanges(
        as_of,
        stops,
        recording=True,
        rows=rows,
        more=len(rest),
        more_alerts=has_alerts(rest),
        trends=build_trends(org_history),
        problem=org_history.problem,
        missing=last.missing if last else "",
    )


def has_alerts(items: Sequence[history.TimelineItem]) -> bool:
    """Return whether any of these timeline entries is flagged as risky."""
    return any(item.entry.effect.risks for item in items)


def _list_recent_stops(org: Org) -> list[HistoryAction]:
    """Return the recent occasions when another owner turned history off or erased it."""
    recent = history.list_actions(org.id).filter(
        kind__in=[HistoryAction.Kind.ERASED, HistoryAction.Kind.TURNED_OFF],
        at__gt=timezone.now() - history.UNSEEN_WINDOW,
    )
    by_others = recent.exclude(actor_id=org.viewer.id)
    return list(by_others.order_by("-erased_count", "-id")[:MAX_STOPS])
