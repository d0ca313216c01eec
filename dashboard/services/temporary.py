"""Lists temporary access, and ends it: on time with the granter's token, or early on request."""

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from django.conf import settings
from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone
from msgspec.structs import replace

from dashboard.github.errors import BadCredentials, RateLimited, Unavailable
from dashboard.models import Account, Change, ChangeRow, Expiry, SignIn
from dashboard.org.access import permissions, viewer_access
from dashboard.org.access.access_sources import get_team_access
from dashboard.org.edits import NO_TEAM, Edit, SetCollaboratorRole, SetRepoRole, Subject
from dashboard.org.model import Grant, Org, Person, Repo, Team
from dashboard.org.planning.plans import sort_edits
from dashboard.org.planning.preview import PreviewStep
from dashboard.org.roles import READ, Role, built_in_role
from dashboard.services import accounts, changes, connections, notifications

# The worker needs a moment, in which the access is not yet called overdue.
GRACE = timedelta(minutes=2)
logger = logging.getLogger(__name__)

FIRST_RETRY = timedelta(minutes=1)
LONGEST_RETRY = timedelta(hours=1)


def _query_org_expiries(account: Account, org: Org) -> QuerySet[Expiry]:
    return Expiry.objects.filter(org_id=org.id, account__host=account.host)


def query_managed_expiries(account: Account, org: Org) -> QuerySet[Expiry]:
    """Return the expirations that the viewer may change: all for an owner, or those they set."""
    in_org = _query_org_expiries(account, org).select_related("account", "granted_by")
    return in_org if org.viewer.owner else in_org.filter(account=account)


def _query_visible_expiries(account: Account, org: Org) -> QuerySet[Expiry]:
    """Return the expirations that the viewer may see: those they may change or that affect them."""
    teams = [team.id for team in viewer_access.list_viewer_teams(org)]
    held = Q(target__endswith=f"person:{org.viewer.id}")
    held |= Q(team_id__in=teams, target__startswith="repo:")
    in_org = _query_org_expiries(account, org)
    return in_org if org.viewer.owner else in_org.filter(held | Q(account=account))


class TemporaryAccess(NamedTuple):
    """A person's temporary team membership, or temporary role on a repository."""

    team: Team | None
    repo: Repo | None
    role: Role | str
    ends_at: datetime


def list_viewer_access(account: Account, org: Org) -> list[TemporaryAccess]:
    """Return the viewer's own temporary access, soonest to expire first."""
    mine, found = {team.id: team for team in viewer_access.list_viewer_teams(org)}, []
    for expiry in _query_visible_expiries(account, org).filter(team_id__in=[*mine, NO_TEAM]):
        subject, team = expiry.restoring_edit.subject, mine.get(expiry.team_id)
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
    """Send one notification for each temporary access that expired but was not removed.

    It names neither the team nor the repository.
    """
    for expiry in filter_overdue(Expiry.objects.filter(noticed_overdue=False)).select_related(
        "account"
    ):
        with transaction.atomic():
            unnoticed = Expiry.objects.filter(id=expiry.id, noticed_overdue=False)
            if unnoticed.update(noticed_overdue=True):
                title = f"Temporary access that {expiry.account.login} granted is overdue"
                notifications.queue_notification(title, expiry.org_login, "changes/temporary/")


def filter_overdue(expiries: QuerySet[Expiry]) -> QuerySet[Expiry]:
    """Keep the temporary access that has expired but has not been removed."""
    now = timezone.now()
    return expiries.filter(Q(ends_at__lte=now - GRACE) | (Q(ends_at__lte=now) & ~Q(problem="")))


def get_team_expiry_times(
    account: Account, org: Org, team_id: int, kind: Literal["repo", "person"]
) -> dict[int, datetime]:
    """Return when a team's temporary repository roles or memberships expire, by their id."""
    found = _query_visible_expiries(account, org).filter(team_id=team_id, target__startswith=kind)
    times = found.values_list("target", "ends_at")
    return {int(target.partition(":")[2]): ends_at for target, ends_at in times}


def get_repo_expiry_times(account: Account, org: Org, repo_id: int) -> dict[int, datetime]:
    """Return when each team's role on a repository expires, by team id."""
    found = _query_visible_expiries(account, org).filter(target=f"repo:{repo_id}")
    return dict(found.values_list("team_id", "ends_at"))


def get_subject_expiry_times(
    account: Account, org: Org, subject: Subject
) -> dict[tuple[int, str], datetime]:
    """Return when a person's temporary access, or that of a repository's collaborators, expires.

    The result is keyed by `Subject.key`.
    """
    about = Q(target__endswith=subject.target) | Q(target__startswith=f"{subject.target},")
    found = _query_visible_expiries(account, org).filter(about)
    return {(expiry.team_id, expiry.target): expiry.ends_at for expiry in found}


def count_expiries_granted_by(org: Org, person: Person) -> int:
    """Count the temporary grants that this person made, which their token would end."""
    return Expiry.objects.filter(org_id=org.id, account__github_id=person.id).count()


def claim_due_expiries() -> list[list[Expiry]]:
    """Claim the expired temporary access for this worker, and schedule a retry in case it fails.

    Returns them grouped by granter and organization.
    """
    now = timezone.now()
    groups: dict[tuple[int, int], list[Expiry]] = {}
    for expiry in Expiry.objects.filter(next_try_at__lte=now).select_related("account"):
        pause = min(FIRST_RETRY * 2 ** min(expiry.tries, 10), LONGEST_RETRY)
        unclaimed = Expiry.objects.filter(id=expiry.id, next_try_at=expiry.next_try_at)
        if unclaimed.update(next_try_at=now + pause, tries=F("tries") + 1):
            groups.setdefault((expiry.account_id, expiry.org_id), []).append(expiry)
    return list(groups.values())


def end_claimed_expiries(claimed: list[Expiry]) -> None:
    """End expired access that one person granted in one organization, trying their tokens."""
    account = claimed[0].account
    applying = account.changes.filter(ends_access=True, state=Change.State.APPLYING)
    if applying.filter(org_id=claimed[0].org_id).exists():
        return  # An earlier try is still working through its rows.
    due = Expiry.objects.filter(id__in=[e.id for e in claimed], ends_at__lte=timezone.now())
    sign_ins = list(account.sign_ins.filter(for_command=False).order_by("-created_at"))
    if settings.READ_ONLY:
        due.update(problem=permissions.READ_ONLY)
    elif not sign_ins:
        due.update(problem=f"{account.login} is signed out, so there is no token to use.")
    else:
        for signed_in in sign_ins:
            if not _try_ending(signed_in, due):  # Otherwise another of their tokens may do better.
                break
    for expiry in due.exclude(problem="").select_related("granted_by"):
        logger.warning("Temporary access is overdue: %r. %r", expiry.summary, expiry.problem)


def may_end_now(expiry: Expiry, signed_in: SignIn, org: Org) -> bool:
    """Ask GitHub whether the viewer may end temporary access early.

    The worker retries a failure with the granter's token, so the write itself is no check.
    """
    if expiry.ends_at <= timezone.now():
        return True
    subject, github = expiry.restoring_edit.subject, connections.get_github_client(signed_in)
    # A team's maintainer may remove its access to a repository too.
    subjects = [subject] if subject.team_id == NO_TEAM else [subject, Subject(subject.team_id)]
    try:
        with connections.github_slot(signed_in.account_id):
            name = expiry.granted_by.repo_name
            return any(connections.may_grant(github, org, each, name) for each in subjects)
    except (RateLimited, Unavailable):
        if signed_in.account_id == expiry.account_id:
            return True
        raise


def end_now(expiry: Expiry, signed_in: SignIn, origin_url: str) -> Change:
    """End temporary access early. It is made due first, so that the worker retries a failure."""
    now = timezone.now()
    Expiry.objects.filter(id=expiry.id, ends_at__gt=now).update(
        ends_at=now, next_try_at=now + FIRST_RETRY
    )
    change = _store_ending_change(signed_in, [expiry], by_hand=True, origin_url=origin_url)
    changes.launch_change(change)
    return change


def _try_ending(signed_in: SignIn, due: QuerySet[Expiry]) -> bool:
    """Try to end expired access with one token. Return whether to try another token."""
    expiries = list(due.select_related("granted_by"))
    if not expiries:
        return False
    change = _store_ending_change(signed_in, expiries, by_hand=False)
    stopped_by = changes.run_change(change.id)
    if isinstance(stopped_by, BadCredentials):
        login = signed_in.account.login
        due.update(problem=f"The token of {login} has expired or been revoked.")
        accounts.sign_out(signed_in)
    results = set(change.rows.values_list("result", flat=True))
    # The log has the first failure. Hourly repeats would bury all else in it.
    repeated = all(expiry.problem for expiry in expiries)
    if repeated and results <= {ChangeRow.Result.FAILED, ChangeRow.Result.CONFLICT}:
        change.delete()
    return ChangeRow.Result.FAILED in results


def _store_ending_change(
    signed_in: SignIn, expiries: Sequence[Expiry], *, by_hand: bool, origin_url: str = ""
) -> Change:
    """Save a confirmed change whose edits end this temporary access."""
    first, grants = expiries[0], [expiry.granted_by for expiry in expiries]
    org = changes.build_minimal_org(signed_in, first.org_id, first.org_login, grants)
    edits = sort_edits(org, [_build_ending_edit(expiry, by_hand=by_hand) for expiry in expiries])
    return changes.store_change(
        signed_in,
        (org, org),
        [PreviewStep(edit, edit.describe(org), None) for edit in edits],
        title="End temporary access",
        state=Change.State.APPLYING,
        ends_access=True,
        origin_url=origin_url,
    )


def _build_ending_edit(expiry: Expiry, *, by_hand: bool) -> Edit:
    """Return the edit that ends temporary access. `by_hand` is set if a user chose End now."""
    scheduled = expiry.scheduled.skip_to(timezone.now())
    edit = replace(expiry.restoring_edit, after=scheduled.then, replaces=scheduled)
    if by_hand and expiry.found_role and isinstance(edit, SetRepoRole | SetCollaboratorRole):
        # They have been told of the role that is there now, and end it all the same.
        found = built_in_role(expiry.found_role) or Role(expiry.found_role, READ.name)
        return replace(edit, before=Grant(found))
    return edit
