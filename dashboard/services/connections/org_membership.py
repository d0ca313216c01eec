"""Checks that an organization is allowed on this installation, and that the user is a member."""

import re

from django.conf import settings
from msgspec import Struct

from dashboard.github.client import GitHub
from dashboard.github.errors import Forbidden, NotFound, Refused, said
from dashboard.org.edits import Subject
from dashboard.org.model import Org
from dashboard.org.roles import ADMIN


class ViewerMembership(Struct, frozen=True):
    """The user's confirmed membership in an organization."""

    org_id: int | None
    owner: bool


class NotAMember(Exception):
    """Raised when the user cannot open an organization. The message says why."""


class BlockedByOrg(NotAMember):
    """Raised when an organization blocks this token or IP address, regardless of membership."""


def _build_not_member_error(org_login: str, detail: str = "") -> NotAMember:
    return NotAMember(
        f"{said(detail) if detail != 'Not Found' else ''}"
        f"GitHub does not show you as a member of {org_login}. Check the name. If you are one, "
        "check that the organization accepts your token and that the token can read its members."
    )


def is_org_allowed(org_login: str) -> bool:
    """Return whether this installation allows an organization."""
    return not settings.ALLOWED_ORGS or org_login.lower() in settings.ALLOWED_ORGS


def require_allowed_org(org_login: str) -> None:
    """Raise NotAMember unless the organization's name is valid and this installation allows it."""
    if not is_org_allowed(org_login):
        raise NotAMember(
            f"This installation is not set up for {org_login}. Ask your administrator to add it."
        )
    if not re.fullmatch(r"[\w.-]{1,100}", org_login, re.ASCII):
        raise _build_not_member_error(org_login)


def fetch_viewer_membership(
    github: GitHub, org_login: str, *, patient: bool = True
) -> ViewerMembership:
    """Fetch the user's membership in an organization. Raises NotAMember if they have none."""
    require_allowed_org(org_login)
    try:
        membership = github.users.my_membership(org_login, patient=patient)
    except NotFound as error:
        raise _build_not_member_error(org_login, error.detail) from None
    except Forbidden as error:
        raise BlockedByOrg(str(error)) from None
    if membership.state == "pending":
        raise NotAMember(f"You are invited to {org_login}. Accept the invitation on GitHub first.")
    if membership.state != "active" or membership.role not in ("admin", "member"):
        raise _build_not_member_error(org_login)
    org = membership.organization
    return ViewerMembership(org.id if org else None, owner=membership.role == "admin")


def may_grant(github: GitHub, org: Org, subject: Subject, repo_name: str) -> bool:
    """Ask GitHub whether the user may give access to the repository or team in `subject`.

    Owners can. So can an admin of the repository or, if no repository is involved, a maintainer of
    the team.
    """
    membership = fetch_viewer_membership(github, org.login)
    if membership.owner and membership.org_id in (org.id, None):
        return True
    try:
        if subject.repo_id:
            repo = github.orgs.locate_repo(subject.repo_id, org.login, repo_name).repo()
            return repo.viewer_role == ADMIN
        return _is_maintainer(github, org, subject.team_id)
    except NotFound:
        return False


def _is_maintainer(github: GitHub, org: Org, team_id: int) -> bool:
    """Ask GitHub whether the token's user is a maintainer of this team itself."""
    api, me = github.teams.by_id(org.id, team_id), github.users.me().person
    try:  # REST may count a child team's maintainer as this one's.
        return github.batches.direct_role(api.get(), me) == "maintainer"
    except Refused:
        held = api.membership(me.login)
        return held is not None and (held.state, held.role) == ("active", "maintainer")
