import pytest

from dashboard.demo.access import AccessResolver, team_role, user_role
from dashboard.demo.orgfile import load_org_file, world_from_dict
from dashboard.demo.personas import pick_personas
from dashboard.demo.sample import sample_world
from tests.support.reference import reference_path


@pytest.fixture(scope="module")
def sample():
    return sample_world()


def test_the_sample_is_the_same_every_time_and_never_shared(sample):
    other = sample_world()
    assert other == sample
    other.delete_team(other.team("Mobile"))
    assert other != sample


def test_the_sample_is_a_mid_sized_company(sample):
    assert (len(sample.teams), len(sample.repos), len(sample.members)) == (41, 60, 150)
    assert max(len(AccessResolver(sample).lineage(team)) for team in sample.teams.values()) == 4
    assert all(team.description for team in sample.teams.values())
    assert all(user.name for user in sample.users.values())


def test_the_sample_holds_each_oddity(sample):
    team, repo = sample.team, sample.repo
    assert team("SRE").repos[repo("terraform").id] == "triage"
    assert team_role(sample, team("SRE"), repo("terraform")) == "admin"
    assert (team("Mobile").members, team("Mobile").repos) == ({}, {})
    assert team("Release Managers").repos[repo("api").id] in sample.custom_roles
    assert team("Community Moderators").repos[repo("community").id] == "moderate"
    assert team_role(sample, team("Security"), repo("ledger")) == "read"
    assert team("Compliance Auditors").slug == "ent:compliance-auditors"
    assert team("Incident Response").privacy == "secret"
    assert len(team("Everyone").members) > 100
    assert repo("legacy-monolith").archived
    assert team("Support").idp_group
    assert team("Billing").invited


def test_the_samples_personas_have_something_to_do(sample):
    logins = {persona.kind: persona.login for persona in pick_personas(sample)}
    assert logins == {"owner": "maya-okafor", "maintainer": "priya-raman", "member": "sam-whitaker"}
    priya, billing = sample.user("priya-raman"), sample.team("Billing")
    grantable = [
        repo
        for repo in sample.repos.values()
        if user_role(sample, priya, repo) == "admin" and not team_role(sample, billing, repo)
    ]
    assert billing.members[priya.id] == "maintainer"
    assert billing.parent_id
    assert len(grantable) >= 3


def test_a_kind_of_persona_that_nobody_fits_is_left_out():
    world = world_from_dict({"login": "solo", "owners": ["olive"]})
    assert [persona.kind for persona in pick_personas(world)] == ["owner"]


def test_a_repository_admin_stands_in_where_only_owners_maintain_teams():
    world = load_org_file(reference_path("orgs/kubernetes.json"))
    user = world.user(next(p.login for p in pick_personas(world) if p.kind == "maintainer"))
    assert user.id not in world.owners
    assert "admin" in {user_role(world, user, repo) for repo in world.repos.values()}
