"""The temporary access that someone may see."""

from datetime import datetime, timedelta

from django.db.models import Q, QuerySet
from django.utils import timezone

from dashboard.models import Account, Expiry
from dashboard.org.model import Org

# The worker needs a moment, in which the access is not yet called overdue.
GRACE = timedelta(minutes=2)


def visible_to(account: Account, org: Org) -> QuerySet[Expiry]:
    """Those who granted it and the owners see it."""
    in_org = Expiry.objects.filter(org_id=org.id, account__host=account.host)
    return (in_org if org.viewer.owner else in_org.filter(account=account)).select_related(
        "account", "granted_by"
    )


def overdue(expiries: QuerySet[Expiry]) -> QuerySet[Expiry]:
    now = timezone.now()
    return expiries.filter(Q(ends_at__lte=now - GRACE) | (Q(ends_at__lte=now) & ~Q(problem="")))


def end_times_in_team(account: Account, org: Org, team_id: int, kind: str) -> dict[int, datetime]:
    """By the id of each "repo" or "person"."""
    found = visible_to(account, org).filter(team_id=team_id, target__startswith=kind)
    return {
        int(target.partition(":")[2]): end for target, end in found.values_list("target", "ends_at")
    }


def end_times_on_repo(account: Account, org: Org, repo_id: int) -> dict[int, datetime]:
    """By team id."""
    found = visible_to(account, org).filter(target=f"repo:{repo_id}")
    return dict(found.values_list("team_id", "ends_at"))
