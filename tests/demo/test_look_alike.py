import json
from collections import Counter

from dashboard.demo.access import AccessResolver
from dashboard.demo.orgfile import world_from_dict
from tests.benchmarks.organizations import like_kubernetes
from tests.support.reference import reference_path


def shape(described):
    world = world_from_dict(described)
    teams = world.teams.values()
    children = Counter(team.parent_id for team in teams)
    return {
        "sizes": (len(world.teams), len(world.repos), len(world.members)),
        "grants": sum(len(team.repos) for team in teams),
        "levels": max(len(AccessResolver(world).lineage(team)) for team in teams),
        "alone": sum(not (team.parent_id or children[team.id]) for team in teams),
    }


def test_the_benchmarks_stand_in_has_the_shape_of_kubernetes():
    real = json.loads(reference_path("orgs/kubernetes.json").read_bytes())
    assert shape(like_kubernetes()) == shape(real)
