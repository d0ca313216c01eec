"""Whose a request is to see and to decide, by their own snapshot, and when it closes by itself."""

from datetime import timedelta
from typing import NamedTuple
from uuid import UUID

from django.db.models import Q, QuerySet
from django.utils import timezone

from dashboard.models import AccessRequest, Account, ChangeRow, Snapshot
from dashboard.org.access import asking, authority
from dashboard.org.access.paths import cell
from dashboard.org.edits import Subject
from dashboard.org.model import Org, Repo, Stage
from dashboard.org.roles import ADMIN, covers
from dashboard.services import snapshots, temporary

State = AccessRequest.State

LAPSES_AFTER = timedelta(days=14)
NEWS_FOR = timedelta(days=3)
MOST_PAST = 20
_UNSETTLED = (State.OPEN, State.APPROVED)


class Inbox(NamedTuple):
    to_decide: list[AccessRequest]
    mine: list[AccessRequest]


class _Moot(NamedTuple):
    why: str
    # The rows of the log that would have made it so.
    cause: Q | None = None


def inbox(account: Account, snapshot: Snapshot, org: Org) -> Inbox:
    """What is waiting, oldest first."""
    if org.stage < Stage.ACCESS:
        return Inbox([], [])
    unsettled = _in_org(account, org).filter(state__in=_UNSETTLED).exclude(ignored_by=account)
    seen = [r for r in unsettled.order_by("created_at") if _may_see(account, org, r)]
    waiting = [request for request in seen if not _close_if_moot(snapshot, org, request)]
    return Inbox(
        [r for r in waiting if r.account_id != account.id and r.state == State.OPEN],
        [r for r in waiting if r.account_id == account.id],
    )


def past(account: Account, org: Org) -> list[AccessRequest]:
    """The viewer's own, and those that they decided or ignored. Owners see all."""
    settled = _in_org(account, org).filter(~Q(state__in=_UNSETTLED) | Q(ignored_by=account))
    if not org.viewer.owner:
        settled = settled.filter(Q(account=account) | Q(decided_by=account) | Q(ignored_by=account))
    return [r for r in settled.distinct()[:MOST_PAST] if _may_see(account, org, r)]


def lately_settled(account: Account, org: Org) -> list[AccessRequest]:
    """The viewer's own whose answer may be news to them."""
    lately = _in_org(account, org).filter(decided_at__gt=timezone.now() - NEWS_FOR)
    return list(lately.filter(account=account).exclude(state=State.WITHDRAWN)[:MOST_PAST])


def find(account: Account, snapshot: Snapshot, org: Org, key: UUID) -> AccessRequest | None:
    """None alike for one that does not exist and one that is not theirs to see."""
    request = _in_org(account, org).filter(id=key).first()
    if request is None or not _may_see(account, org, request):
        return None
    if _close_if_moot(snapshot, org, request):
        request.refresh_from_db()
    return request


def any_waiting_in(account: Account) -> set[str]:
    """The organisations, in lower case, that are worth reading for this person's home page."""
    news = Q(account=account, decided_at__gt=timezone.now() - NEWS_FOR)
    found = AccessRequest.objects.filter(Q(state=State.OPEN) | news, account__host=account.host)
    return {login.lower() for login in found.order_by().values_list("org_login", flat=True)}


def repo_of(org: Org, request: AccessRequest) -> Repo | None:
    if request.by_typed_name:
        return org.repo_by_name(request.repo_name)
    return org.repos.get(request.repo_id or 0)


def subject_of(org: Org, request: AccessRequest) -> Subject:
    if not request.repo_name:
        return Subject(request.team_id, person=org.people.get(request.account.github_id))
    repo = repo_of(org, request)
    return Subject(request.team_id, repo.id) if repo else Subject()


def may_decide(account: Account, org: Org, request: AccessRequest) -> bool:
    team = org.teams.get(request.team_id)
    if request.account_id == account.id:
        return False
    if org.viewer.owner or team is None:
        return org.viewer.owner
    if not request.repo_name:
        return authority.administers(org, team)
    repo = repo_of(org, request)
    return repo is not None and repo.viewer_role == ADMIN


def lapse_old() -> None:
    now = timezone.now()
    late = Q(created_at__lte=now - LAPSES_AFTER) | Q(until__lte=now)
    AccessRequest.objects.filter(late, state=State.OPEN).update(
        state=State.LAPSED, decided_at=now, outcome="Nobody decided it in time."
    )


def _in_org(account: Account, org: Org) -> QuerySet[AccessRequest]:
    here = AccessRequest.objects.filter(org_id=org.id, account__host=account.host)
    return here.select_related("account", "decided_by")


def _may_see(account: Account, org: Org, request: AccessRequest) -> bool:
    return request.account_id == account.id or may_decide(account, org, request)


def _close_if_moot(snapshot: Snapshot, org: Org, request: AccessRequest) -> bool:
    if request.state != State.OPEN:
        return False
    now = timezone.now()
    if request.created_at <= now - LAPSES_AFTER or (request.until and request.until <= now):
        lapse_old()
        return True
    moot = _why_moot(org, request) if snapshot.whole else None
    if moot is None:
        return False
    if not _knows_what_came_after(snapshot, request, moot):
        if not snapshot.reading and not snapshot.problem:
            snapshots.mark_outdated(snapshot)
        return False
    waiting = AccessRequest.objects.filter(id=request.id, state=State.OPEN)
    return bool(waiting.update(state=State.CLOSED, decided_at=now, outcome=moot.why))


def _knows_what_came_after(snapshot: Snapshot, request: AccessRequest, moot: _Moot) -> bool:
    """A snapshot from before the request proves nothing, but for what its own edits brought."""
    if snapshot.read_at and snapshot.read_at > request.created_at:
        return True
    since = ChangeRow.objects.filter(
        change__sign_in=snapshot.sign_in_id,
        result=ChangeRow.Result.DONE,
        finished_at__gt=request.created_at,
    )
    return moot.cause is not None and since.filter(moot.cause).exists()


def _why_moot(org: Org, request: AccessRequest) -> _Moot | None:
    """The author reads this, so it says nothing that they could not find out."""
    login, team, name = request.account.login, org.teams.get(request.team_id), request.team_name
    author, repo = org.people.get(request.account.github_id), repo_of(org, request)
    in_team = Q(team_id=request.team_id)
    their_place = in_team & Q(target=Subject(person=author).target)
    if author is None or author.outside:
        return _Moot(f"{login} has left {org.login}.")
    if team is None:
        hidden = "" if org.viewer.owner else ", or made secret"
        deletion = in_team & Q(edit_data__type="delete_team")
        return _Moot(f"{name} has been deleted{hidden}.", deletion)
    if not request.repo_name:
        if author.id in team.members and _lasts_long_enough(org, request):
            return _Moot(f"{login} is in {name} now.", their_place)
        return _Moot(why) if (why := asking.joins_elsewhere(team)) else None
    if all(t.roster for t in org.subtree(team)) and author.id not in org.all_members(team):
        return _Moot(f"{login} is no longer in {name}.", their_place)
    if repo and covers(cell(org, team, repo.id).role, request.role):
        given = _Moot(f"{name} has been given that access another way.", Q(repo_id=repo.id))
        return given if _lasts_long_enough(org, request) else None
    if request.repo_id and not repo and org.viewer.owner and org.viewer.token_sees_all:
        return _Moot(f"{request.repo_name} has been deleted or moved.")
    return None


def _lasts_long_enough(org: Org, request: AccessRequest) -> bool:
    """Having it for now is no answer to someone who asked for longer."""
    ends_at = temporary.loses_at(org, subject_of(org, request), request.role)
    if ends_at is None or (request.more_time and request.lasts):
        return ends_at is None
    asked = request.created_at + request.lasts if request.lasts else request.until
    return asked is not None and asked <= ends_at
