from datetime import timedelta

import pytest
from django.utils import timezone

from dashboard.models import History, Notice, Reading, SignIn
from dashboard.services.operations import worker
from tests.support.acme import share
from tests.support.history import daily, download, edits, now, rows

DAY = timedelta(days=1).total_seconds()


class TestWhichSyncsAreRecorded:
    @pytest.mark.parametrize(
        ("login", "token"),
        [("mia", {}), ("olive", {"fine_grained": True}), ("olive", {"scopes": ["admin:org"]})],
    )
    def test_not_a_sync_that_may_lack_something(self, keeper, visit, login, token):
        before = History.objects.get().revision
        visit(login, **token).get("teams/")
        assert History.objects.get().revision == before

    def test_not_a_sync_that_was_cut_short(self, github, keeper):
        before = History.objects.get().revision
        github.fail("POST", "/graphql", times=None)
        github.fail("GET", "/team", times=None, when=lambda call: not call.path.endswith("/teams"))
        keeper.refresh()
        assert History.objects.get().revision == before

    def test_an_owners_sync_costs_no_more_with_it_on(self, github, world, owner):
        def calls():
            owner.refresh()
            world.team("Docs").description = f"{len(github.calls)}"
            github.calls.clear()
            owner.post("refresh/", next="/orgs/acme/people/")
            return sorted(c.path for c in github.calls if not c.path.endswith("audit-log"))

        without = calls()
        owner.post("history/on/")
        assert calls() == without
        assert len(edits(owner)) == 1

    def test_checkpoints_that_find_nothing_take_no_room(self, keeper):
        for _ in range(3):
            keeper.refresh()
        assert list(Reading.objects.values_list("patch", "entries")) in (
            [(None, None)],
            [(None, None)] * 2,
        )


class TestUnknownIsNoChange:
    def test_details_that_one_checkpoint_has_and_the_next_lacks(self, on_demand, world, visit):
        world.custom_roles["releaser"] = "write"
        world.team("Docs").repos[world.repo("infra").id] = "releaser"
        share(world, "max", api="releaser")
        owner = visit("olive")
        owner.post("history/on/")
        for take in (owner.refresh, daily, owner.refresh):
            take()
        assert edits(owner) == []
        assert b"docs,infra,releaser" in download(owner, f"grants.csv?at={now()}")

    def test_a_part_that_was_refused_is_unknown_and_a_change_behind_it_is_found_later(
        self, github, world, keeper, clock
    ):
        docs, began = world.team("Docs"), now()
        github.quirks.graphql_broken_team_ids = frozenset([docs.id])
        github.fail("GET", f"/team/{docs.id}/", status=403, times=None)
        docs.members[world.user("max").id] = "member"
        clock.advance(DAY)
        daily()
        page = keeper.get(f"teams/docs/?at={(blind := now())}")
        assert "could not load the members of Docs" in page
        assert edits(keeper) == []
        assert keeper.get(f"export/members.csv?at={blind}").status == 404

        github.clear_faults()
        clock.advance(DAY)
        daily()
        (row,) = rows(keeper)
        assert row["edit"] == "Added max to Docs"
        assert row["earliest"] <= began

    def test_graphql_going_away_and_coming_back(self, github, on_demand, keeper):
        for enabled in (False, True, False):
            github.quirks.graphql_enabled = enabled
            keeper.refresh()
        assert edits(keeper) == []


class TestTheDailyCheckpoint:
    def test_it_is_taken_once_a_day(self, clock, world, keeper):
        world.add_team("One")
        worker.history.start_due_checkpoints()
        assert Reading.objects.count() == 1
        clock.advance(DAY)
        worker.history.start_due_checkpoints()
        assert edits(keeper) == ["Created the team One"]

    def test_its_token_outlasts_the_session(self, keeper, member):
        SignIn.objects.update(created_at=timezone.now() - timedelta(days=60))
        worker.delete_old_data()
        assert SignIn.objects.get().account.login == "olive"

    @pytest.mark.parametrize(
        ("happens", "said"),
        [
            (lambda github, keeper: keeper.post("/logout/"), "olive is signed out"),
            (lambda github, keeper: github.revoke(keeper.token), "expired or been revoked"),
            (
                lambda github, _: github.world.owners.discard(github.world.user("olive").id),
                "no longer shows olive",
            ),
            (
                lambda github, _: github.fail("GET", "/orgs/acme/teams", status=403, times=2),
                "did not allow",
            ),
        ],
    )
    def test_a_failure_is_said_once_and_another_owner_takes_over(
        self, github, world, keeper, visit, settings, happens, said
    ):
        settings.NOTIFY_URLS = ["json://127.0.0.1:1"]
        world.owners.add(world.user("bob").id)
        daily()
        Notice.objects.all().delete()
        happens(github, keeper)
        daily()
        daily()
        bob = visit("bob")
        assert said in bob.get("history/").text(".notice")
        assert Notice.objects.get().title == "The daily checkpoint of acme failed"
        assert "The daily checkpoint failed" not in bob.post("history/on/")


class TestRetention:
    def test_old_checkpoints_go_and_later_ones_still_open(self, clock, world, keeper, settings):
        settings.HISTORY_DAYS, times = 2, []
        for name in "ABCD":
            world.add_team(name)
            daily()
            times.append(now())
            clock.advance(0.9 * DAY)
        worker.history.delete_old_checkpoints()
        assert edits(keeper) == ["Created the team C", "Created the team D"]
        assert [keeper.get(f"teams/c/?at={at}").status for at in times] == [404, 404, 200, 200]

    def test_when_all_are_too_old_it_starts_afresh(self, clock, world, keeper, settings):
        settings.HISTORY_DAYS = 1
        clock.advance(3 * DAY)
        worker.history.delete_old_checkpoints()
        assert History.objects.get().head is None
        daily()
        assert edits(keeper) == []
        assert Reading.objects.count() == 1

    @pytest.mark.parametrize(
        ("fields", "said"), [({"format": 2}, "a later release"), ({"head": b"junk"}, "is damaged")]
    )
    def test_what_cannot_be_read_is_left_alone_and_stops_no_other_page(
        self, world, keeper, fields, said
    ):
        History.objects.update(**fields)
        before = list(History.objects.values())
        world.add_team("One")
        assert "One" in keeper.refresh()
        assert said in keeper.get("repos/api/?at=2999-01-01")
        assert list(History.objects.values()) == before
