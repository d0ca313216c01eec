"""Queries of the temporary access that someone may see."""

from datetime import datetime, timedelta
from typing import NamedTuple

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from dashboard.models import Account, Expiry
from dashboard.org.access import viewer_access
from dashboard.org.access.access_sources import get_team_access
from dashboard.org.edits import NO_TEAM, Subject
from dashboard.org.model import Org, Person, Repo, Team
from dashboard.org.roles import Role
from dashboard.services import notifications

# The worker needs a moment, in which the access is not yet called overdue.
GRACE = timedelta(minutes=2)


def visible_to(account: Account, org: Org) -> QuerySet[Expiry]:
    """Return the expiries that the viewer may manage: all for an owner, or those they granted."""
    in_org = Expiry.objects.filter(org_id=org.id, account__host=account.host)
    return (in_org if org.viewer.owner else in_org.filter(account=account)).select_related(
        "account", "granted_by"
    )


def _concerning(account: Account, org: Org) -> QuerySet[Expiry]:
    """Return the expiries whose time the viewer may see: those they manage or that affect them."""
    teams = [team.id for team in viewer_access.list_viewer_teams(org)]
    held = Q(target__endswith=f"person:{org.viewer.id}") | Q(
        team_id__in=teams, target__startswith="repo:"
    )
    in_org = Expiry.objects.filter(org_id=org.id, account__host=account.host)
    return in_org if org.viewer.owner else in_org.filter(held | Q(account=account))


class TemporaryAccess(NamedTuple):
    team: Team | None
    repo: Repo | None
    role: Role | str
    ends_at: datetime


def held_by_viewer(account: Account, org: Org) -> list[TemporaryAccess]:
    """Return the viewer's own temporary access, soonest to expire first."""
    mine, found = {team.id: team for team in viewer_access.list_viewer_teams(org)}, []
    for expiry in _concerning(account, org).filter(team_id__in=[*mine, NO_TEAM]):
        subject, team = expiry.restore.subject, mine.get(expiry.team_id)
        repo = org.repos.get(subject.repo_id or 0)
        if team is None:
            if repo and subject.person and subject.person.id == org.viewer.id:
                found.append(TemporaryAccess(None, repo, str(expiry.role), expiry.ends_at))
        elif repo and (role := get_team_access(org, team, repo.id).role):
            found.append(TemporaryAccess(team, repo, role, expiry.ends_at))
        elif subject.person and subject.person.id == org.viewer.id in team.members:
            found.append(TemporaryAccess(team, None, team.members[org.viewer.id], expiry.ends_at))
    return found


def list_orgs_with_expiries(account: Account) -> set[str]:
    """Return the lowercase names of the organizations that have any temporary access."""
    pending = Expiry.objects.filter(account__host=account.host).order_by()
    return {login.lower() for login in pending.values_list("org_login", flat=True).distinct()}


def report_overdue() -> None:
    """Send one notification for each overdue expiry, without naming its team or repository."""
    for expiry in overdue(Expiry.objects.filter(noticed_overdue=False)).select_related("account"):
        with transaction.atomic():
            unnoticed = Expiry.objects.filter(id=expiry.id, noticed_overdue=False)
            if unnoticed.update(noticed_overdue=True):
                title = f"Temporary access that {expiry.account.login} granted is overdue"
                notifications.queue_notification(title, expiry.org_login, "changes/temporary/")


def overdue(expiries: QuerySet[Expiry]) -> QuerySet[Expiry]:
    now = timezone.now()
    return expiries.filter(Q(ends_at__lte=now - GRACE) | (Q(ends_at__lte=now) & ~Q(problem="")))


def get_team_expiry_times(
    account: Account, org: Org, team_id: int, kind: str
) -> dict[int, datetime]:
    """Return a team's expiry times by repository or person id. `kind` is "repo" or "person"."""
    found = _concerning(account, org).filter(team_id=team_id, target__startswith=kind)
    return {
        int(target.partition(":")[2]): end for target, end in found.values_list("target", "ends_at")
    }


def get_repo_expiry_times(account: Account, org: Org, repo_id: int) -> dict[int, datetime]:
    """Return when each team's role on a repository expires, by team id."""
    found = _concerning(account, org).filter(target=f"repo:{repo_id}")
    return dict(found.values_list("team_id", "ends_at"))


def get_subject_expiry_times(
    account: Account, org: Org, subject: Subject
) -> dict[tuple[int, str], datetime]:
    """Return the expiry times of a person, or of a repository's collaborators, by `Subject.key`."""
    about = Q(target__endswith=subject.target) | Q(target__startswith=f"{subject.target},")
    found = _concerning(account, org).filter(about)
    return {(expiry.team_id, expiry.target): expiry.ends_at for expiry in found}


def count_expiries_granted_by(org: Org, person: Person) -> int:
    """Count the expiries that would be ended with this person's token."""
    return Expiry.objects.filter(org_id=org.id, account__github_id=person.id).count()
