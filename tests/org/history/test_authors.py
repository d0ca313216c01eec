"""An author comes from the audit log's event for that very change, or nobody is named."""

import pytest
from msgspec.structs import replace

from tests.support.acme import share
from tests.support.history import grant, join

UPDATE = "team.update_repository_permission"


@pytest.fixture
def log(timeline):
    return timeline.log


@pytest.fixture
def authors(timeline):
    """Takes a checkpoint, and returns the author of each change so far."""

    def list_authors():
        timeline.record()
        return {diff.summary: diff.by for diff in timeline.diffs}

    return list_authors


class TestSequences:
    @pytest.mark.parametrize("back", ["org.restore_member", "org.add_member"])
    @pytest.mark.parametrize("last_is_logged", [True, False])
    def test_an_earlier_removal_is_not_taken_for_one_with_no_actor(
        self, world, log, authors, back, last_is_logged
    ):
        log("org.remove_member", "olive", user="cy")
        log(back, "olive", user="cy")
        if last_is_logged:
            log("org.remove_member", None, user="cy")
        world.remove_member(world.user("cy"))
        assert list(authors().values()) == ["", ""]

    def test_whoever_removes_a_restored_member_removes_them_from_their_teams(
        self, world, log, authors
    ):
        log("org.remove_member", "olive", user="cy")
        log("org.restore_member", "olive", user="cy")
        log("org.remove_member", "bob", user="cy")
        world.remove_member(world.user("cy"))
        assert list(authors().values()) == ["bob", "bob"]

    def test_a_membership_ends_with_whatever_ended_it_first(self, world, log, authors):
        log("team.remove_member", "mia", team="docs", user="Ann")
        log("team.remove_member", "bob", team="sre", user="Ann")
        log("team.add_member", "bob", team="sre", user="Ann")
        log("org.remove_member", "olive", user="Ann")
        world.remove_member(world.user("Ann"))
        found = authors()
        assert found["Removed Ann from Docs"] == "mia"
        assert found["Removed Ann from SRE"] == "olive"

    def test_restoring_a_member_does_not_restore_a_deleted_team(self, world, log, authors):
        log("team.destroy", "mia", team="on-call")
        for action in ("remove", "restore", "remove"):
            log(f"org.{action}_member", "olive", user="cy")
        world.delete_team(world.team("On-call"))
        world.remove_member(world.user("cy"))
        assert authors()["Removed cy from On-call"] == "mia"

    def test_a_deletion_with_no_event_may_have_come_first(self, world, log, authors):
        world.delete_team(world.team("On-call"))
        log("org.remove_member", "olive", user="cy")
        world.remove_member(world.user("cy"))
        assert authors()["Removed cy from On-call"] == ""

    def test_a_child_team_goes_with_its_parent_unless_it_had_been_moved(self, world, log, authors):
        log("team.change_parent_team", "mia", team="on-call")
        log("team.destroy", "olive", team="platform")
        world.delete_team(world.team("Platform"))
        found = authors()
        assert found["Deleted the team SRE"] == "olive"
        assert found["Deleted the team On-call"] == ""

    @pytest.mark.parametrize(("last", "author"), [("olive", "olive"), (None, "")])
    def test_of_two_additions_the_last_counts(self, world, log, authors, last, author):
        for action, actor in (("add", "mia"), ("remove", "mia"), ("add", last)):
            log(f"team.{action}_member", actor, team="docs", user="bob")
        join(world, "Docs", "bob")
        assert authors() == {"Added bob to Docs": author}

    def test_whoever_promotes_someone_whom_github_added_did_not_add_them(self, world, log, authors):
        log("team.add_member", None, team="docs", user="bob")
        log("team.promote_maintainer", "mia", team="docs", user="bob")
        world.team("Docs").members[world.user("bob").id] = "maintainer"
        assert authors() == {"Added bob to Docs": ""}

    @pytest.mark.parametrize(("role", "author"), [("push", ""), ("admin", "mia")])
    def test_an_event_that_set_another_role_is_not_the_cause(
        self, world, log, authors, role, author
    ):
        log(UPDATE, "mia", {"new_repo_permission": role}, team="docs", repo="api")
        grant(world, "Docs", "api", "admin")
        assert authors() == {"Gave Docs admin on api": author}

    def test_events_of_one_millisecond_by_two_people_name_neither(
        self, world, timeline, log, authors
    ):
        log(UPDATE, "mia", team="docs", repo="api")
        timeline.events.append(replace(timeline.events[-1], actor="bob"))
        grant(world, "Docs", "api", "admin")
        assert authors() == {"Gave Docs admin on api": ""}

    def test_setting_the_base_permission_to_none_has_its_author(self, world, log, authors):
        for role, actor in (("read", "bob"), ("none", "olive")):
            log("org.update_default_repository_permission", actor, {"permission": role})
            world.base_permission = role
            assert authors()[f"Set the base permission to {role}"] == actor

    def test_a_grant_that_was_removed_and_made_anew_is_by_whoever_made_it(
        self, world, log, authors
    ):
        log(UPDATE, "mia", team="docs", repo="api")
        log("team.remove_repository", "mia", team="docs", repo="api")
        log("team.add_repository", "olive", team="docs", repo="api")
        grant(world, "Docs", "api", "admin")
        assert authors() == {"Gave Docs admin on api": "olive"}

    def test_removing_someone_is_not_taken_for_giving_them_access(
        self, world, timeline, log, authors
    ):
        log("org.remove_member", "olive", user="bob")
        world.remove_member(world.user("bob"))
        share(world, "bob", handbook="admin")
        found = authors()
        assert found.pop("Gave bob admin on handbook") == ""
        assert set(found.values()) == {"olive"}
        assert "Gave bob admin on handbook" in [x.lines[0].summary for x in timeline.entries]


class TestNeighboringChanges:
    def test_an_event_explains_only_its_own_checkpoints_change(self, world, log, authors):
        log(UPDATE, "mia", team="docs", repo="api")
        for role in ("write", "admin"):
            grant(world, "Docs", "api", role)
            found = authors()
        assert list(found.values()) == ["mia", ""]

    def test_a_later_changes_event_is_not_taken_for_an_earlier_one(self, world, log, authors):
        grant(world, "Docs", "api", "write")
        authors()
        log(UPDATE, "mia", team="docs", repo="api")
        grant(world, "Docs", "api", "admin")
        assert list(authors().values()) == ["", "mia"]

    def test_an_event_from_just_before_a_checkpoint_that_missed_it_counts(
        self, world, log, authors
    ):
        log("team.add_member", "mia", team="docs", user="bob")
        authors()
        join(world, "Docs", "bob")
        assert authors() == {"Added bob to Docs": "mia"}

    def test_githubs_clock_may_be_ahead(self, world, log, authors):
        log("team.add_member", "mia", team="docs", user="bob", seconds_ago=-20)
        join(world, "Docs", "bob")
        assert authors() == {"Added bob to Docs": "mia"}


class TestNames:
    def test_events_under_former_names_count(self, world, log, authors):
        log(UPDATE, "bob", team="docs", repo="api")
        log("team.add_member", "mia", team="docs", user="max")
        grant(world, "Docs", "api", "write")
        join(world, "Docs", "max")
        log("team.rename", "olive", team="writers")
        log("repo.rename", "dee", {"old_name": "api"}, repo="core")
        world.rename_team(world.team("Docs"), "Writers")
        world.rename_repo(world.repo("api"), "core")
        world.user("max").login = "maxine"
        found = authors()
        del found["max changed their login to maxine"]
        assert found == {
            "Gave Writers write on core": "bob",
            "Added maxine to Writers": "mia",
            "Renamed Docs to Writers": "olive",
            "Renamed api to core": "dee",
        }

    @pytest.mark.parametrize("slugs", [("writers", "docs"), ("docs", "skunkworks")])
    def test_a_name_that_passed_to_another_team(self, world, log, authors, slugs):
        log("team.add_member", "mia", team="skunkworks", user="bob")
        log("team.add_member", "cy", team="docs", user="bob")
        log("team.rename", "olive", team=slugs[0])
        log("team.rename", "dee", team=slugs[1])
        for old, new in (("Docs", "Writers"), ("Skunkworks", "Docs")):
            join(world, old, "bob")
            world.rename_team(world.team(old), new)
        assert authors() == {
            "Added bob to Writers": "cy",
            "Added bob to Docs": "mia",
            "Renamed Docs to Writers": "olive",
            "Renamed Skunkworks to Docs": "dee",
        }

    @pytest.mark.parametrize("with_ids", [False, True])
    def test_a_username_that_passed_to_someone_else(self, world, log, authors, with_ids):
        bob, dee = world.user("bob"), world.user("dee")
        log("team.add_member", "mia", {"user_id": with_ids and bob.id}, team="docs", user="bob")
        join(world, "Docs", "bob")
        join(world, "Docs", "dee")
        bob.login, dee.login = "robert", "bob"
        found = authors()
        assert found["Added robert to Docs"] == "mia" * with_ids
        assert found["Added bob to Docs"] == ""

    def test_an_event_under_a_name_held_in_passing_may_be_the_cause(self, world, log, authors):
        log(UPDATE, "mia", team="docs", repo="api")
        log("team.rename", "olive", team="blog")
        log(UPDATE, "bob", team="blog", repo="api")
        log("team.rename", "olive", team="writers")
        log("team.create", "dee", team="blog")
        grant(world, "Docs", "api", "admin")
        world.rename_team(world.team("Docs"), "Writers")
        world.add_team("Blog")
        assert authors()["Gave Writers admin on api"] == ""

    def test_a_team_that_was_deleted_and_created_again(self, world, log, authors):
        log("team.add_member", "mia", team="docs", user="bob")
        log("team.destroy", "olive", team="docs")
        log("team.create", "dee", team="docs")
        world.delete_team(world.team("Docs"))
        world.add_team("Docs")
        join(world, "Docs", "bob")
        found = authors()
        edits = ("Deleted the team Docs", "Created the team Docs", "Added bob to Docs")
        assert [found[edit] for edit in edits] == ["olive", "dee", ""]
