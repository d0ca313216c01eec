"""A form acts on what its page showed, though a refresh has since given the name to another."""

import pytest

from dashboard.forms import teams as team_forms
from tests.support.acme import own_role, team_role, writes

ADD_BOX = "#add + form"


def swap_repo_names(world, first, second):
    one, other = world.repo(first), world.repo(second)
    one.name, other.name = other.name, one.name


def swap_logins(world, first, second):
    one, other = world.user(first), world.user(second)
    one.login, other.login = other.login, one.login


def test_a_row_changes_the_repository_that_it_showed(owner, world):
    page = owner.get("teams/docs/repos/")
    swap_repo_names(world, "api", "handbook")
    owner.refresh()
    owner.submit(page, "[data-repo=api]", role="write")
    assert [own_role(world, "Docs", name) for name in ("handbook", "api")] == ["write", None]


def test_a_checkbox_grants_the_repository_that_it_showed(owner, world):
    page = owner.get("teams/docs/repos/")
    swap_repo_names(world, "handbook", "infra")
    owner.refresh()
    owner.submit(page, ADD_BOX, repo="handbook")
    assert [own_role(world, "Docs", name) for name in ("infra", "handbook")] == ["read", None]


def test_a_checkbox_for_a_deleted_repository_does_not_reach_its_namesake(owner, world, github):
    page = owner.get("teams/docs/repos/")
    del world.repos[world.repo("handbook").id]
    world.repo("infra").name = "handbook"
    owner.refresh()
    assert "was removed or is now hidden" in owner.submit(page, ADD_BOX, repo="handbook").notice
    assert writes(github) == []


def test_a_row_and_a_checkbox_reach_the_people_that_they_showed(owner, world):
    page = owner.get("teams/docs/members/")
    swap_logins(world, "Ann", "bob")
    swap_logins(world, "cy", "dee")
    owner.refresh()
    owner.submit(page, "[data-login=Ann]", role="maintainer")
    owner.submit(page, ADD_BOX, login="cy")
    roles = [team_role(world, "Docs", login) for login in ("bob", "Ann", "dee", "cy")]
    assert roles == ["maintainer", None, "member", None]


def test_a_checkbox_for_someone_who_left_invites_nobody(owner, world, github):
    page = owner.get("teams/docs/members/")
    world.remove_member(world.user("cy"))
    swap_logins(world, "cy", "oscar")
    owner.refresh()
    assert "was removed or is now hidden" in owner.submit(page, ADD_BOX, login="cy").notice
    assert writes(github) == []


def test_a_new_team_gets_the_repository_that_was_ticked(owner, world):
    page = owner.get("new-team/")
    swap_repo_names(world, "api", "infra")
    owner.refresh()
    preview = owner.submit(page, "#pane form", name="Fresh", repo="api")
    assert owner.get(preview.one("main form a")["href"]).values("[name=repo][checked]") == ["infra"]
    owner.apply(preview)
    assert [own_role(world, "Fresh", name) for name in ("infra", "api")] == ["read", None]


def test_a_repositorys_page_edits_that_repository_and_follows_it(owner, world):
    page = owner.get("repos/api/")
    swap_repo_names(world, "api", "handbook")
    owner.refresh()
    after = owner.submit(page, "[data-team-slug=docs]", role="write")
    assert after.url == "/orgs/acme/repos/handbook/"
    assert [own_role(world, "Docs", name) for name in ("handbook", "api")] == ["write", None]


def test_leaving_all_teams_is_for_the_person_whose_page_it_was(owner, world):
    page = owner.get("people/cy/")
    swap_logins(world, "cy", "bob")
    owner.refresh()
    assert owner.submit(page, "[action$='leave-teams/']").text("h1") == "Remove bob from On-call"


@pytest.mark.parametrize(
    ("path", "form", "fields"),
    [
        ("new-team/", "#pane form", {"name": "Fresh"}),
        ("teams/docs/repos/", "[data-repo=api]", {"role": "write"}),
        ("import/", "main form", {"text": "team,repo,role\ndocs,api,write"}),
    ],
)
def test_a_form_is_refused_by_another_organization_at_its_address(
    owner, world, github, path, form, fields
):
    page = owner.get(path)
    world.id += 1
    owner.refresh()
    refused = owner.submit(page, form, **fields)
    assert refused.status == 409
    assert "Nothing was changed" in refused
    assert "passed to another organization" in refused
    assert writes(github) == []


class TestATeamNamedAsAnothersId:
    @pytest.fixture
    def digits(self, world):
        return world.add_team(str(world.team("Platform").id))

    def test_typing_the_name_means_that_team(self, digits, owner, world):
        owner.submit(owner.get("repos/handbook/"), ADD_BOX, team_text=digits.name)
        assert own_role(world, digits.name, "handbook") == "read"
        assert own_role(world, "Platform", "handbook") is None

    def test_ticking_the_other_means_the_other(self, digits, owner, world):
        owner.submit(owner.get("repos/handbook/"), ADD_BOX, team=world.team("Platform").id)
        assert digits.repos == {}
        assert own_role(world, "Platform", "handbook") == "read"

    def test_a_row_means_its_own_team(self, digits, owner, world):
        owner.submit(owner.get("repos/api/"), "[data-team-slug=platform]", role="maintain")
        assert digits.repos == {}
        assert own_role(world, "Platform", "api") == "maintain"

    def test_a_parent_chosen_before_the_name_was_taken_stands(self, owner, world):
        page, platform = owner.get("new-team/"), world.team("Platform")
        world.add_team(str(platform.id))
        owner.refresh()
        owner.apply(owner.submit(page, "#pane form", name="Fresh", parent=platform.id))
        assert world.team("Fresh").parent_id == platform.id

    def test_a_typed_parent_is_a_name(self, digits, owner, world, monkeypatch):
        monkeypatch.setattr(team_forms, "MAX_PARENTS_LISTED", 1)
        preview = owner.submit(owner.get("teams/sre/edit/"), "#pane form", parent=digits.slug)
        assert preview.text("h1") == f"Move SRE under {digits.name}"

    def test_links_and_filters_tell_them_apart(self, digits, owner):
        grid = owner.get(f"grid/?all=1&under={digits.slug}")
        assert grid.values("tbody th a", "title") == [digits.name]
        link = owner.get("teams/platform/").one("a[href*='new-team/?']")["href"]
        assert owner.get(link).text("#parent [selected]") == "Platform"
