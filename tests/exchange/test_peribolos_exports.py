import pytest
import yaml

from tests.exchange.files import exported

# Each is a boolean, a number, a date, null or a merge under YAML 1.1, YAML 1.2 or Go's reading.
LOGINS = ["y", "N", "oN", "1e3", "089", "0o17", "0x1F", "0b1", "1_000", "2001-1-2", "null", "1e-3"]
NAMES = [*LOGINS, ".5", ".inf", ".NaN", "-1", "1.", "_1"]
TEXTS = [*NAMES, "~", "<<", "=", "1:30", "+.5e3", "a\u2028b", "a\x85b", "two\nlines\n", " # x"]


def test_every_name_that_yaml_could_retype_is_quoted(world, join, plan_of):
    join(*LOGINS)
    for login in LOGINS:
        world.team("Docs").members[world.user(login).id] = "member"
    for text in TEXTS:
        team = world.add_team(text if text.isprintable() else f"Team {len(world.teams)}")
        team.description = text
    for name in NAMES:
        world.team("Docs").repos[world.add_repo(name).id] = "read"
    content = exported(world, "peribolos")
    scalars = [event for event in yaml.parse(content) if isinstance(event, yaml.ScalarEvent)]
    assert {scalar.value for scalar in scalars if scalar.style} >= set(TEXTS)
    assert {scalar.value for scalar in scalars if not scalar.style}.isdisjoint(TEXTS)
    assert content.isascii()  # YAML 1.1 and 1.2 disagree on whether U+0085 and U+2028 end a line.
    assert b"- olive\n" in content
    plan = plan_of(content)
    assert (plan.edits, plan.notes) == ([], [])


def test_a_description_that_looks_like_a_header_is_no_table(world, plan_of):
    world.team("Docs").description = "Keeps each, team, repo, role"
    plan = plan_of(exported(world, "peribolos"))
    assert (plan.edits, plan.notes) == ([], [])


@pytest.fixture
def custom_role(world):
    world.custom_roles["Release manager"] = "write"
    world.team("Docs").repos[world.repo("api").id] = "Release manager"


def test_the_download_says_that_peribolos_rejects_a_custom_role(custom_role, owner, plan_of):
    content = owner.client.get(f"{owner.base}export/peribolos.yaml").getvalue()
    comment = " ".join(content.decode().partition("orgs:")[0].replace("#", "").split())
    assert "peribolos does not support custom roles" in comment
    assert "Docs has Release manager on api" in comment
    assert plan_of(content).edits == []


def test_an_export_that_peribolos_takes_has_no_warning(world):
    assert exported(world, "peribolos").startswith(b"orgs:\n")
