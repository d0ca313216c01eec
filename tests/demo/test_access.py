import subprocess
import sys

import pytest

from dashboard.demo.access import team_role, user_role


@pytest.mark.parametrize(
    ("team", "repo", "role"),
    [
        ("SRE", "api", "admin"),
        ("SRE", "docs", "write"),
        ("SRE", "web", "deployer"),
        ("Platform", "web", None),
        ("Security", "vault", "read"),
    ],
)
def test_grants_flow_down_the_tree_and_from_organization_roles(world, team, repo, role):
    assert team_role(world, world.team(team), world.repo(repo)) == role


@pytest.mark.parametrize(
    ("login", "repo", "role"),
    [
        ("olive", "vault", "admin"),
        ("ann", "api", "admin"),
        ("guest", "api", "read"),
        ("sue", "web", "read"),
        ("ned", "docs", None),
        ("ivy", "api", None),
    ],
)
def test_a_person_holds_their_highest_role(world, login, repo, role):
    assert user_role(world, world.user(login), world.repo(repo)) == role


def test_the_base_permission_reaches_members_only(world):
    world.base_permission = "write"
    assert user_role(world, world.user("ned"), world.repo("api")) == "write"
    assert user_role(world, world.user("guest"), world.repo("api")) == "read"


@pytest.mark.parametrize(
    ("lower", "higher"),
    [
        ("triage", "moderate"),
        ("moderate", "write"),
        ("write", "deployer"),
        ("deployer", "maintain"),
    ],
)
def test_new_and_custom_roles_rank_between_the_built_in_ones(world, lower, higher):
    parent, child, vault = world.team("Platform"), world.team("SRE"), world.repo("vault")
    for above, below in [(lower, higher), (higher, lower)]:
        parent.repos[vault.id], child.repos[vault.id] = above, below
        assert team_role(world, child, vault) == higher


def test_someone_removed_from_the_organization_keeps_nothing(world):
    world.remove_member(world.user("ann"))
    assert user_role(world, world.user("ann"), world.repo("api")) is None


def test_the_simulator_loads_neither_django_nor_the_dashboards_rules(pytestconfig):
    script = "import sys, dashboard.demo.server, dashboard.demo.sample; print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=pytestconfig.rootpath)
    loaded = [name for name in output.decode().split() if name.startswith(("django", "dashboard."))]
    assert [name for name in loaded if not name.startswith("dashboard.demo")] == []
