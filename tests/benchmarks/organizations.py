"""Organizations to measure on, in the form of an organization file."""

import json
from dataclasses import dataclass
from random import Random

from tests.support.reference import find_reference

ROLES = ["pull", "triage", "push", "push", "maintain", "admin"]


@dataclass(frozen=True)
class Subject:
    """An organization, and the things in it whose pages are opened."""

    described: dict
    team: str
    repo: str
    person: str


def kubernetes():
    """The real structure if there is a reference folder, and otherwise one of the same shape."""
    file = find_reference("orgs/kubernetes.json")
    described = json.loads(file.read_text()) if file else like_kubernetes()
    team = next(team for team in described["teams"] if team["name"] == "release-managers")
    return Subject(described, team["name"], "kubernetes", team["members"][-1])


def _organization(people, repos):
    logins = [f"person-{number:05}" for number in range(people)]
    names = [f"service-{number:05}" for number in range(repos)]
    base = {"login": "bigcorp", "default_repository_permission": "read", "owners": logins[:20]}
    return logins, names, base | {"members": logins[20:], "repos": [{"name": n} for n in names]}


def like_kubernetes():
    """284 teams on three levels, 231 of them alone, with 156 grants, 78 repos and 1,276 people."""
    random = Random(0)
    logins, repos, described = _organization(1276, 78)
    repos[0] = "kubernetes"
    described |= {"login": "kubernetes", "repos": [{"name": r, "private": False} for r in repos]}
    tops = [f"sig-{number:02}" for number in range(11)]
    middles = {f"{tops[number % 11]}-group-{number}": tops[number % 11] for number in range(36)}
    parents = dict.fromkeys(tops) | middles | {"release-managers": next(iter(middles))}
    parents |= {f"squad-{number}": list(middles)[number] for number in range(5)}
    kinds = ("admins", "maintainers", "reviewers")
    lone = [f"{repos[number // 3]}-{kinds[number % 3]}" for number in range(231)]
    teams = {
        name: {"name": name, "parent": parent, "members": random.sample(logins[20:400], 6)}
        for name, parent in (parents | dict.fromkeys(lone)).items()
    }
    teams["release-managers"]["repos"] = dict.fromkeys(repos[:3], "push")
    for number, name in enumerate([name for name in lone if "reviewers" not in name][:153]):
        teams[name]["repos"] = {repos[number // 2]: "push" if number % 2 else "admin"}
    return described | {"teams": list(teams.values())}


def company(teams):
    """Two repositories and four people for each team, in departments of fifty on three levels."""
    random = Random(teams)
    logins, repos, described = _organization(4 * teams, 2 * teams)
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
    logins, repos, described = _organization(10_000, 3_050)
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
