"""The `GitHub` class, which groups all the API calls for one token."""

from dashboard.github.audit import AuditApi
from dashboard.github.batches import BatchesApi
from dashboard.github.hosts import Host
from dashboard.github.orgs import OrgsApi
from dashboard.github.pacer import Pacer
from dashboard.github.projects import ProjectsApi
from dashboard.github.repos import ReposApi
from dashboard.github.teams import TeamsApi
from dashboard.github.transport import Renew, Transport
from dashboard.github.users import UsersApi
from dashboard.github.uses import UsesApi


class GitHub:
    def __init__(
        self,
        host: Host,
        token: str,
        renew: Renew | None = None,
        *,
        steady_lists: bool = False,
        pacer: Pacer | None = None,
    ) -> None:
        self.transport = Transport(host, token, renew, steady_lists=steady_lists, pacer=pacer)
        self.users = UsersApi(self.transport)
        self.orgs = OrgsApi(self.transport)
        self.repos = ReposApi(self.transport)
        self.teams = TeamsApi(self.transport)
        self.batches = BatchesApi(self.transport)
        self.projects = ProjectsApi(self.transport)
        self.uses = UsesApi(self.transport)
        self.audit = AuditApi(self.transport)
