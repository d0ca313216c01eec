import json

import pytest

from dashboard.demo.orgfile import OrgFileError, load_org_file, world_from_dict
from tests.support.reference import reference_path

MINIMAL = {"login": "acme", "owners": ["Olive"]}


def test_defaults_grant_nothing():
    world = world_from_dict({**MINIMAL, "members": None, "repos": ["api"], "teams": ["Core"]})
    assert world.base_permission == "none"
    assert world.repo("API").private
    assert world.team("core").privacy == "closed"


def test_logins_match_in_any_case_and_may_be_numbers():
    team = {"name": "Core", "members": ["OLIVE", "1234"]}
    world = world_from_dict({**MINIMAL, "members": [1234], "teams": [team]})
    assert [world.users[i].login for i in world.team("Core").members] == ["Olive", "1234"]


def test_a_child_may_be_listed_before_its_parent():
    world = world_from_dict({**MINIMAL, "teams": [{"name": "C", "parent": "P"}, "P"]})
    assert world.team("C").parent_id == world.team("P").id


def test_slugs_are_plain_and_distinct():
    names = ["Docs Writers", "docs.writers", "a_b", "kubernetes/sig-apps", "Équipe", "開発"]
    world = world_from_dict({**MINIMAL, "teams": names})
    slugs = ["docs-writers", "docs-writers-1", "a_b", "kubernetes-sig-apps", "equipe", "team"]
    assert [team.slug for team in world.teams.values()] == slugs


@pytest.mark.parametrize("lookup", ["user", "team", "repo", "project"])
def test_looking_up_something_absent_raises_key_error(world, lookup):
    with pytest.raises(KeyError):
        getattr(world, lookup)("absent")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"login": None}, "'login' is missing"),
        ({"owners": []}, "'owners' is missing or empty"),
        ({"members": "ann"}, "'members' is not a list"),
        ({"members": ["ann smith"]}, "not a GitHub name"),
        ({"outsiders": ["olive"]}, "already a member"),
        ({"teams": [{"name": "C", "parent": "P"}]}, "'C' in 'teams': unknown parent 'P'"),
        ({"teams": [{"name": "C", "parnet": "P"}]}, "did you mean 'parent'"),
        ({"teams": [{"name": "C", "members": ["ann"]}]}, "unknown username 'ann'"),
        ({"teams": [{"name": "C", "repos": {"api": "push"}}]}, "unknown repository 'api'"),
        ({"repos": ["r"], "teams": [{"name": "C", "repos": {"r": "boss"}}]}, "unknown role 'boss'"),
        ({"teams": [{"name": "A", "parent": "B"}, {"name": "B", "parent": "A"}]}, "cycle"),
        ({"teams": [{"name": "A", "parent": "A"}]}, "cycle"),
        ({"teams": ["P", {"name": "C", "parent": "P", "privacy": "secret"}]}, "cannot be nested"),
        ({"teams": ["Core", "core"]}, "listed twice"),
        ({"repos": [{"name": "api", "private": "no"}]}, "true or false"),
        ({"custom_roles": {"boss": "admin"}}, "unknown base role"),
        ({"projects": [{"title": "X", "teams": {"T": "read"}}]}, "unknown team 'T'"),
    ],
)
def test_a_faulty_description_names_its_cause(change, message):
    with pytest.raises(OrgFileError, match=message):
        world_from_dict(MINIMAL | change)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_unicode_encodings_are_recognised(tmp_path, encoding):
    path = tmp_path / "org.json"
    path.write_text(json.dumps({**MINIMAL, "teams": ["Équipe"]}, ensure_ascii=False), encoding)
    assert load_org_file(path).team("equipe").name == "Équipe"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot be read"),
        (b'{\n"login": }', "line 2, column 10"),
        (b'{"login": "caf\xe9"}', "save the file as UTF-8"),
        (b'{"login": "a", "login": "b"}', "appears twice"),
        (b"[]", "expected an object"),
    ],
)
def test_an_unusable_file_gets_one_line_that_names_it(tmp_path, content, message):
    path = tmp_path / "org.json"
    if content:
        path.write_bytes(content)
    with pytest.raises(OrgFileError, match=message) as caught:
        load_org_file(path)
    assert str(caught.value).startswith(str(path))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("kubernetes", (284, 78, 156, 1276)),
        ("knative", (32, 29, 62, 73)),
        ("etcd-io", (15, 13, 30, 58)),
    ],
)
def test_real_organizations_load_whole(name, counts):
    world = load_org_file(reference_path(f"orgs/{name}.json"))
    grants = sum(len(team.repos) for team in world.teams.values())
    assert (len(world.teams), len(world.repos), grants, len(world.members)) == counts
