import pytest

from tests.support.acme import individual_role, own_role, team_role


def findings(visitor):
    page = visitor.get("review/")
    kinds = page.values("[data-kind]", "data-kind")
    return {kind: page.texts(f"[data-kind={kind}] .row .titled") for kind in kinds}


@pytest.fixture
def untidy(world):
    world.repo("api").collaborators |= {
        world.user("oscar").id: "admin",
        world.user("bob").id: "read",
    }
    world.repo("site").collaborators[world.user("Ann").id] = "admin"
    world.team("Docs").repos[world.repo("attic").id] = "maintain"
    world.add_team("Husk").parent_id = world.add_team("Shell").id


def test_each_kind_of_finding_is_found(untidy, owner):
    found = findings(owner)
    assert found.pop("no-maintainer")[0] == "Platform 1 direct member"
    assert found == {
        "no-team": ["handbook 1 person with direct access"],
        "outside-admin": ["oscar on api"],
        "covered": ["bob on api Has Write access through Platform"],
        "individual": ["handbook mia", "site Public Ann"],
        "repeated": ["SRE on infra Inherits Admin access from Platform"],
        "archived": ["Docs on attic Archived Has Maintain access"],
        "empty": ["Shell With 1 empty team under it"],
    }


def test_fixes_are_previewed_and_applied(untidy, owner, world):
    kinds = ("repeated", "empty", "no-maintainer", "outside-admin")
    for kind in kinds:
        owner.apply(owner.post(f"review/{kind}/"))
    assert findings(owner).keys().isdisjoint(kinds)
    assert own_role(world, "SRE", "infra") is None
    assert team_role(world, "SRE", "Ann") == "maintainer"
    assert individual_role(world, "oscar", "api") == "write"


def test_one_finding_can_be_fixed_alone(owner, world):
    preview = owner.post("review/no-maintainer/", finding=world.team("SRE").id)
    assert preview.text("h1") == "Make Ann a maintainer of SRE"
    assert "Make bob a maintainer" in owner.post("review/no-maintainer/", finding="all")


def test_a_kind_stays_hidden_for_the_person_who_hid_it(owner, maintainer, visit):
    owner.post("review/no-maintainer/", hide="yes")
    assert "no-maintainer" not in findings(visit("olive"))
    assert "no-maintainer" in findings(maintainer)
    owner.post("review/no-maintainer/", hide="no")
    assert "no-maintainer" in findings(owner)
