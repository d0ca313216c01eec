"""Whether an organisation may be opened here, and by whom."""

import re

from django.conf import settings

from dashboard.github.client import GitHub
from dashboard.github.errors import Forbidden, NotFound


class NotAMember(Exception):
    pass


def _not_a_member(org_login: str) -> NotAMember:
    return NotAMember(
        f"GitHub does not show you as a member of {org_login}. Check the name. A fine-grained "
        "token must have the organisation as its resource owner and permission to read "
        "Members; a classic one may need authorising for single sign-on."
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


def is_owner(github: GitHub, org_login: str, *, patient: bool = True) -> bool:
    """Raises NotAMember for someone who is neither an owner nor a member."""
    require_allowed(org_login)
    try:
        membership = github.users.my_membership(org_login, patient=patient)
    except (NotFound, Forbidden):
        raise _not_a_member(org_login) from None
    if membership.state != "active" or membership.role not in ("admin", "member"):
        raise _not_a_member(org_login)
    return membership.role == "admin"
