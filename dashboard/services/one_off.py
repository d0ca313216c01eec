"""Reads an organisation for a command, storing nothing."""

from django.views.decorators.debug import sensitive_variables

from dashboard.org.model import Org
from dashboard.services import accounts, membership
from dashboard.services.reading.calls import Report
from dashboard.services.reading.reader import Reader


@sensitive_variables()
def read(token: str, org_login: str, report: Report) -> Org:
    github = accounts.client(token)
    identity = accounts.identify(github, token)
    owner = membership.standing_in(github, org_login).owner
    viewer = accounts.viewer(
        identity.person.id, identity.person.login, identity.scopes, owner=owner
    )
    reader = Reader(github, org_login, viewer, report)
    for stage in reader.stages():
        org = stage
    if reader.interruption:
        raise reader.interruption
    return org
