"""Creating and withdrawing a request, and the access that it asks for."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from msgspec import Struct

from dashboard.models import AccessRequest, Account, Change, ChangeRow
from dashboard.org.access import viewer_access
from dashboard.org.access.access_sources import get_team_access
from dashboard.org.edits import ScheduledExpiries, Subject
from dashboard.org.model import Org, Repo, Team
from dashboard.org.planning import schedules
from dashboard.org.planning.schedules import Schedule
from dashboard.org.roles import Role, covers, strength
from dashboard.services import changes, notifications

Result, State = ChangeRow.Result, AccessRequest.State

MOST_OPEN = 20
# Asking and withdrawing over and over would flood the channels.
MOST_IN_A_DAY = 60


class RequestError(Exception):
    """A request could not be created or decided. The message says why."""


class RequestInput(Struct, frozen=True):
    """What someone has entered in the request form."""

    team: Team
    # A name alone for one that the viewer cannot see, and None to join the team.
    repo: Repo | str | None = None
    role: Role | None = None
    lasts: timedelta | None = None
    until: datetime | None = None
    reason: str = ""

    @property
    def seen_repo(self) -> Repo | None:
        """The requested repository, unless the viewer cannot see it or is requesting to join."""
        return self.repo if isinstance(self.repo, Repo) else None

    @property
    def repo_name(self) -> str:
        return self.repo.name if isinstance(self.repo, Repo) else self.repo or ""


def are_enabled() -> bool:
    """Whether requests are enabled. They are off while read-only, as nobody could approve."""
    return bool(settings.REQUESTS and not settings.READ_ONLY)


def cannot_request(org: Org, wanted: RequestInput) -> str:
    """Return why the viewer cannot make this access request, or ""."""
    team, repo = wanted.team, wanted.seen_repo
    current = _list_current_roles(org, wanted)
    has_it = schedules.lasts_until(wanted.role or "member", current, wanted.until)
    that_long = ", for that long" if wanted.until else ""
    if wanted.repo is None:
        if reason := viewer_access.explain_external_membership(team):
            return reason
        if has_it:
            return f"You are in {team.name} already{that_long}."
    elif not viewer_access.is_viewer_in_team(org, team):
        return f"You can request access only for a team that you are in. Join {team.name} first."
    elif repo:
        held = get_team_access(org, team, repo.id)
        if has_it:
            role = held.role if covers(held.role, wanted.role) else wanted.role
            return f"{team.name} already has {role} on {repo.name}{that_long}."
        weaker = strength(wanted.role) < strength(held.role)
        if held.is_own and weaker and not covers(held.role, wanted.role):
            return (
                f"A team has one role on a repository, so {wanted.role} would replace "
                f"{held.role}, which is stronger."
            )
    return ""


def list_org_requests(account: Account, org: Org) -> QuerySet[AccessRequest]:
    """Return all of the organization's requests, whoever may see them."""
    here = AccessRequest.objects.filter(org_id=org.id, account__host=account.host)
    return here.select_related("account", "decided_by")


def list_schedules(org: Org, subject: Subject, expiries: ScheduledExpiries) -> list[Schedule]:
    """Return the roles over time that a team has on a repository, or a person has in a team.

    There is one result for each source of that access, and the direct one comes first.
    """
    team = org.teams.get(subject.team_id)
    if team and subject.repo_id:
        return schedules.list_team_schedules(org, team, subject.repo_id, expiries)
    if team and subject.person:
        return [schedules.get_membership_schedule(team, subject.person, expiries)]
    return [Schedule()]


def _list_current_roles(org: Org, wanted: RequestInput) -> list[Schedule]:
    """Return the roles over time that already give the access that the viewer is requesting."""
    me = org.people.get(org.viewer.id) if wanted.repo is None else None
    subject = Subject(wanted.team.id, wanted.seen_repo.id if wanted.seen_repo else None, me)
    return list_schedules(org, subject, changes.load_expiries(org))


def is_for_more_time(org: Org, wanted: RequestInput) -> bool:
    """Whether the viewer is requesting access that they already have temporarily."""
    direct = _list_current_roles(org, wanted)[0]
    return direct.expiry is not None and wanted.role in (None, direct.role)


def create_requests(
    account: Account, org: Org, inputs: Sequence[RequestInput]
) -> list[AccessRequest]:
    """Create all of these access requests, or none if one is refused."""
    with transaction.atomic():
        # The lock makes one person's requests take turns, for the limits.
        Account.objects.select_for_update().get(id=account.id)
        mine = account.access_requests
        if mine.filter(state=State.OPEN).count() + len(inputs) > MOST_OPEN:
            raise RequestError(
                f"At most {MOST_OPEN} of your requests can be pending at once. Withdraw some first."
            )
        today = mine.filter(created_at__gt=timezone.now() - timedelta(days=1))
        if today.count() + len(inputs) > MOST_IN_A_DAY:
            raise RequestError(
                f"You can make {MOST_IN_A_DAY} requests in a day. Try again tomorrow."
            )
        return [_create_request(account, org, wanted) for wanted in inputs]


def withdraw(request: AccessRequest) -> None:
    """Withdraw an access request, and cancel any approval of it that has not been sent."""
    with transaction.atomic():
        if not request.withdraw():
            raise RequestError("That request can no longer be withdrawn.")
        unsent = request.rows.filter(result=Result.WAITING, change__state=Change.State.APPLYING)
        unsent.update(
            result=Result.CANCELLED, finished_at=timezone.now(), message="It was withdrawn."
        )


def _create_request(account: Account, org: Org, wanted: RequestInput) -> AccessRequest:
    """Validate and save one access request, and queue a notification about it."""
    if reason := cannot_request(org, wanted):
        raise RequestError(reason)
    team, repo = wanted.team, wanted.seen_repo
    earlier = account.access_requests.filter(
        state__in=AccessRequest.UNSETTLED,
        org_id=org.id,
        team_id=team.id,
        repo_name__iexact=wanted.repo_name,
    )
    if earlier.exists():
        what = f"for {wanted.repo_name} for {team.name}" if wanted.repo else f"about {team.name}"
        raise RequestError(
            f"You already have a request {what}. To change that request, withdraw it first."
        )
    request = AccessRequest.objects.create(
        account=account,
        org_id=org.id,
        org_login=org.login,
        team_id=team.id,
        team_name=team.name,
        repo_id=repo.id if repo else None,
        repo_name=wanted.repo_name,
        role_name=wanted.role.name if wanted.role else "",
        role_base=wanted.role.base if wanted.role else "",
        lasts=wanted.lasts,
        until=wanted.until,
        more_time=is_for_more_time(org, wanted),
        reason=wanted.reason,
    )
    title = _build_notification(account, wanted)
    notifications.queue_notification(title, org.login, f"requests/{request.id}/")
    return request


def _build_notification(account: Account, wanted: RequestInput) -> str:
    """Return the text that announces a new request. It names only what every member can see."""
    team = wanted.team.slug if wanted.team.settings.privacy == "closed" else "a team"
    repo = wanted.seen_repo
    if wanted.repo is None:
        return f"{account.login} requests to join {team}"
    where = repo.name if repo and repo.public else "a repository"
    return f"{account.login} requests access to {where} for {team}"
