"""Random organizations, dense enough that grants overlap, nest and mask each other."""

from msgspec.structs import replace

from dashboard.demo.orgfile import world_from_dict
from dashboard.org import edits
from dashboard.org.edits import CreateTeam, UpdateTeam
from dashboard.org.model import Settings
from dashboard.services.sync import one_off

BUILT_IN = ["read", "triage", "write", "maintain", "admin"]
CUSTOM = {"auditor": "read", "releaser": "write"}


def random_world(random, *, teams=10, repos=5, people=10):
    def some(items, most):
        return random.sample(items, random.randint(0, min(most, len(items))))

    logins = [f"Person{number}" for number in range(people)]
    repo_names = [f"repo{number}" for number in range(repos)]
    custom_roles = CUSTOM if random.random() < 0.4 else {}
    roles = BUILT_IN + list(custom_roles)
    team_list = []
    for number in range(teams):
        nestable = [team["name"] for team in team_list if team["privacy"] == "closed"]
        parent = random.choice(nestable) if nestable and random.random() < 0.7 else None
        inside = some(logins, 4)
        team_list.append(
            {
                "name": f"Team {number}",
                "parent": parent,
                "privacy": "secret" if not parent and random.random() < 0.3 else "closed",
                "maintainers": inside[:1],
                "members": inside[1:],
                "repos": {name: random.choice(roles) for name in some(repo_names, 3)},
            }
        )
    return world_from_dict(
        {
            "login": "acme",
            "default_repository_permission": random.choice(["none", "none", "read", "write"]),
            "owners": ["olive", *logins[:1]],
            "members": logins[1:],
            "custom_roles": custom_roles,
            "teams": team_list,
            "repos": [
                {
                    "name": name,
                    "private": random.random() < 0.7,
                    "collaborators": {
                        login: random.choice(roles) for login in some([*logins, "guest"], 2)
                    },
                }
                for name in repo_names
            ],
            "organization_roles": [
                {
                    "name": f"all_repo_{base}",
                    "base_role": base,
                    "teams": some([team["name"] for team in team_list], 1),
                    "users": some(logins, 1),
                }
                for base in some(["read", "write"], 1)
            ],
        }
    )


def random_edit(random, org, number):
    team = random.choice(org.tree_order)
    match random.choice(
        ["grant"] * 4
        + ["member"] * 3
        + ["move", "move", "rename", "create", "delete"]
        + ["share"] * 3
    ):
        case "grant":
            role = random.choice([*org.assignable_roles.values(), None, None, None])
            return edits.set_repo_role(team, random.choice(list(team.grants or org.repos)), role)
        case "member":
            person = random.choice(org.members_by_login)
            return edits.set_membership(team, person, random.choice(["member", "maintainer", None]))
        case "share":
            repo = random.choice(org.repos_by_name)
            holders = [org.people[key] for key in repo.collaborators or ()]
            person = random.choice([*holders, *holders, random.choice(org.people_by_login)])
            role = random.choice([*org.assignable_roles.values(), None, None, None])
            return edits.set_collaborator_role(org, repo, person, role)
        case "move":
            return edits.move_team(team, random.choice([None, *org.teams]))
        case "rename":
            return UpdateTeam(
                team.id, team.settings, replace(team.settings, name=f"Renamed {number}")
            )
        case "create":
            return CreateTeam(-1 - number, Settings(f"New {number}", parent_id=team.id))
        case "delete":
            return edits.delete_team(org, team, keep_children=False)[0]


def read_as(simulator, login):
    return one_off.sync_with_token(simulator.token(login), simulator.world.login, lambda *_: None)
