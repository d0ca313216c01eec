"""Fifty people use two real servers on one PostgreSQL, and one server is killed midway."""

import re
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest
import requests
from django.db import connection

from dashboard.demo.orgfile import world_from_dict
from dashboard.models import Change, ChangeRow
from tests.support.acme import own_role
from tests.support.processes import running

PEOPLE, REPOS_EACH = 50, 6
PAGES = [
    "teams/",
    "grid/?all=1",
    "repos/",
    "people/",
    "changes/",
    "chart/",
    "search/?q=-",
    "export/grants.csv",
]

pytestmark = [
    pytest.mark.skipif(
        connection.vendor != "postgresql", reason="Run it with script/with-postgres."
    ),
    pytest.mark.django_db(transaction=True),
]


@pytest.fixture
def world():
    """Each person has a secret team and private repositories that nobody else may see."""
    repos = [(f"person{n}", f"vault-{n}-{k}") for n in range(PEOPLE) for k in range(REPOS_EACH)]
    return world_from_dict(
        {
            "login": "acme",
            "owners": ["olive"],
            "members": [f"person{n}" for n in range(PEOPLE)],
            "repos": [{"name": name, "collaborators": {login: "admin"}} for login, name in repos],
            "teams": [
                {"name": f"cell-{n}-team", "privacy": "secret", "maintainers": [f"person{n}"]}
                for n in range(PEOPLE)
            ],
        }
    )


@pytest.fixture
def servers(github, tmp_path):
    database = connection.settings_dict
    settings = {
        "DATABASE_URL": "postgres://{USER}:{PASSWORD}@{HOST}:{PORT}/{NAME}".format(**database),
        "TEAMSUI_DATA_DIR": tmp_path,
        "TEAMSUI_GITHUB_URL": github.url,
        "TEAMSUI_WRITE_INTERVAL": 0.1,
    }
    with running("serve", **settings) as doomed, running("serve", **settings) as survivor:
        yield doomed, survivor


class Person:
    def __init__(self, number, servers):
        self.number, self.random = number, Random(number)
        self.doomed, self.survivor = servers
        self.session = requests.Session()
        self.statuses, self.numbers_seen = Counter(), set()

    def ask(self, path, data=None, server=None):
        """As through a load balancer, which repeats a request that a dead server never answered."""
        server = server or self.random.choice([self.doomed, self.survivor])
        if data is not None:
            data = {**data, "csrfmiddlewaretoken": self.session.cookies["teamsui_csrf"]}
        try:
            response = self.session.request(
                "GET" if data is None else "POST", server.url + path, data=data, timeout=60
            )
        except requests.RequestException:
            assert server is self.doomed
            return self.ask(path, data, self.survivor)
        self.statuses[response.status_code] += 1
        self.numbers_seen.update(map(int, re.findall(r"(?:cell|vault)-(\d+)-", response.text)))
        return response

    def until(self, words, path, data=None):
        for _ in range(200):
            if words in (response := self.ask(path, data)).text:
                return response
            time.sleep(0.5)
        pytest.fail(f"{path} never said {words}")

    def sign_in(self, token):
        self.ask("login/")
        self.until("Welcome", "login/", {"token": token})
        self.until("Add repositories", self.grid)

    @property
    def grid(self):
        return f"orgs/acme/teams/cell-{self.number}-team/repos/"

    def work(self, halfway):
        names = [f"vault-{self.number}-{k}" for k in range(REPOS_EACH)]
        self.ask(self.grid, {"repo": names[0], "role": "write"})
        preview = self.ask(self.grid, {"repo": names[1:], "role": "triage"})
        self.ask(preview.url.split("/", 3)[3], {})
        halfway()
        for path in self.random.sample(PAGES, 4):
            self.ask(f"orgs/acme/{path}")


def test_an_edit_through_one_process_shows_at_once_through_the_other(servers, github):
    person = Person(0, servers)
    person.sign_in(github.token("person0"))
    for role, writer, reader in (("write", *servers), ("maintain", *reversed(servers))):
        person.ask(person.grid, {"repo": "vault-0-0", "role": role}, writer)
        assert f'name="seen" value="{role}"' in person.ask(person.grid, server=reader).text


def test_nothing_fails_leaks_is_lost_or_is_done_twice_when_a_process_dies(servers, github, world):
    people = [Person(number, servers) for number in range(PEOPLE)]
    arrived, lock = [], threading.Lock()

    def halfway():
        with lock:
            arrived.append(True)
            if len(arrived) == PEOPLE // 2:
                servers[0].process.kill()

    with ThreadPoolExecutor(PEOPLE) as pool:
        list(
            pool.map(lambda person: person.sign_in(github.token(f"person{person.number}")), people)
        )
        github.latency = 0.02
        list(pool.map(lambda person: person.work(halfway), people))

    for _ in range(180):  # Long enough for the dead server's leases to run out.
        if not Change.objects.filter(state="applying").exists():
            break
        time.sleep(0.5)

    statuses = sum((person.statuses for person in people), Counter())
    assert 500 not in statuses
    assert all(person.numbers_seen == {person.number} for person in people)
    for n in range(PEOPLE):
        held = [own_role(world, f"cell-{n}-team", f"vault-{n}-{k}") for k in range(REPOS_EACH)]
        assert held == ["write"] + ["triage"] * (REPOS_EACH - 1)
    assert Counter(Counter(c.path for c in github.calls if c.method == "PUT").values()) == {
        1: PEOPLE * REPOS_EACH
    }
    applied = ChangeRow.objects.exclude(change__state="draft")
    assert set(applied.values_list("result", flat=True)) <= {"done", "unchanged"}
