"""Organisations to measure on, in the form of an organisation file."""

import json
from dataclasses import dataclass
from random import Random

from tests.support.reference import reference_path

ROLES = ["pull", "triage", "push", "push", "maintain", "admin"]


@dataclass(frozen=True)
class Subject:
    """An organisation, and the things in it whose pages are opened."""

    described: dict
    team: str
    repo: str
    person: str


def kubernetes():
    described = json.loads(reference_path("orgs/kubernetes.json").read_text())
    team = next(team for team in described["teams"] if team["name"] == "release-managers")
    return Subject(described, team["name"], "kubernetes", team["members"][-1])


def _organisation(people, repos):
    logins = [f"person-{number:05}" for number in range(people)]
    names = [f"service-{number:05}" for number in range(repos)]
    base = {"login": "bigcorp", "default_repository_permission": "read", "owners": logins[:20]}
    return logins, names, base | {"members": logins[20:], "repos": [{"name": n} for n in names]}


def company(teams):
    """Two repositories and four people for each team, in departments of fifty on three levels."""
    random = Random(teams)
    logins, repos, described = _organisation(4 * teams, 2 * teams)
    described["teams"] = []
    for number in range(teams):
        department, place = divmod(number, 50)
        parent = None if place == 0 else 50 * department + (0 if place < 8 else 1 + place % 7)
        people = random.sample(logins, 8)
        nearby = repos[100 * department : 100 * department + 100]
        described["teams"].append(
            {
                "name": f"team-{number:05}",
                "description": "Builds and runs some of the company's services",
                "parent": None if parent is None else f"team-{parent:05}",
                "maintainers": people[:1],
                "members": people[1:],
                "repos": {name: random.choice(ROLES) for name in random.sample(nearby, 3)},
            }
        )
    for repo in described["repos"][::20]:
        repo["collaborators"] = {random.choice(logins): "push"}
    nested = described["teams"][9]
    return Subject(described, nested["name"], next(iter(nested["repos"])), nested["members"][-1])


def awkward():
    """A chain 50 deep, a team of 10,000, and a parent with 3,000 repositories and 200 children."""
    logins, repos, described = _organisation(10_000, 3_050)
    chain = [
        {
            "name": f"link-{depth}",
            "parent": f"link-{depth - 1}" if depth else None,
            "members": [logins[100 + depth]],
            "repos": {repos[3_000 + depth]: "push"},
        }
        for depth in range(50)
    ]
    children = [
        {"name": f"child-{n}", "parent": "parent", "members": logins[1_000 + 5 * n : 1_005 + 5 * n]}
        for n in range(200)
    ]
    crowd = {"name": "crowd", "members": logins, "repos": {repos[0]: "triage"}}
    parent = {"name": "parent", "repos": dict.fromkeys(repos[:3_000], "push")}
    described["teams"] = [*chain, crowd, parent, *children]
    return Subject(described, "parent", repos[0], logins[1_000])
