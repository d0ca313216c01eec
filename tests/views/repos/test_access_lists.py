"""Who has access to what, on the pages of people and repositories."""

import pytest

from tests.support.acme import own_role


def test_a_repository_lists_inheriting_teams_and_their_people(owner):
    page = owner.get("repos/API/")
    assert page.values("[data-team-slug]", "data-team-slug") == [
        "docs",
        "platform",
        "sre",
        "on-call",
    ]
    assert page.values("[data-login]", "data-login") == ["olive", "Ann", "bob", "cy", "mia"]
    assert (
        page.text("[data-login=cy] li")
        == "write Member of On-call , child of SRE , child of Platform"
    )


def test_an_outside_collaborator_is_labeled_and_gets_no_base_permission(world, owner):
    world.base_permission = "write"
    world.repo("api").collaborators[world.user("oscar").id] = "read"
    assert owner.get("repos/api/?name=oscar").texts("[data-login]") == [
        "oscar Outside collaborator read Direct access"
    ]
    assert owner.get("people/oscar/").values("[data-repo]", "data-repo") == ["api"]


def test_hidden_direct_access_is_loaded_again_once_nothing_hides_it(world, owner):
    world.repo("api").collaborators[world.user("bob").id] = "triage"
    assert owner.get("people/bob/").texts("[data-repo=api] li")[1] == "unknown Direct access"
    preview = owner.post("teams/platform/members/", login="bob", role="none")
    assert "A direct role that GitHub hides may give more" in preview
    owner.apply(preview)
    assert owner.get("people/bob/").texts("[data-repo=api] li") == ["triage Direct access"]


@pytest.mark.parametrize("path", ["repos/site/", "people/dee/"])
def test_what_a_member_cannot_see_is_stated(member, path):
    page = member.get(path)
    for unseen in (
        "Secret teams",
        "base permission",
        "Direct access to site",
        "Organization roles",
    ):
        assert unseen in page.text(".caveats")
    assert "Skunkworks" not in page.html


def test_several_teams_are_granted_from_a_repository(owner, world):
    preview = owner.post("repos/handbook/", team=[world.team("SRE").id, "docs"], role="triage")
    assert owner.apply(preview).url == "/orgs/acme/repos/handbook/"
    assert [own_role(world, team, "handbook") for team in ("SRE", "Docs")] == ["triage"] * 2


def test_the_lists_are_searchable(owner):
    assert owner.get("repos/?archived=yes").texts("#rows .name") == ["attic"]
    assert owner.get("repos/?visibility=public").texts("#rows .name") == ["site"]
    assert owner.get("people/?name=@AN").texts("#rows .name") == ["Ann"]
    assert owner.get("people/?standing=owner").texts("#rows .name") == ["olive"]
