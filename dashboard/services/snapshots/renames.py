"""Follows an organisation to its new login. What is stored about it is keyed by its id."""

from datetime import timedelta

from django.db import IntegrityError, transaction
from django.utils import timezone

from dashboard.github.client import GitHub
from dashboard.github.errors import Refused
from dashboard.models import AccessRequest, Change, Expiry, Snapshot
from dashboard.org.learning.facts import OrgRenamed
from dashboard.org.model import Org
from dashboard.services.snapshots import store


class Renamed(Exception):
    """The address that was asked for has the organisation's former login in it."""

    def __init__(self, former_login: str, login: str) -> None:
        super().__init__(f"{former_login} is now called {login}.")
        self.login = login


def follow(github: GitHub, snapshot: Snapshot, org: Org) -> None:
    """Its login no longer leads to it. The snapshot moves to its new one, or else is dropped."""
    try:
        login = github.orgs.locate(org.id, snapshot.org_login).login
        if login.lower() != snapshot.org_login:
            note_login(snapshot, org.id, login)
            _move(snapshot, login)
            return
    except (Refused, IntegrityError):  # Gone, or opened under the new name already.
        pass
    store.drop(snapshot)


def note_login(snapshot: Snapshot, org_id: int, login: str) -> None:
    host = snapshot.sign_in.account.host
    for stored in (Change.objects, Expiry.objects, AccessRequest.objects):
        outdated = stored.filter(org_id=org_id, account__host=host).exclude(org_login=login)
        outdated.update(org_login=login)


def _move(snapshot: Snapshot, login: str) -> None:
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
        store.amend(snapshot, [OrgRenamed(login)])
