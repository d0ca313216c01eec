"""Ends temporary access: on time with the granter's token, or early with the viewer's."""

import logging
from collections.abc import Sequence
from datetime import timedelta

from django.conf import settings
from django.db.models import F, QuerySet
from django.utils import timezone
from msgspec.structs import replace

from dashboard.github.errors import BadCredentials, RateLimited, Unavailable
from dashboard.models import Change, ChangeRow, Expiry, SignIn
from dashboard.org.access import permissions
from dashboard.org.edits import NO_TEAM, Edit, SetCollaboratorRole, SetRepoRole, Subject
from dashboard.org.model import Grant, Org
from dashboard.org.planning.plans import sort_edits
from dashboard.org.planning.preview import PreviewStep
from dashboard.org.roles import READ, Role, built_in_role
from dashboard.services import accounts, changes, connections

logger = logging.getLogger(__name__)

FIRST_RETRY = timedelta(minutes=1)
LONGEST_RETRY = timedelta(hours=1)
TITLE = "End temporary access"


def claim_due() -> list[list[Expiry]]:
    """Reserve the expiries that are due and schedule their retry.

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


def end_claimed(claimed: list[Expiry]) -> None:
    """End some reserved expiries, trying each of the granter's tokens."""
    account = claimed[0].account
    if account.changes.filter(
        org_id=claimed[0].org_id, ends_access=True, state=Change.State.APPLYING
    ).exists():
        return  # An earlier try is still working through its rows.
    due = Expiry.objects.filter(id__in=[e.id for e in claimed], ends_at__lte=timezone.now())
    sign_ins = list(account.sign_ins.filter(for_command=False).order_by("-created_at"))
    if settings.READ_ONLY:
        due.update(problem=permissions.READ_ONLY)
    elif not sign_ins:
        due.update(problem=f"{account.login} is signed out, so there is no token to use.")
    for signed_in in [] if settings.READ_ONLY else sign_ins:
        if not _try_with(signed_in, due):  # Otherwise another of their tokens may do better.
            break
    for expiry in due.exclude(problem="").select_related("granted_by"):
        summary = expiry.summary
        logger.warning("Temporary access is overdue: %r. %r", summary, expiry.problem)


def may_end(expiry: Expiry, signed_in: SignIn, org: Org) -> bool:
    """Ask GitHub before ending access early, since the worker retries with the granter's token."""
    if expiry.ends_at <= timezone.now():
        return True
    subject, github = expiry.restore.subject, connections.get_github_client(signed_in)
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
    change = _draft(signed_in, [expiry], by_hand=True, origin_url=origin_url)
    changes.launch(change)
    return change


def _try_with(signed_in: SignIn, due: QuerySet[Expiry]) -> bool:
    """Try ending the access with one token. Returns whether another token should be tried."""
    expiries = list(due.select_related("granted_by"))
    if not expiries:
        return False
    change = _draft(signed_in, expiries, by_hand=False)
    stopped_by = changes.run(change.id)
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


def _draft(
    signed_in: SignIn, expiries: Sequence[Expiry], *, by_hand: bool, origin_url: str = ""
) -> Change:
    org = changes.build_minimal_org(
        signed_in, expiries[0].org_id, expiries[0].org_login, [e.granted_by for e in expiries]
    )
    edits = sort_edits(org, [_ending_edit(expiry, by_hand=by_hand) for expiry in expiries])
    return changes.record(
        signed_in,
        (org, org),
        [PreviewStep(edit, edit.describe(org), None) for edit in edits],
        title=TITLE,
        state=Change.State.APPLYING,
        ends_access=True,
        origin_url=origin_url,
    )


def _ending_edit(expiry: Expiry, *, by_hand: bool) -> Edit:
    ending = expiry.ending.skip_to(timezone.now())
    edit = replace(expiry.restore, after=ending.then, replaces=ending)
    if by_hand and expiry.found_role and isinstance(edit, SetRepoRole | SetCollaboratorRole):
        # They have been told of the role that is there now, and end it all the same.
        found = built_in_role(expiry.found_role) or Role(expiry.found_role, READ.name)
        return replace(edit, before=Grant(found))
    return edit
