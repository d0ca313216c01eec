"""Whether an organisation may be opened here, and by whom."""

import re

from django.conf import settings
from msgspec import Struct

from dashboard.github.client import GitHub
from dashboard.github.errors import Forbidden, NotFound, said


class Standing(Struct, frozen=True):
    org_id: int | None
    owner: bool


class NotAMember(Exception):
    pass


class Barred(NotAMember):
    """The organisation refuses this token or this address, whoever is a member."""


def _not_a_member(org_login: str, detail: str = "") -> NotAMember:
    return NotAMember(
        f"{said(detail) if detail != 'Not Found' else ''}"
        f"GitHub does not show you as a member of {org_login}. Check the name. If you are one, "
        "check that the organisation accepts your token, and that it may read Members."
    )


def is_allowed(org_login: str) -> bool:
    return not settings.ALLOWED_ORGS or org_login.lower() in settings.ALLOWED_ORGS


def require_allowed(org_login: str) -> None:
    if not is_allowed(org_login):
        raise NotAMember(
            f"This installation does not serve {org_login}. Ask whoever runs it to add it."
        )
    if not re.fullmatch(r"[\w.-]{1,100}", org_login, re.ASCII):
        raise _not_a_member(org_login)


def standing_in(github: GitHub, org_login: str, *, patient: bool = True) -> Standing:
    """Raises NotAMember for someone who is neither an owner nor a member."""
    require_allowed(org_login)
    try:
        membership = github.users.my_membership(org_login, patient=patient)
    except NotFound as error:
        raise _not_a_member(org_login, error.detail) from None
    except Forbidden as error:
        raise Barred(str(error)) from None
    if membership.state == "pending":
        raise NotAMember(f"You are invited to {org_login}. Accept that on GitHub first.")
    if membership.state != "active" or membership.role not in ("admin", "member"):
        raise _not_a_member(org_login)
    org = membership.organization
    return Standing(org.id if org else None, owner=membership.role == "admin")
