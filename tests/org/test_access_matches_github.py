"""The model, read through the real client, against the simulator's own independent answers."""

from collections import defaultdict
from random import Random

import pytest

from dashboard.demo import access as simulated
from dashboard.demo.quirks import Quirks
from dashboard.exchange.exports import tables
from dashboard.org.access.access_lists import list_accessible_repos, list_people_with_access
from dashboard.org.access.access_sources import get_person_role, get_team_access
from dashboard.org.browsing.filters import Filters
from dashboard.org.roles import role_name
from tests.support.random_org import random_world, read_as
from tests.support.seeds import seeds


@pytest.mark.parametrize("lists_inherited", [True, False])
@pytest.mark.parametrize("seed", seeds(40))
def test_everyones_role_on_every_repository_is_exact(github, seed, lists_inherited):
    random = Random(seed)
    world = github.world = random_world(random)
    github.quirks = Quirks(
        graphql_lists_inherited=lists_inherited,
        lists_org_role_grants=random.random() < 0.5,
        masks_child_grants=random.random() < 0.7,
        graphql_enabled=random.random() < 0.8,
    )
    org = read_as(github, "olive")

    expected = {
        (user.id, repo.id): role
        for user in world.users.values()
        for repo in world.repos.values()
        if (role := simulated.user_role(world, user, repo))
    }
    by_person = {
        (person.id, repo.id): role_name(get_person_role(org, person, repo))
        for person in org.people.values()
        for repo in list_accessible_repos(org, person)
    }
    assert by_person == expected
    assert {
        (p.id, r.id) for r in org.repos.values() for p in list_people_with_access(org, r.id)
    } == set(expected)

    ids = {p.login: p.id for p in org.people.values()} | {r.name: r.id for r in org.repos.values()}
    exported = defaultdict(list)
    for login, repo_name, role, _ in tables.build_access_table(org, Filters()).rows:
        if repo_name != "*":
            exported[ids[login], ids[repo_name]].append(role)
    for key, (*extra, strongest) in exported.items():
        assert strongest == expected[key]
        assert set(extra) <= world.custom_roles.keys() - {strongest}

    for team in world.teams.values():
        for repo in world.repos.values():
            held, own = get_team_access(org, org.teams[team.id], repo.id), team.repos.get(repo.id)
            assert role_name(held.role) == (simulated.team_role(world, team, repo) or "none")
            if held.own is None or held.own.exact:
                assert (held.own and held.own.role.name) == own
            elif held.own.certainty == "hidden":
                assert own is not None
