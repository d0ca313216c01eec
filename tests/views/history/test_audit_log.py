"""Fetching the audit log, and matching it with edits made in teamsui."""

import pytest
from django.utils import timezone

from dashboard.demo.rest import audit as simulated_audit
from tests.support.acme import share
from tests.support.history import daily, grant, join, rows

UPDATE = "team.update_repository_permission"


@pytest.fixture
def log(world, clock, keeper):
    """Adds an entry a second after whatever came before. `extra` has its further fields."""

    def add(action, actor, extra=(), *, seconds_ago=0, **names):
        clock.advance(1)
        world.note(action, actor, **names)
        stamp = int(1000 * (timezone.now().timestamp() - seconds_ago))
        world.audit_log[-1] |= {"@timestamp": stamp, **dict(extra)}
        clock.advance(1)

    return add


@pytest.fixture
def authors(keeper):
    """Takes a checkpoint, and returns the author of each change so far."""

    def read():
        daily()
        return {row["edit"]: row["by"] for row in rows(keeper)}

    return read


def count_audit_calls(github):
    return sum(call.path.endswith("/audit-log") for call in github.calls)


class TestEditsMadeInTeamsui:
    @pytest.mark.parametrize("logged_as", ["olive", "olive-renamed"])
    def test_the_entry_of_an_edit_made_here_explains_nothing_else(
        self, world, keeper, log, authors, clock, logged_as
    ):
        log(UPDATE, "mia", team="docs", repo="api")
        log(UPDATE, "mia", team="docs", repo="api")
        keeper.post("teams/docs/repos/", repo="api", role="write")
        world.audit_log.pop()
        log(UPDATE, logged_as, team="docs", repo="api")
        clock.advance(61)
        grant(world, "Docs", "api", "maintain")
        assert authors() == {"Gave Docs write on api": "olive", "Gave Docs maintain on api": ""}

    def test_an_invitation_that_someone_else_replaced_is_theirs(self, world, keeper, log, authors):
        keeper.apply(keeper.post("repos/api/people/", login="oscar", role="write"))
        log("repo.add_member", "bob", repo="api", user="oscar")
        share(world, "oscar", api="write")
        assert authors() == {"Gave oscar write on api": "bob"}
        assert rows(keeper)[0]["source"] == "github"

    def test_an_invitation_stays_its_senders_when_the_log_names_who_accepted(
        self, world, keeper, log, authors
    ):
        keeper.apply(keeper.post("repos/api/people/", login="oscar", role="write"))
        log("repo.add_member", "oscar", repo="api", user="oscar")
        share(world, "oscar", api="write")
        assert authors() == {"Gave oscar write on api": "olive"}


class TestFetching:
    def test_entries_about_other_things_are_not_fetched(self, github, world, log, authors):
        log("team.add_member", "mia", team="docs", user="bob")
        for action in ("org", "repo"):
            log(f"{action}.register_self_hosted_runner", "dee")
            world.audit_log += [world.audit_log[-1]] * 2550
        join(world, "Docs", "bob")
        assert authors() == {"Added bob to Docs": "mia"}
        assert count_audit_calls(github) == 1

    def test_a_token_without_the_scope_is_asked_again_for_a_late_entry(
        self, world, visit, monkeypatch
    ):
        monkeypatch.setattr(simulated_audit, "ACCEPTED_SCOPES", ("admin:org",))
        owner = visit("olive", scopes=["repo", "admin:org"])
        owner.post("history/on/")
        join(world, "Docs", "bob")
        daily()
        world.note("team.add_member", "mia", team="docs", user="bob")
        daily()
        assert rows(owner)[0]["by"] == "mia"

    def test_a_refused_token_is_not_asked_again_and_another_still_is(self, github, world, visit):
        owner = visit("olive", scopes=["repo", "admin:org"])
        owner.post("history/on/")
        world.note("team.add_member", "mia", team="docs", user="bob")
        join(world, "Docs", "bob")
        for _ in range(3):
            daily()
        assert count_audit_calls(github) == 1
        assert (
            rows(visit("olive", scopes=["repo", "admin:org", "read:audit_log"]))[0]["by"] == "mia"
        )

    def test_a_late_entry_corrects_an_author(self, world, log, authors, clock):
        log(UPDATE, "mia", team="docs", repo="api")
        clock.advance(100)
        grant(world, "Docs", "api", "admin")
        daily()
        log(UPDATE, "bob", team="docs", repo="api", seconds_ago=30)
        assert authors() == {"Gave Docs admin on api": "bob"}

    def test_asking_stops_once_entries_have_had_time_to_arrive(self, github, world, keeper, clock):
        join(world, "Docs", "bob")
        for _ in range(4):
            daily()
            clock.advance(3600)
        assert count_audit_calls(github) == 2


class TestOnThePage:
    def test_a_removal_is_not_by_whoever_made_one_of_its_parts(self, world, keeper, log):
        log("team.remove_member", "mia", team="docs", user="Ann")
        log("org.remove_member", None, user="Ann")
        world.remove_member(world.user("Ann"))
        daily()
        page = keeper.get("history/")
        assert "By someone on GitHub" in page.text(".entry")
        assert page.texts(".entry li") == ["Removed Ann from Docs By mia", "Removed Ann from SRE"]

    def test_alike_changes_are_not_all_by_the_one_known_author(self, world, keeper, log):
        log("team.add_member", "mia", team="docs", user="bob")
        for login in ("bob", "cy", "dee", "max"):
            join(world, "Docs", login)
        daily()
        assert "By mia and someone unknown on GitHub" in keeper.get("history/")
