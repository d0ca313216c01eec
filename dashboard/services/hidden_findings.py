"""Stores which kinds of finding each person has hidden."""

from dashboard.models import Account, HiddenFindings
from dashboard.org.model import Org


def get_hidden_kinds(account: Account, org: Org) -> set[str]:
    """Return the kinds of finding that a person has hidden in an organization."""
    return set(account.hidden_findings.filter(org_id=org.id).values_list("kind", flat=True))


def set_hidden(account: Account, org: Org, kind: str, *, hidden: bool) -> None:
    """Hide or show a kind of finding for one person in one organization."""
    if hidden:
        HiddenFindings.objects.get_or_create(account=account, org_id=org.id, kind=kind)
    else:
        account.hidden_findings.filter(org_id=org.id, kind=kind).delete()
