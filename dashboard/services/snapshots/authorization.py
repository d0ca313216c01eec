"""Opens an organization for a signed-in person, after checking that they are still a member."""

from datetime import timedelta

from django.utils import timezone

from dashboard.github.errors import RateLimited, Refused, SsoRequired, Unavailable
from dashboard.models import SignIn, Snapshot
from dashboard.services import connections
from dashboard.services.connections import (
    BlockedByOrg,
    NotAMember,
    fetch_viewer_membership,
    is_org_allowed,
    require_allowed_org,
)
from dashboard.services.snapshots import refreshing, renames, store

CHECK_EVERY = timedelta(seconds=60)
READABLE_IN_AN_OUTAGE_FOR = timedelta(days=1)


def list_opened_orgs(signed_in: SignIn) -> list[str]:
    """Return the names of the allowed organizations that this sign-in has opened."""
    logins = signed_in.snapshots.order_by("org_login").values_list("org_login", flat=True)
    return list(filter(is_org_allowed, logins))


def open_snapshot(signed_in: SignIn, org_login: str) -> Snapshot:
    """Return the person's snapshot after checking membership, and start a sync if one is due."""
    snapshot = authorize_snapshot(signed_in, org_login)
    if not snapshot.reading:
        refreshing.refresh_if_due(snapshot)
        snapshot = store.query_snapshots().filter(id=snapshot.id).first() or snapshot
    return snapshot


def authorize_snapshot(signed_in: SignIn, org_login: str) -> Snapshot:
    """Check that a person is still a member, and return or create their snapshot.

    GitHub is asked at most once a minute. During an outage, the last check counts for a day.
    """
    require_allowed_org(org_login)
    mine = store.query_snapshots().filter(sign_in=signed_in, org_login=org_login.lower())
    snapshot, now = mine.first(), timezone.now()
    was_unconfirmed = snapshot is not None and snapshot.confirmed_at < snapshot.checked_at
    if snapshot and now - snapshot.confirmed_at < READABLE_IN_AN_OUTAGE_FOR:
        due = mine.filter(checked_at__lte=now - CHECK_EVERY)
        if now - snapshot.checked_at < CHECK_EVERY or not due.update(checked_at=now):
            return snapshot
        try:
            owner = _check_membership(signed_in, org_login, snapshot, patient=False)
        except (Unavailable, RateLimited, Refused) as error:
            snapshot.problem = str(error)
            mine.update(problem=snapshot.problem)
            return snapshot
    else:
        owner = _check_membership(signed_in, org_login, snapshot, patient=True)

    # It was moved or deleted if the name now belongs to another organization.
    snapshot = mine.first()
    if snapshot and snapshot.viewer_is_owner == owner:
        if was_unconfirmed and snapshot.whole:
            mine.update(problem="")  # The outage during the last check is over.
        mine.update(checked_at=now, confirmed_at=now)
        return snapshot
    if snapshot:  # Owners see more than members, so a change of role invalidates the snapshot.
        store.delete_snapshot(snapshot)
    return store.query_snapshots().get_or_create(
        sign_in=signed_in,
        org_login=org_login.lower(),
        defaults={"viewer_is_owner": owner, "checked_at": now, "confirmed_at": now},
    )[0]


def _check_membership(
    signed_in: SignIn, org_login: str, snapshot: Snapshot | None, *, patient: bool
) -> bool:
    """Return whether the person is an owner. Raises if they are not a member, or on a rename."""
    github = connections.get_github_client(signed_in)
    org = store.load(snapshot) if snapshot else None
    with connections.github_slot(signed_in.account_id):
        try:
            standing = fetch_viewer_membership(github, org_login, patient=patient)
        except (NotAMember, SsoRequired) as error:
            if snapshot and org and not isinstance(error, BlockedByOrg | SsoRequired):
                renames.follow_org_rename(github, snapshot, org)
            elif snapshot:
                store.delete_snapshot(snapshot)
            moved = store.query_snapshots().filter(
                sign_in=signed_in, former_login=org_login.lower()
            )
            if login := moved.values_list("org_login", flat=True).first():
                raise renames.OrgRenamedError(org_login, login) from None
            raise
        if snapshot and org and standing.org_id not in (org.id, None):
            renames.follow_org_rename(github, snapshot, org)
    return standing.owner
