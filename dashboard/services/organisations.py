"""Opens an organisation for a signed-in person, as long as they still belong to it."""

from datetime import timedelta

from django.utils import timezone
from msgspec import Struct

from dashboard.github.errors import RateLimited, Refused, SsoRequired, Unavailable
from dashboard.github.payloads import OrgPayload
from dashboard.models import SignIn, Snapshot
from dashboard.org.model import Team
from dashboard.services import accounts, refreshing, renames, snapshot_store, waiting_room
from dashboard.services.membership import (
    Barred,
    NotAMember,
    is_allowed,
    require_allowed,
    standing_in,
)

CHECK_EVERY = timedelta(seconds=60)
READABLE_IN_AN_OUTAGE_FOR = timedelta(days=1)


class Memberships(Struct, frozen=True):
    orgs: list[OrgPayload]
    teams: list[tuple[OrgPayload, Team]]
    some_need_sso: bool
    # What GitHub said, if it refused a list.
    refusal: str = ""


def memberships(signed_in: SignIn) -> Memberships:
    """A token that may not list these gets empty lists, and the person types a name instead."""
    github = accounts.github_for(signed_in)
    orgs, teams, some_need_sso, refusals = {}, [], False, []
    with waiting_room.seat(signed_in.account_id):
        try:
            listed = github.users.my_orgs()
            orgs, some_need_sso = {org.id: org for org in listed.orgs}, listed.some_need_sso
        except Refused as error:
            refusals.append(str(error))
        try:
            teams = sorted(github.teams.mine(), key=lambda pair: pair[1].name.casefold())
        except Refused as error:
            refusals.append(str(error))
    teams = [(org, team) for org, team in teams if is_allowed(org.login)]
    orgs = {
        org.id: org for org in [*orgs.values(), *(org for org, _ in teams)] if is_allowed(org.login)
    }
    by_login = sorted(orgs.values(), key=lambda org: org.login.lower())
    return Memberships(by_login, teams, some_need_sso, " ".join(dict.fromkeys(refusals)))


def locate_team(signed_in: SignIn, team_id: int) -> tuple[OrgPayload | None, Team]:
    """Only the legacy route finds a team without knowing its organisation."""
    with waiting_room.seat(signed_in.account_id):
        org, team = accounts.github_for(signed_in).teams.by_legacy_id(team_id).locate()
    if org:
        require_allowed(org.login)
    return org, team


def opened_logins(signed_in: SignIn) -> list[str]:
    logins = signed_in.snapshots.order_by("org_login").values_list("org_login", flat=True)
    return list(filter(is_allowed, logins))


def open_snapshot(signed_in: SignIn, org_login: str) -> Snapshot:
    """The person's snapshot, with a read started if one is due."""
    snapshot = admit(signed_in, org_login)
    if not snapshot.reading:
        refreshing.refresh_if_due(snapshot)
        snapshot = snapshot_store.rows().filter(id=snapshot.id).first() or snapshot
    return snapshot


def admit(signed_in: SignIn, org_login: str) -> Snapshot:
    """The person's snapshot, once a recent check has shown that they may see it."""
    require_allowed(org_login)
    mine = snapshot_store.rows().filter(sign_in=signed_in, org_login=org_login.lower())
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

    snapshot = mine.first()  # It has moved or gone, if the login is now another organisation's.
    if snapshot and snapshot.viewer_is_owner == owner:
        if was_unconfirmed and snapshot.whole:
            mine.update(problem="")  # The outage that the last check met is over.
        mine.update(checked_at=now, confirmed_at=now)
        return snapshot
    if snapshot:  # An owner sees more than a member, so what was read no longer fits.
        snapshot_store.drop(snapshot)
    return snapshot_store.rows().get_or_create(
        sign_in=signed_in,
        org_login=org_login.lower(),
        defaults={"viewer_is_owner": owner, "checked_at": now, "confirmed_at": now},
    )[0]


def _check_membership(
    signed_in: SignIn, org_login: str, snapshot: Snapshot | None, *, patient: bool
) -> bool:
    github = accounts.github_for(signed_in)
    org = snapshot_store.load(snapshot) if snapshot else None
    with waiting_room.seat(signed_in.account_id):
        try:
            standing = standing_in(github, org_login, patient=patient)
        except (NotAMember, SsoRequired) as error:
            if snapshot and org and not isinstance(error, Barred | SsoRequired):
                renames.follow(github, snapshot, org)
            elif snapshot:
                snapshot_store.drop(snapshot)
            moved = snapshot_store.rows().filter(sign_in=signed_in, former_login=org_login.lower())
            if login := moved.values_list("org_login", flat=True).first():
                raise renames.Renamed(org_login, login) from None
            raise
        if snapshot and org and standing.org_id not in (org.id, None):
            renames.follow(github, snapshot, org)
    return standing.owner
