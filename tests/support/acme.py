"""A small organization that most tests start from.

Platform (write on api, admin on infra)
    SRE (its own triage on infra, which GitHub hides; maintain on runbooks)
        On-call
Docs (read on api, write on site), maintained by mia
Skunkworks, which is secret
"""

from dashboard.demo.access import AccessResolver


def acme():
    return {
        "login": "acme",
        "default_repository_permission": "none",
        "owners": ["olive"],
        "members": ["mia", "Ann", "bob", "cy", "dee", "max"],
        "outsiders": ["oscar"],
        "repos": [
            {"name": "api"},
            {"name": "infra"},
            {"name": "runbooks"},
            {"name": "handbook", "collaborators": {"mia": "admin"}},
            {"name": "site", "private": False},
            {"name": "attic", "archived": True},
        ],
        "teams": [
            {"name": "Platform", "members": ["bob"], "repos": {"api": "push", "infra": "admin"}},
            {
                "name": "SRE",
                "description": "Keeps it running",
                "parent": "Platform",
                "members": ["Ann"],
                "repos": {"infra": "triage", "runbooks": "maintain"},
            },
            {"name": "On-call", "parent": "SRE", "members": ["cy"]},
            {
                "name": "Docs",
                "maintainers": ["mia"],
                "members": ["Ann"],
                "repos": {"api": "pull", "site": "push", "attic": "pull"},
            },
            {
                "name": "Skunkworks",
                "privacy": "secret",
                "members": ["dee"],
                "repos": {"site": "admin"},
            },
        ],
        "projects": [
            {"title": "Roadmap", "teams": {"Platform": "write"}},
            {"title": "Launch"},
            {"title": "Bugs", "classic": True, "teams": {"Platform": "read"}},
        ],
    }


def own_role(world, team, repo):
    return world.team(team).repos.get(world.repo(repo).id)


def team_role(world, team, login):
    return world.team(team).members.get(world.user(login).id)


def individual_role(world, login, repo):
    return world.repo(repo).collaborators.get(world.user(login).id)


def share(world, login, **roles):
    for repo, role in roles.items():
        world.repo(repo).collaborators[world.user(login).id] = role


def roles_in(world):
    """Everyone's role on every repository, by the simulator's own rules."""
    access = AccessResolver(world)
    return {
        (user.id, repo.id): access.user_role(user, repo) or "none"
        for user in world.users.values()
        for repo in world.repos.values()
    }


def writes(simulator):
    """The calls that could have changed something, as (method, path, body)."""
    return [(call.method, call.path, call.body) for call in simulator.calls if call.is_write]


def state(world):
    """All that edits can change, by name, since a rebuilt team has a new id."""
    return {
        team.name: {
            "parent": world.teams[team.parent_id].name if team.parent_id else None,
            "settings": (team.description or "", team.privacy, team.notification_setting),
            "members": {
                world.users[key].login: "maintainer" if key in world.owners else role
                for key, role in team.members.items()
            },
            "repos": {world.repos[key].name: role for key, role in team.repos.items()},
        }
        for team in world.teams.values()
    }
