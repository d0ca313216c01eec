import pytest
import requests

from dashboard.demo.orgfile import world_from_dict
from tests.support.direct_calls import DirectSimulator

ACME = {
    "login": "acme",
    "owners": ["olive"],
    "members": ["mia", "ann", "bob", "sue", "ned"],
    "outsiders": ["zed"],
    "names": {"ann": "Ann Example"},
    "custom_roles": {"deployer": "write"},
    "repos": [
        {"name": "api", "collaborators": {"guest": "read", "ann": "read"}},
        {"name": "web", "collaborators": {"mia": "admin"}},
        {"name": "docs", "private": False},
        {"name": "vault"},
        {"name": "old", "archived": True},
    ],
    "teams": [
        {
            "name": "Platform",
            "maintainers": ["mia"],
            "members": ["olive"],
            "repos": {"api": "admin", "docs": "push"},
        },
        {
            "name": "SRE",
            "parent": "Platform",
            "members": ["ann"],
            "invited": ["ivy"],
            "repos": {"api": "triage", "web": "deployer"},
        },
        {"name": "Mods", "members": ["bob"], "repos": {"docs": "moderate", "old": "pull"}},
        {"name": "Hidden", "privacy": "secret", "members": ["sue"], "repos": {"vault": "push"}},
        {"name": "Security", "members": ["sue"]},
        {"name": "Synced", "idp_group": "Staff"},
        {"name": "Directory", "ldap_dn": "cn=it"},
        {"name": "Auditors", "enterprise": True, "members": ["bob"]},
    ],
    "organization_roles": [
        {"name": "security_manager", "base_role": "read", "teams": ["Security"]},
    ],
    "projects": [
        {"title": "Roadmap", "admins": ["mia"], "teams": {"Platform": "write"}},
        {"title": "Board", "classic": True, "teams": {"Platform": "write"}},
    ],
}


class Client:
    """Plain `requests` against the simulator, with one person's token."""

    def __init__(self, sim, token):
        self.sim = sim
        self.token = token
        self.session = requests.Session()
        self.session.trust_env = False
        self.session.headers["Authorization"] = f"Bearer {token}"

    def send(self, method, path, body=None, **options):
        url = f"{self.sim.url}/api/v3{path}"
        return self.session.request(method, url, json=body, **{"timeout": 10, **options})

    def get(self, path, **options):
        return self.send("GET", path, **options)

    def column(self, path, key):
        return [item[key] for item in self.get(path).json()]

    def table(self, path, key, value):
        return {item[key]: item[value] for item in self.get(path).json()}

    def graphql(self, query, **variables):
        body = {"query": query, "variables": variables}
        return self.session.post(f"{self.sim.url}/api/graphql", json=body, timeout=10)


@pytest.fixture
def world():
    return world_from_dict(ACME)


@pytest.fixture
def flavour():
    return "cloud"


@pytest.fixture
def sim(world, flavour):
    with DirectSimulator(world, flavour=flavour) as simulator:
        yield simulator


@pytest.fixture
def as_user(sim):
    clients = []

    def connect(login, **token_options):
        clients.append(Client(sim, sim.token(login, **token_options)))
        return clients[-1]

    yield connect
    for client in clients:
        client.session.close()


@pytest.fixture
def owner(as_user):
    return as_user("olive")
