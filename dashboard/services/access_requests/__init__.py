"""Requesting access, and deciding other people's requests."""

from dashboard.services.access_requests.closing import list_closed_by, plan_reopening
from dashboard.services.access_requests.creation import (
    MOST_OPEN,
    RequestError,
    RequestInput,
    are_enabled,
    cannot_request,
    create_requests,
    is_for_more_time,
    list_org_requests,
    withdraw,
)
from dashboard.services.access_requests.decisions import (
    ApprovedGrant,
    deny,
    list_approvable_roles,
    plan_approval,
    plan_approvals,
)
from dashboard.services.access_requests.visibility import (
    find_request,
    get_inbox,
    list_orgs_with_requests,
    list_past_requests,
    list_recently_decided,
    may_see,
)

__all__ = [
    "MOST_OPEN",
    "ApprovedGrant",
    "RequestError",
    "RequestInput",
    "are_enabled",
    "cannot_request",
    "create_requests",
    "deny",
    "find_request",
    "get_inbox",
    "is_for_more_time",
    "list_approvable_roles",
    "list_closed_by",
    "list_org_requests",
    "list_orgs_with_requests",
    "list_past_requests",
    "list_recently_decided",
    "may_see",
    "plan_approval",
    "plan_approvals",
    "plan_reopening",
    "withdraw",
]
