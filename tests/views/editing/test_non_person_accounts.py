"""An app or an organization that is entered as a person is called what it is."""

import pytest

from tests.support.acme import writes

FORMS = {
    "team member": lambda name: ("teams/docs/members/", {"login": name}),
    "direct access": lambda name: ("repos/api/people/", {"login": name, "role": "write"}),
    "new team": lambda name: ("new-team/", {"name": "Fresh", "login": name}),
    "members file": lambda name: ("import/", {"text": f"team,login,role\ndocs,{name},member"}),
    "collaborators file": lambda name: ("import/", {"text": f"repo,login,role\napi,{name},write"}),
    "peribolos file": lambda name: (
        "import/",
        {"text": f"teams: {{SRE: {{members: ['{name}']}}}}"},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_it_is_explained(owner, github, world, form):
    world.add_bot("tidy")
    for name, explanation in [
        ("tidy[bot]", "tidy[bot] is a GitHub App, so you cannot add it"),
        ("acme", "an organization"),
    ]:
        page = owner.post(*FORMS[form](name))
        assert explanation in page
        assert "spelling" not in page
    assert writes(github) == []


@pytest.mark.parametrize("form", ["team member", "direct access"])
@pytest.mark.parametrize(("kind", "words"), [("Organization", "an organization"), ("Bot", "App")])
def test_any_other_name_goes_by_its_type_on_github(owner, github, form, kind, words):
    github.fail("GET", "/users/globex", status=200, body={"id": 7, "login": "globex", "type": kind})
    assert words in owner.post(*FORMS[form]("globex")).notice


def test_an_unknown_profile_address_in_a_collaborators_file_is_reported(owner, github):
    assert "no person nobody" in owner.post(*FORMS["collaborators file"](f"{github.url}/nobody"))
