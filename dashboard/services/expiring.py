"""Ends temporary access when its time comes, with the token of the person who granted it."""

from datetime import timedelta

from django.db.models import F
from django.utils import timezone

from dashboard.github.errors import BadCredentials, GitHubError
from dashboard.models import Account, Expiry, SignIn
from dashboard.org.model import Org
from dashboard.org.plans import in_safe_order
from dashboard.org.preview import Preview
from dashboard.services import accounts, changes, organisations, refreshing
from dashboard.services.membership import NotAMember
from dashboard.services.refreshing import Incomplete

FIRST_RETRY = timedelta(minutes=1)
LONGEST_RETRY = timedelta(hours=1)


def claim_due() -> list[list[Expiry]]:
    """What is due, grouped by granter and organisation. Claiming it also books the next try."""
    now = timezone.now()
    groups: dict[tuple[int, int], list[Expiry]] = {}
    for expiry in Expiry.objects.filter(next_try_at__lte=now).select_related("account"):
        pause = min(FIRST_RETRY * 2 ** min(expiry.tries, 10), LONGEST_RETRY)
        unclaimed = Expiry.objects.filter(id=expiry.id, next_try_at=expiry.next_try_at)
        if unclaimed.update(next_try_at=now + pause, tries=F("tries") + 1):
            groups.setdefault((expiry.account_id, expiry.org_id), []).append(expiry)
    return list(groups.values())


def end(claimed: list[Expiry]) -> None:
    account, org_login = claimed[0].account, claimed[0].org_login
    if account.changes.filter(
        org_id=claimed[0].org_id, ends_access=True, state="applying"
    ).exists():
        return  # An earlier try is still working through its rows.
    still_open = Expiry.objects.filter(id__in=[expiry.id for expiry in claimed])
    try:
        signed_in, org = _read_as(account, org_login)
    except (GitHubError, NotAMember, Incomplete) as error:
        still_open.update(problem=str(error))
        return
    if edits := in_safe_order(org, [expiry.restore for expiry in still_open]):
        preview = Preview(org, edits)
        change = changes.draft(signed_in, preview, title="End temporary access", ends_access=True)
        changes.confirm(change, preview, in_foreground=True)


def _read_as(account: Account, org_login: str) -> tuple[SignIn, Org]:
    """A fresh read, so that a change made elsewhere is not taken for one to this access."""
    failure: Exception = BadCredentials(
        f"{account.login} is signed out, so there is no token to use."
    )
    for signed_in in account.sign_ins.filter(for_command=False).order_by("-created_at"):
        try:
            return signed_in, refreshing.read_now(organisations.admit(signed_in, org_login))
        except BadCredentials:
            accounts.sign_out(signed_in)
            failure = BadCredentials(f"The token of {account.login} has expired or been revoked.")
        except (NotAMember, Incomplete) as error:  # Another of their tokens may do better.
            failure = error
    raise failure
