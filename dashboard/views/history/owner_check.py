"""Restricts history pages to current owners of the organization."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpResponseBase

from dashboard.org.model import Org, Stage
from dashboard.services import connections, history, snapshots
from dashboard.views.common.http import Request
from dashboard.views.frame.org_views import OrgView, org_view


def require_owner(request: Request, org: Org) -> None:
    """Check with GitHub that the signed-in user is an owner right now, and raise if not.

    History shows data loaded with other people's tokens, so the cached role is not enough.
    """
    try:
        with connections.github_slot(request.sign_in.account_id):
            github = connections.get_github_client(request.sign_in)
            org_id = history.require_owner(github, org.login, patient=False)
        if org_id != org.id:
            raise connections.NotAMember(f"{org.login} is now the name of another organization.")
    except (history.NotAnOwner, connections.NotAMember):
        if org.viewer.owner:
            snapshots.force_membership_check(
                snapshots.query_snapshots().filter(id=request.snapshot.id)
            )
        raise


def owner_required(needs: Stage = Stage.ACCESS) -> Callable[[OrgView], OrgView]:
    """Return a decorator that restricts an organization view to current owners."""

    def decorate(view: OrgView) -> OrgView:
        @org_view(needs)
        @wraps(view)
        def wrapper(request: Request, org: Org, **kwargs: Any) -> HttpResponseBase:
            require_owner(request, org)
            return view(request, org, **kwargs)

        return wrapper

    return decorate
