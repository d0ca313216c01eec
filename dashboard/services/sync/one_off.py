"""Syncs an organization for a command, without storing anything."""

from collections.abc import Callable, Collection

from django.views.decorators.debug import sensitive_variables

from dashboard.github.client import GitHub
from dashboard.org.model import Org, Viewer
from dashboard.org.updates import needs
from dashboard.org.updates.detail_updates import apply_details
from dashboard.org.updates.details import DetailKey
from dashboard.services import connections
from dashboard.services.sync.call_pool import CallPool, ProgressCallback
from dashboard.services.sync.details import fetch_details
from dashboard.services.sync.org_sync import EVERYTHING, OrgSync, SyncPart

DetailSelector = Callable[[Org], set[DetailKey]]


@sensitive_variables()
def sync_with_token(
    token: str,
    org_login: str,
    report: ProgressCallback,
    parts: SyncPart = EVERYTHING,
    wants: DetailSelector = needs.for_everything,
) -> Org:
    """Sync an organization with a token and return it, without storing anything.

    `wants` returns the details to load. It is called again after each round, until it returns none.
    """
    github = connections.create_client(token)
    viewer, _ = fetch_viewer(github, token, org_login)
    return sync_with_client(github, viewer, org_login, report, parts, wants)


@sensitive_variables()
def fetch_viewer(github: GitHub, token: str, org_login: str) -> tuple[Viewer, Collection[str]]:
    """Return a token's user as a viewer of the organization, and the token's scopes, if any."""
    identity = connections.identify_token(github, token)
    owner = connections.fetch_viewer_membership(github, org_login).owner
    person, scopes = identity.person, identity.scopes
    return connections.build_viewer(person.id, person.login, scopes, owner=owner), scopes or ()


def sync_with_client(
    github: GitHub,
    viewer: Viewer,
    org_login: str,
    report: ProgressCallback,
    parts: SyncPart,
    wants: DetailSelector,
) -> Org:
    """Sync an organization with an existing client and return it, without storing anything."""
    parts &= ~SyncPart.FOR_PAGES
    org = _load_wanted_details(
        github, _run_sync(github, org_login, viewer, report, parts), report, wants
    )
    if org.unlisted_teams:  # A second sync looks them up.
        again = _run_sync(github, org_login, viewer, report, parts, org)
        org = _load_wanted_details(github, again, report, wants)
    return org


def _run_sync(
    github: GitHub,
    login: str,
    viewer: Viewer,
    report: ProgressCallback,
    parts: SyncPart,
    earlier: Org | None = None,
) -> Org:
    reader = OrgSync(github, login, viewer, report, earlier, parts=parts)
    *_, org = reader.stages()
    if reader.interruption:
        raise reader.interruption
    return org


def _load_wanted_details(
    github: GitHub, org: Org, report: ProgressCallback, wants: DetailSelector
) -> Org:
    with CallPool(github, report) as calls:
        while wanted := wants(org):
            calls.phase("Loading", 0, 100)
            org = apply_details(org, fetch_details(calls, org, wanted))
            if calls.interruption:
                raise calls.interruption
    return org
