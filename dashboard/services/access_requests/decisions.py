"""Approving and denying. An approval is the approver's own edit, with their token."""

from datetime import datetime, timedelta
from math import inf

from django.db import transaction
from django.utils import timezone
from msgspec import Struct

from dashboard.models import AccessRequest, SignIn
from dashboard.org.access import permissions
from dashboard.org.access.access_sources import get_team_access
from dashboard.org.edits import AnyRole, Edit, ScheduledExpiries, ScheduledExpiry, Timed
from dashboard.org.model import Certainty, Org
from dashboard.org.planning import schedules
from dashboard.org.planning.schedules import Schedule
from dashboard.org.roles import BUILT_IN, Role, covers, strength
from dashboard.services import changes, connections
from dashboard.services.access_requests.creation import RequestError, list_schedules


class ApprovedGrant(Struct, frozen=True):
    """The role and duration that an approver chose. They are never more than was requested."""

    request: AccessRequest
    role: Role | None
    lasts: timedelta | None


def list_approvable_roles(org: Org, request: AccessRequest) -> list[Role]:
    """Return the requested role, then the lower roles that the team does not have yet."""
    asked, team, repo = request.role, org.teams.get(request.team_id), request.find_repo(org)
    if asked is None:
        return []
    held = get_team_access(org, team, repo.id).role if team and repo else None
    lower = (role for role in reversed(BUILT_IN.values()) if role != asked and covers(asked, role))
    return [asked, *(role for role in lower if not covers(held, role))]


def plan_approvals(
    org: Org, approved: list[ApprovedGrant]
) -> tuple[list[tuple[Edit, changes.Approval]], list[str]]:
    """Plan the approval of several access requests. Also return a note for each one skipped.

    Of those for the same access, only the strongest, then longest, is approved.
    """
    now, expiries = timezone.now(), changes.load_expiries(org)

    def rank(terms: ApprovedGrant) -> tuple[int, float]:
        end = _compute_expiration(terms, now)
        return strength(terms.role), end.timestamp() if end else inf

    best = {terms.request.find_subject(org): terms for terms in sorted(approved, key=rank)}
    planned, notes = [], []
    for terms in approved:
        skipped = f"The request of {terms.request.account.login} is not approved"
        if terms not in best.values():
            notes.append(f"{skipped}: another request that you selected is for the same access.")
            continue
        try:
            planned.append(plan_approval(org, terms, expiries))
        except RequestError as error:
            if len(best) == 1:
                raise
            notes.append(f"{skipped}. {error}")
    return planned, notes


def _compute_expiration(terms: ApprovedGrant, start: datetime) -> datetime | None:
    """Return when approved access expires. A request for more time runs from `start`."""
    if terms.lasts is None:
        return terms.request.until
    now = timezone.now()
    end = (max(start, now) if terms.request.more_time else now).replace(microsecond=0) + terms.lasts
    return min(end, terms.request.until or end)


def plan_approval(
    org: Org, terms: ApprovedGrant, expiries: ScheduledExpiries
) -> tuple[Edit, changes.Approval]:
    """Return the edit that grants an approved access request, and a record of the approval.

    A stronger role that is temporary stays until it expires, and the approved role follows it. A
    weaker one that would have lasted longer comes back afterwards.
    """
    request, role = terms.request, terms.role or "member"
    team, subject = org.teams.get(request.team_id), request.find_subject(org)
    if team is None or not (subject.repo_id or (subject.person and not subject.person.outside)):
        missing = request.repo_name or request.account.login if team else request.team_name
        raise RequestError(
            f"There is no {missing} in {org.login} that you can see. If it is new, refresh."
        )
    sources = list_schedules(org, subject, expiries)
    held = any(schedules.allows(source.role, role) for source in sources)
    present_end = schedules.find_expiry_of(role, sources) if held else None
    until = _compute_expiration(terms, present_end or timezone.now())
    if schedules.lasts_until(role, sources, until):
        raise RequestError("The access lasts that long already. Choose a longer time, or deny it.")
    direct = (team.grants or {}).get(subject.repo_id or 0)
    if direct and direct.certainty is Certainty.HIDDEN and sources[0].expiry is None:
        raise RequestError(
            f"GitHub hides the direct role of {team.name} on this repository, because the team "
            "inherits an equal or higher one. Approving could lower it. Approve once the inherited "
            "role is gone, or set the role on the team's page."
        )
    approved = Schedule(role, ScheduledExpiry(until, None) if until else None)
    wanted = schedules.combine_schedules([sources[0], approved], _choose_role)
    if subject.person:
        edit = schedules.plan_membership(team, subject.person, wanted, expiries)
    else:
        edit = schedules.plan_grant(team, subject.repo_id or 0, wanted, expiries)
    # A duration runs from when the edit is sent, unless it extends access that is there.
    sets_expiration = isinstance(edit, Timed) and edit.until == until
    lasts = terms.lasts if sets_expiration and not (held and request.more_time) else None
    return edit, changes.Approval(request, str(terms.role or ""), until, lasts)


def _choose_role(held: AnyRole, approved: AnyRole) -> AnyRole:
    """Return the held role if it includes the approved one, and otherwise the approved one."""
    return held if schedules.allows(held, approved) else approved


def deny(signed_in: SignIn, org: Org, request: AccessRequest, note: str) -> None:
    """Deny a request, after asking GitHub whether the viewer could still grant it."""
    if reason := permissions.cannot_write(org):
        raise RequestError(reason)
    repo, subject = request.find_repo(org), request.find_subject(org)
    github = connections.get_github_client(signed_in)
    with connections.github_slot(signed_in.account_id):
        allowed = connections.may_grant(github, org, subject, repo.name if repo else "")
    if not allowed:
        raise RequestError("GitHub no longer lets you grant this, so you cannot deny it.")
    with transaction.atomic():
        if not request.deny(signed_in.account, note):
            raise RequestError(request.describe_decision())
        changes.notify_decision(request, "denied")
