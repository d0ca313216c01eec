"""Platform has Releaser on api, which SRE and On-call inherit."""

import pytest

from tests.exchange.files import exported
from tests.support.acme import share


@pytest.fixture(autouse=True)
def _custom_roles(world):
    world.custom_roles |= {"Releaser": "write", "Deployer": "write", "Alert Reader": "read"}
    world.team("Platform").repos[world.repo("api").id] = "Releaser"


@pytest.mark.parametrize("role", ["Deployer", "Alert Reader"])
@pytest.mark.parametrize(
    "template",
    [
        "team,repo,role\nsre,api,{}",
        "teams:\n  SRE:\n    repos:\n      runbooks: maintain\n      infra: admin\n      api: {}",
    ],
)
def test_an_inherited_role_does_not_cover_a_different_custom_role(planned, noted, template, role):
    assert planned(template.format(role)) == [f"Give SRE {role} on api"]
    assert "inherits" not in noted(template.format(role))


def test_what_an_inherited_role_covers_is_no_change(planned, noted):
    template = "teams:\n  On-call:\n    repos: {{api: {}, infra: Deployer}}"
    assert planned(template.format("Releaser")) == planned(template.format("write")) == []
    notes = noted(template.format("write"))
    assert "inherits Releaser" in notes
    assert "inherits admin" in notes


def test_a_role_from_any_ancestor_is_already_there(world, planned):
    world.team("SRE").repos[world.repo("api").id] = "maintain"
    assert planned("teams:\n  On-call:\n    repos: {api: Releaser}") == []
    assert planned("team,repo,role\non-call,api,Releaser") == []


def test_the_access_export_has_a_row_for_each_role_that_no_other_covers(world):
    world.team("Docs").repos[world.repo("api").id] = "Alert Reader"
    share(world, "mia", api="admin")
    rows = exported(world, "access").decode().splitlines()
    assert [row for row in rows if row.startswith(("Ann,api", "mia,api"))] == [
        "Ann,api,Alert Reader,docs",
        "Ann,api,Releaser,platform",
        "mia,api,admin,individual grant",
    ]


@pytest.mark.parametrize("kind", ["grants", "collaborators", "peribolos"])
@pytest.mark.parametrize("role", ["Deployer", "Alert Reader", "Releaser", "maintain"])
def test_a_fresh_export_with_custom_roles_plans_nothing(world, plan_of, kind, role):
    world.team("SRE").repos[world.repo("api").id] = role
    share(world, "cy", api=role)
    assert plan_of(exported(world, kind)).edits == []
