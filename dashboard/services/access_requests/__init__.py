"""Requesting access, and deciding other people's requests."""

from dashboard.services.access_requests.asking import (
    MOST_OPEN,
    NotDone,
    Wish,
    are_on,
    ask,
    cannot_ask,
    is_for_more_time,
    withdraw,
)
from dashboard.services.access_requests.closing import list_closed_by, plan_reopening
from dashboard.services.access_requests.deciding import (
    Terms,
    deny,
    ignore,
    is_shorter,
    one_for_each_subject,
    plan_approval,
    roles_on_offer,
)
from dashboard.services.access_requests.routing import (
    Inbox,
    any_waiting_in,
    find,
    inbox,
    lately_settled,
    may_see,
    past,
)
from dashboard.services.access_requests.subjects import in_org, repo_of

__all__ = [
    "MOST_OPEN",
    "Inbox",
    "NotDone",
    "Terms",
    "Wish",
    "any_waiting_in",
    "are_on",
    "ask",
    "cannot_ask",
    "deny",
    "find",
    "ignore",
    "in_org",
    "inbox",
    "is_for_more_time",
    "is_shorter",
    "lately_settled",
    "list_closed_by",
    "may_see",
    "one_for_each_subject",
    "past",
    "plan_approval",
    "plan_reopening",
    "repo_of",
    "roles_on_offer",
    "withdraw",
]
