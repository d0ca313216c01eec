"""A write that half worked says which half, and can be finished or undone."""

import pytest

from dashboard.models import Change
from tests.support.acme import state


def undo(visitor, page):
    return visitor.apply(visitor.submit(page, "#progress form"))


def retry(visitor, page):
    return visitor.apply(visitor.post(page.one("[formaction$='/retry/']")["formaction"]))


class TestAChildTeamWhoseParentIsIgnoredTwice:
    @pytest.fixture
    def page(self, owner, github):
        github.quirks.create_ignores_parent = github.quirks.update_ignores_parent = True
        page = owner.post("new-team/", name="Fresh", parent="docs")
        return owner.apply(page) if page.is_preview else page

    def test_it_says_what_was_done_and_what_was_not(self, page):
        assert "Fresh was created, but its parent is none" in page
        assert page.texts(".tally a") == ["1 partly done"]

    def test_it_can_be_undone(self, page, owner, world):
        undo(owner, page)
        assert "Fresh" not in state(world)

    def test_a_retry_does_the_rest_alone(self, page, owner, github, world):
        github.quirks.update_ignores_parent = False
        retry(owner, page)
        assert state(world)["Fresh"]["parent"] == "Docs"


def test_a_refused_nesting_keeps_githubs_reason(owner, github):
    github.quirks.create_ignores_parent = True
    github.fail("PATCH", "/team/", status=403, body={"message": "Not under that one"})
    page = owner.post("new-team/", name="Fresh", parent="docs")
    page = owner.apply(page) if page.is_preview else page
    assert "was created, but its parent is none. GitHub said: “Not under that one.”" in page


def test_a_maintainer_who_was_left_out_is_named(owner, github, world):
    github.after("POST", "/teams$", lambda: world.team("Fresh").members.pop(world.user("bob").id))
    page = owner.post("new-team/", name="Fresh", login="bob")
    assert "bob did not become a maintainer" in page
    retry(owner, page)
    assert state(world)["Fresh"]["members"]["bob"] == "maintainer"


def test_a_rename_without_its_move_is_undone_as_a_rename(owner, github, world):
    start, github.quirks.update_ignores_parent = state(world), True
    page = owner.apply(owner.post("teams/docs/edit/", name="Words", parent="platform"))
    assert "its name is Words, but its parent is none" in page
    undo(owner, page)
    assert state(world) == start


def test_a_refused_ldap_mapping_leaves_the_rest_to_undo(owner, github, world):
    start, github.flavour = state(world), "ghes-3.14"
    github.fail("PATCH", "/ldap/", status=403, body={"message": "Must be a site admin"})
    page = owner.apply(owner.post("teams/docs/edit/", name="Words", ldap_dn="cn=docs"))
    assert "its name is Words, but" in page
    assert "Must be a site admin" in page
    undo(owner, page)
    assert state(world) == start


def test_an_edit_that_github_does_not_show_yet_can_be_undone(clock, owner, github, world):
    start, github.lag.seconds = state(world), 30
    assert "still reports" in owner.post("teams/docs/repos/", repo="api", role="write").notice
    undo(owner, owner.get(f"changes/{Change.objects.get().id}/"))
    assert state(world) == start
