"""Who may see and decide each request, going by their own access."""

from datetime import timedelta
from typing import NamedTuple
from uuid import UUID

from django.db.models import Q
from django.utils import timezone

from dashboard.models import AccessRequest, Account, Snapshot
from dashboard.org.access import permissions
from dashboard.org.model import Org, Stage
from dashboard.org.roles import ADMIN
from dashboard.services.access_requests.closing import close_unneeded
from dashboard.services.access_requests.creation import list_org_requests

State = AccessRequest.State

NEWS_FOR = timedelta(days=3)
MOST_PAST = 20


class Inbox(NamedTuple):
    """The pending access requests that the viewer may decide, and those that they made."""

    to_decide: list[AccessRequest]
    mine: list[AccessRequest]


def get_inbox(account: Account, snapshot: Snapshot, org: Org) -> Inbox:
    """Return the pending requests that the viewer made or may decide, oldest first."""
    if org.stage < Stage.ACCESS:
        return Inbox([], [])
    unsettled = list_org_requests(account, org).filter(state__in=AccessRequest.UNSETTLED)
    oldest_first = unsettled.exclude(ignored_by=account).order_by("created_at")
    seen = [r for r in oldest_first if may_see(account, org, r)]
    waiting = close_unneeded(snapshot, org, seen)
    return Inbox(
        [r for r in waiting if r.account_id != account.id and r.state == State.OPEN],
        [r for r in waiting if r.account_id == account.id],
    )


def list_past_requests(account: Account, org: Org) -> list[AccessRequest]:
    """Return finished requests that the viewer made, decided or ignored. Owners get all of them."""
    is_past = ~Q(state__in=AccessRequest.UNSETTLED) | Q(ignored_by=account)
    settled = list_org_requests(account, org).filter(is_past)
    if not org.viewer.owner:
        settled = settled.filter(Q(account=account) | Q(decided_by=account) | Q(ignored_by=account))
    return [r for r in settled.distinct()[:MOST_PAST] if may_see(account, org, r)]


def list_recently_decided(account: Account, org: Org) -> list[AccessRequest]:
    """Return the viewer's own requests that were decided in the last few days."""
    lately = list_org_requests(account, org).filter(decided_at__gt=timezone.now() - NEWS_FOR)
    return list(lately.filter(account=account).exclude(state=State.WITHDRAWN)[:MOST_PAST])


def find_request(account: Account, snapshot: Snapshot, org: Org, key: UUID) -> AccessRequest | None:
    """Return a request, or None if it does not exist or the viewer may not see it."""
    request = list_org_requests(account, org).filter(id=key).first()
    if request is None or not may_see(account, org, request):
        return None
    if not close_unneeded(snapshot, org, [request]):
        request.refresh_from_db()
    return request


def list_orgs_with_requests(account: Account) -> set[str]:
    """Return the lowercase names of organizations that have pending or newly decided requests."""
    news = Q(account=account, decided_at__gt=timezone.now() - NEWS_FOR)
    found = AccessRequest.objects.filter(Q(state=State.OPEN) | news, account__host=account.host)
    return {login.lower() for login in found.order_by().values_list("org_login", flat=True)}


def may_see(account: Account, org: Org, request: AccessRequest) -> bool:
    """Whether the viewer made this access request, or has the right to approve or deny it."""
    if request.account_id == account.id or org.viewer.owner:
        return True
    if (team := org.teams.get(request.team_id)) is None:
        return False
    if not request.repo_name:
        return permissions.can_manage_team(org, team)
    repo = request.find_repo(org)
    return repo is not None and repo.viewer_role == ADMIN
