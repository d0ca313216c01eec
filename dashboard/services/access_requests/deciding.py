"""Approving, denying and ignoring. An approval is the approver's own edit, with their token."""

from datetime import datetime, timedelta
from math import inf

from django.db import transaction
from django.utils import timezone
from msgspec import Struct
from msgspec.structs import replace

from dashboard.models import AccessRequest, Account, Expiry, SignIn
from dashboard.org import edits
from dashboard.org.access.paths import cell
from dashboard.org.model import Org
from dashboard.org.roles import BUILT_IN, Role, covers, strength
from dashboard.services import changes, connections, temporary
from dashboard.services.access_requests.asking import NotDone
from dashboard.services.access_requests.routing import repo_of, subject_of

State = AccessRequest.State


class Terms(Struct, frozen=True):
    """What is approved, which is never more than was asked for."""

    request: AccessRequest
    role: Role | None
    lasts: timedelta | None


def as_asked(request: AccessRequest) -> Terms:
    return Terms(request, request.role, request.lasts)


def roles_on_offer(org: Org, request: AccessRequest) -> list[Role]:
    """The one asked for, then lower ones that would still be a gain."""
    asked, team, repo = request.role, org.teams.get(request.team_id), repo_of(org, request)
    if asked is None or extended(org, request):
        return list(filter(None, [asked]))
    held = cell(org, team, repo.id).role if team and repo else None
    lower = (role for role in reversed(BUILT_IN.values()) if role.strength < asked.strength)
    return [asked, *(role for role in lower if not covers(held, role))]


def is_shorter(request: AccessRequest, lasts: timedelta) -> bool:
    if request.until:
        return timezone.now() + lasts < request.until
    return request.lasts is None or lasts < request.lasts


def extended(org: Org, request: AccessRequest) -> Expiry | None:
    """The end time that approving would move. If that has come, it is granted anew."""
    booked = temporary.booking(org, subject_of(org, request))
    return booked if booked and request.role in (None, booked.role) else None


def one_for_each_subject(org: Org, approved: list[Terms]) -> list[Terms]:
    """Of several for the same access, the strongest and then longest. It may answer the rest."""
    now = timezone.now()

    def reach(terms: Terms) -> tuple[int, float]:
        end = end_of(terms, now)
        return strength(terms.role), end.timestamp() if end else inf

    best = {subject_of(org, terms.request): terms for terms in sorted(approved, key=reach)}
    return [terms for terms in approved if terms in best.values()]


def end_of(terms: Terms, start: datetime) -> datetime | None:
    if terms.lasts is None:
        return terms.request.until
    now = timezone.now()
    end = (max(start, now) if terms.request.more_time else now).replace(microsecond=0) + terms.lasts
    return min(end, terms.request.until or end)


def edit_for(org: Org, terms: Terms) -> edits.Timed:
    request = terms.request
    team, subject = org.teams.get(request.team_id), subject_of(org, request)
    until = end_of(terms, timezone.now())
    if team and subject.repo_id:
        return replace(edits.set_repo_role(team, subject.repo_id, terms.role), until=until)
    if team and subject.person and not subject.person.outside:
        role = team.members.get(subject.person.id, "member")  # It never demotes.
        return replace(edits.set_membership(team, subject.person, role), until=until)
    missing = request.repo_name or request.account.login if team else request.team_name
    raise NotDone(f"There is no {missing} in {org.login} that you can see. If it is new, refresh.")


def extend(signed_in: SignIn, org: Org, terms: Terms, expiry: Expiry, note: str) -> None:
    ends_at = end_of(terms, expiry.ends_at)
    if ends_at and ends_at <= expiry.ends_at:
        raise NotDone("The access lasts that long already. Choose a longer time, or deny it.")
    try:
        temporary.change_end(expiry, signed_in, org, ends_at, reason=note, request=terms.request)
    except temporary.NotChanged as error:
        raise NotDone(str(error)) from None


def deny(signed_in: SignIn, org: Org, request: AccessRequest, note: str) -> None:
    """It sends nothing that GitHub could refuse, so the right is asked of GitHub first."""
    repo, github = repo_of(org, request), connections.github_for(signed_in)
    with connections.seat(signed_in.account_id):
        allowed = connections.may_grant(
            github, org, subject_of(org, request), repo.name if repo else ""
        )
    if not allowed:
        raise NotDone("GitHub no longer lets you grant this, so it is not yours to deny.")
    with transaction.atomic():
        if not AccessRequest.objects.filter(id=request.id, state=State.OPEN).update(
            state=State.DENIED, decided_at=timezone.now(), decided_by=signed_in.account, note=note
        ):
            raise NotDone(changes.already_settled(AccessRequest.objects.get(id=request.id)))
        changes.tell_of_decision(request, "denied")


def ignore(account: Account, request: AccessRequest) -> None:
    """Out of this person's inbox alone. Its author is told nothing."""
    request.ignored_by.add(account)
