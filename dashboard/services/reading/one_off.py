"""Reads an organisation for a command, storing nothing."""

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
    """`wants` names the details to add. It is asked again once they are in, until it names none."""
    github = connections.client(token)
    viewer, _ = viewer_of(github, token, org_login)
    return read_with(github, viewer, org_login, report, parts, wants)


@sensitive_variables()
def viewer_of(github: GitHub, token: str, org_login: str) -> tuple[Viewer, Collection[str]]:
    """With the token's scopes, if it lists any."""
    identity = connections.identify(github, token)
    owner = connections.standing_in(github, org_login).owner
    person, scopes = identity.person, identity.scopes
    return connections.viewer(person.id, person.login, scopes, owner=owner), scopes or ()


def read_with(
    github: GitHub, viewer: Viewer, org_login: str, report: Report, parts: Part, wants: Wants
) -> Org:
    parts &= ~Part.FOR_PAGES
    org = _with_details(github, _read(github, org_login, viewer, report, parts), report, wants)
    if org.unlisted_teams:  # A second read looks them up.
        again = _read(github, org_login, viewer, report, parts, org)
        org = _with_details(github, again, report, wants)
    return org


def _read(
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


def _with_details(github: GitHub, org: Org, report: Report, wants: Wants) -> Org:
    with Calls(github, report) as calls:
        while wanted := wants(org):
            calls.phase("Reading details", 0, 100)
            org = refined(org, read_details(calls, org, wanted))
            if calls.interruption:
                raise calls.interruption
    return org
