"""Syncs an organization for a command, without storing anything."""

from collections.abc import Callable, Collection

from django.views.decorators.debug import sensitive_variables

from dashboard.github.client import GitHub
from dashboard.org.learning import needs
from dashboard.org.learning.details import Need
from dashboard.org.learning.refining import refined
from dashboard.org.model import Org, Viewer
from dashboard.services import connections
from dashboard.services.reading.calls import Calls, Report
from dashboard.services.reading.details import read_details
from dashboard.services.reading.reader import EVERYTHING, Part, Reader

Wants = Callable[[Org], set[Need]]


@sensitive_variables()
def read_once(
    token: str,
    org_login: str,
    report: Report,
    parts: Part = EVERYTHING,
    wants: Wants = needs.for_everything,
) -> Org:
    """Sync an organization with a token and return it, without storing anything.

    `wants` returns the details to load. It is called again after each round, until it returns none.
    """
    github = connections.client(token)
    viewer, _ = viewer_of(github, token, org_login)
    return read_with(github, viewer, org_login, report, parts, wants)


@sensitive_variables()
def viewer_of(github: GitHub, token: str, org_login: str) -> tuple[Viewer, Collection[str]]:
    """Return a token's user as a viewer of the organization, and the token's scopes, if any."""
    identity = connections.identify(github, token)
    owner = connections.standing_in(github, org_login).owner
    person, scopes = identity.person, identity.scopes
    return connections.viewer(person.id, person.login, scopes, owner=owner), scopes or ()


def read_with(
    github: GitHub, viewer: Viewer, org_login: str, report: Report, parts: Part, wants: Wants
) -> Org:
    """Sync an organization with an existing client and return it, without storing anything."""
    parts &= ~Part.FOR_PAGES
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
    report: Report,
    parts: Part,
    earlier: Org | None = None,
) -> Org:
    reader = Reader(github, login, viewer, report, earlier, parts=parts)
    *_, org = reader.stages()
    if reader.interruption:
        raise reader.interruption
    return org


def _load_wanted_details(github: GitHub, org: Org, report: Report, wants: Wants) -> Org:
    with Calls(github, report) as calls:
        while wanted := wants(org):
            calls.phase("Loading", 0, 100)
            org = refined(org, read_details(calls, org, wanted))
            if calls.interruption:
                raise calls.interruption
    return org
