"""Which kinds of finding a person has chosen not to see."""

from dashboard.models import Account, HiddenFindings
from dashboard.org.model import Org


def hidden_kinds(account: Account, org: Org) -> set[str]:
    return set(account.hidden_findings.filter(org_id=org.id).values_list("kind", flat=True))


def set_hidden(account: Account, org: Org, kind: str, *, hidden: bool) -> None:
    if hidden:
        HiddenFindings.objects.get_or_create(account=account, org_id=org.id, kind=kind)
    else:
        account.hidden_findings.filter(org_id=org.id, kind=kind).delete()
