import pytest

from dashboard.forms import teams as team_forms
from tests.support.acme import writes

FORM = "#pane form"
NOT_THEIRS = "Only an owner or a maintainer of Platform can put a team under it."


def parent_option(page, world, name):
    return page.one(f"#parent option[value='{world.team(name).id}']")


@pytest.mark.parametrize("path", ["new-team/", "teams/docs/edit/"])
def test_a_parent_that_the_viewer_does_not_maintain_is_off(maintainer, world, path):
    option = parent_option(maintainer.get(path), world, "Platform")
    assert option.has_attr("disabled")
    assert option["title"] == NOT_THEIRS


def test_their_own_team_and_an_owners_every_choice_are_on(maintainer, owner):
    assert "Docs" in maintainer.get("new-team/").texts("#parent option:not([disabled])")
    assert not owner.get("new-team/").has("#parent [disabled]")


def test_a_team_can_stay_under_a_parent_that_its_maintainer_does_not_maintain(world, maintainer):
    world.team("Docs").parent_id = world.team("Platform").id
    page = maintainer.get("teams/docs/edit/")
    assert page.text("#parent [selected]:not([disabled])") == "Platform"
    maintainer.submit(page, FORM, description="Words")
    docs = world.team("Docs")
    assert docs.description == "Words"
    assert docs.parent_id == world.team("Platform").id


def test_new_child_team_is_not_offered_under_someone_elses_team(maintainer):
    assert "New child team" not in maintainer.get("teams/platform/")
    assert maintainer.get("teams/docs/").has("a[href*='new-team/?parent=']")


def test_an_address_that_asks_for_such_a_parent_says_why_it_is_not_chosen(maintainer):
    page = maintainer.get("new-team/?parent=platform")
    assert page.text("#pane .notice") == NOT_THEIRS
    assert not page.has("#parent [selected]")


def test_a_typed_parent_gets_the_real_reason(maintainer, monkeypatch):
    monkeypatch.setattr(team_forms, "MAX_PARENTS_LISTED", 1)
    page = maintainer.submit(maintainer.get("new-team/"), FORM, name="Fresh", parent="platf")
    assert page.text("#parent-error") == NOT_THEIRS
    assert maintainer.get("pick/parent/?parent=platf").texts("[disabled]") == [NOT_THEIRS]


def test_text_that_matches_only_a_repository_that_is_off_gets_its_reason(maintainer, github):
    reason = "Only an owner or an admin of attic can give access to it."
    assert maintainer.post("teams/docs/repos/", repo_text="att", role="write").notice == reason
    assert reason in maintainer.post("new-team/", name="Fresh", repo_text="att")
    assert reason in maintainer.get("pick/repo/?repo_text=att")
    assert writes(github) == []


def test_text_that_matches_a_choice_that_is_on_is_not_guessed_at(maintainer, github):
    page = maintainer.post("teams/docs/repos/", repo_text="handb", role="write")
    assert "Did you mean handbook?" in page.notice
    assert writes(github) == []


def test_text_that_matches_only_a_project_that_is_off_gets_its_reason(world, maintainer):
    world.project("Launch").public = True
    page = maintainer.post("teams/docs/projects/", project_text="laun", role="read")
    assert page.notice == "Only an owner or an admin of Launch can change who has access."
