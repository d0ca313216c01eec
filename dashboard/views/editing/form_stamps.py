"""A signed hidden field that records who opened a form, and in which organization."""

from dataclasses import dataclass

from django.core import signing
from django.http import HttpRequest

FIELD = "opened_by"
_SALT = "teamsui.form"


@dataclass(frozen=True)
class Stamp:
    account_id: int
    org_id: int | None


def issue(request: HttpRequest) -> str:
    """Return the signed user and organization ids that a hidden field adds to every form.

    The signature stops anyone from preparing a form for someone else.
    """
    signed_in, org = getattr(request, "sign_in", None), getattr(request, "org", None)
    if signed_in is None:
        return ""
    return signing.Signer(salt=_SALT).sign(f"{signed_in.account_id}.{org.id if org else 0}")


def read(request: HttpRequest) -> Stamp | None:
    """Return who opened the posted form, or None if it came from no page of this installation."""
    try:
        text = signing.Signer(salt=_SALT).unsign(request.POST.get(FIELD, ""))
    except signing.BadSignature:
        return None
    account_id, org_id = map(int, text.split("."))
    return Stamp(account_id, org_id or None)
