"""Handles an organization being renamed on GitHub. Stored data about it is keyed by its id."""

from datetime import timedelta

from django.db import IntegrityError, transaction
from django.utils import timezone

from dashboard.github.client import GitHub
from dashboard.github.errors import Refused
from dashboard.models import AccessRequest, Change, Expiry, Snapshot
from dashboard.org.model import Org
from dashboard.org.updates.org_updates import OrgRenamed
from dashboard.services.snapshots import store


class OrgRenamedError(Exception):
    """Raised when a URL uses the organization's former name."""

    def __init__(self, former_login: str, login: str) -> None:
        super().__init__(f"{former_login} is now called {login}.")
        self.login = login


def follow_org_rename(github: GitHub, snapshot: Snapshot, org: Org) -> None:
    """Move a snapshot to its organization's new name, or delete it if that is not possible."""
    try:
        login = github.orgs.locate(org.id, snapshot.org_login).login
        if login.lower() != snapshot.org_login:
            update_stored_org_login(snapshot, org.id, login)
            _rename_snapshot(snapshot, login)
            return
    except (Refused, IntegrityError):  # Gone, or opened under the new name already.
        pass
    store.delete_snapshot(snapshot)


def update_stored_org_login(snapshot: Snapshot, org_id: int, login: str) -> None:
    """Update the organization's name on its stored changes, expiries and access requests."""
    host = snapshot.sign_in.account.host
    for stored in (Change.objects, Expiry.objects, AccessRequest.objects):
        outdated = stored.filter(org_id=org_id, account__host=host).exclude(org_login=login)
        outdated.update(org_login=login)


def _rename_snapshot(snapshot: Snapshot, login: str) -> None:
    now = timezone.now()
    with transaction.atomic():
        Snapshot.objects.filter(id=snapshot.id).update(
            org_login=login.lower(),
            former_login=snapshot.org_login,
            checked_at=now - timedelta(days=1),  # Membership is checked under the new name.
            stale_at=now,
            affordable_at=now,
            problem="",
        )
        store.store_updates(snapshot, [OrgRenamed(login)])
