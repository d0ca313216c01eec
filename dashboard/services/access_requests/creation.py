"""Creating and withdrawing a request."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.utils import timezone
from msgspec import Struct

from dashboard.models import AccessRequest, Account, Change, ChangeRow
from dashboard.org.access import viewer_access
from dashboard.org.access.access_sources import get_team_access
from dashboard.org.model import Org, Repo, Team
from dashboard.org.planning.schedules import (
    Schedule,
    get_membership_schedule,
    lasts_until,
    list_team_schedules,
)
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
        return self.repo if isinstance(self.repo, Repo) else None

    @property
    def repo_name(self) -> str:
        return self.repo.name if isinstance(self.repo, Repo) else self.repo or ""


def are_enabled() -> bool:
    """Whether requests are enabled. They are off while read-only, as nobody could approve."""
    return bool(settings.REQUESTS and not settings.READ_ONLY)


def cannot_request(org: Org, wish: RequestInput) -> str:
    """Return why the viewer cannot make this request, or ""."""
    team, repo = wish.team, wish.seen_repo
    if wish.repo is None:
        if reason := viewer_access.explain_external_membership(team):
            return reason
        if _is_fulfilled(org, wish):
            return f"You are in {team.name} already{_for_that_long(wish)}."
    elif not viewer_access.is_viewer_in_team(org, team):
        return f"You can request access only for a team that you are in. Join {team.name} first."
    elif repo:
        held = get_team_access(org, team, repo.id)
        if _is_fulfilled(org, wish):
            role = held.role if covers(held.role, wish.role) else wish.role
            return f"{team.name} already has {role} on {repo.name}{_for_that_long(wish)}."
        weaker = strength(wish.role) < strength(held.role)
        if held.is_own and weaker and not covers(held.role, wish.role):
            return (
                f"A team has one role on a repository, so {wish.role} would replace "
                f"{held.role}, which is stronger."
            )
    return ""


def _list_schedules(org: Org, wish: RequestInput) -> list[Schedule]:
    """Return a schedule for each source of the access that is asked for, the direct one first."""
    endings, me = changes.load_expiries(org), org.people.get(org.viewer.id)
    if repo := wish.seen_repo:
        return list_team_schedules(org, wish.team, repo.id, endings)
    if me and wish.repo is None:
        return [get_membership_schedule(wish.team, me, endings)]
    return [Schedule()]


def _is_fulfilled(org: Org, wish: RequestInput) -> bool:
    return lasts_until(wish.role or "member", _list_schedules(org, wish), wish.until)


def _for_that_long(wish: RequestInput) -> str:
    return ", for that long" if wish.until else ""


def is_for_more_time(org: Org, wish: RequestInput) -> bool:
    """Whether the request is for access that they already have temporarily."""
    direct = _list_schedules(org, wish)[0]
    return direct.expiry is not None and wish.role in (None, direct.role)


def create_requests(
    account: Account, org: Org, wishes: Sequence[RequestInput]
) -> list[AccessRequest]:
    """Create all of the requests, or none if one is refused."""
    with transaction.atomic():
        # The lock makes one person's requests take turns, for the limits.
        Account.objects.select_for_update().get(id=account.id)
        mine = account.access_requests
        if mine.filter(state=State.OPEN).count() + len(wishes) > MOST_OPEN:
            raise RequestError(
                f"At most {MOST_OPEN} of your requests can be pending at once. Withdraw some first."
            )
        today = mine.filter(created_at__gt=timezone.now() - timedelta(days=1))
        if today.count() + len(wishes) > MOST_IN_A_DAY:
            raise RequestError(
                f"You can make {MOST_IN_A_DAY} requests in a day. Try again tomorrow."
            )
        return [_ask(account, org, wish) for wish in wishes]


def withdraw(request: AccessRequest) -> None:
    with transaction.atomic():
        if not request.withdraw():
            raise RequestError("That request can no longer be withdrawn.")
        unsent = request.rows.filter(result=Result.WAITING, change__state=Change.State.APPLYING)
        unsent.update(
            result=Result.CANCELLED, finished_at=timezone.now(), message="It was withdrawn."
        )


def _ask(account: Account, org: Org, wish: RequestInput) -> AccessRequest:
    if reason := cannot_request(org, wish):
        raise RequestError(reason)
    team, repo = wish.team, wish.seen_repo
    earlier = account.access_requests.filter(
        state__in=[State.OPEN, State.APPROVED],
        org_id=org.id,
        team_id=team.id,
        repo_name__iexact=wish.repo_name,
    )
    if earlier.exists():
        what = f"for {wish.repo_name} for {team.name}" if wish.repo else f"about {team.name}"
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
        repo_name=wish.repo_name,
        role_name=wish.role.name if wish.role else "",
        role_base=wish.role.base if wish.role else "",
        lasts=wish.lasts,
        until=wish.until,
        more_time=is_for_more_time(org, wish),
        reason=wish.reason,
    )
    notifications.queue_notification(_notice(account, wish), org.login, f"requests/{request.id}/")
    return request


def _notice(account: Account, wish: RequestInput) -> str:
    """Return the notification's text. It names only what every member can see."""
    team, repo = (
        wish.team.slug if wish.team.settings.privacy == "closed" else "a team",
        wish.seen_repo,
    )
    if wish.repo is None:
        return f"{account.login} requests to join {team}"
    where = repo.name if repo and repo.public else "a repository"
    return f"{account.login} requests access to {where} for {team}"
