"""Each check that guards history has a test that fails without it."""

import pytest

from dashboard.models import Account, History, Reading, SignIn
from dashboard.services.history import recording
from tests.support.acme import own_role
from tests.support.history import add_owner, daily, download, edits, grant, now, titles


def count_checkpoints():
    return History.objects.get().revision


class TestAnotherOrganization:
    @pytest.fixture
    def other(self, github, world, keeper, visit):
        """An owner of a second organization only, whose history is on. Acme has a secret."""
        beta = github.add_neighbour("beta")
        beta.owners.add(world.user("bob").id)
        beta.add_team("Theirs")
        bob = visit("bob")
        bob.base = "/orgs/beta/"
        bob.get("teams/")
        bob.post("history/on/")
        world.add_team("Takeover")
        beta.add_team("Their news")
        daily()
        return bob

    def test_its_owner_sees_none_of_this_timeline(self, other, keeper):
        assert titles(keeper.get("teams/")) == ["Created the team Takeover"]
        assert titles(other.get("teams/")) == edits(other) == ["Created the team Their news"]

    def test_its_owner_sees_none_of_this_past(self, other, keeper, world):
        world.add_team("Later")
        keeper.refresh()
        teams = download(other, f"teams.csv?at={now()}")
        assert b"Theirs" in teams
        assert b"Docs" not in teams
        assert other.get(f"teams/theirs/?at={now()}").response.context["checkpoint"].reader == "bob"
        shown = other.get("history/").response.context["last"]
        assert shown.history.org_login == "beta"

    def test_its_owner_sees_no_edit_made_here(self, other, keeper):
        keeper.post("teams/docs/members/", login="max")
        assert ["Added max to Docs" in edits(who) for who in (keeper, other)] == [True, False]

    def test_its_owner_cannot_revert_a_change_here(self, other, keeper):
        (address,) = keeper.get("history/").values(".entry form", "action")
        page = other.post(address.replace("/acme/", "/beta/"))
        assert page.status == 404
        assert "Takeover" not in page

    @pytest.mark.parametrize("action", ["off", "erase"])
    def test_its_owner_stops_only_their_own_history(self, other, action):
        for _ in range(2):
            other.post(f"history/{action}/", org="beta")
        assert [kept.org_login for kept in History.objects.filter(on=True)] == ["acme"]

    def test_one_without_a_history_gets_no_other(self, other, world):
        History.objects.exclude(org_id=world.id).delete()
        assert other.get("export/history.csv").status == 404

    def test_owning_whatever_has_the_name_now_is_not_enough(self, world, keeper):
        keeper.get("history/")
        world.id += 1
        assert keeper.get("export/history.csv").status == 404

    def test_the_worker_does_not_record_whatever_has_the_name_now(self, world, keeper):
        before = count_checkpoints()
        world.id += 1
        daily()
        assert count_checkpoints() == before
        assert "the name of another" in History.objects.get().problem


class TestAnotherHost:
    def test_a_history_with_the_same_id_is_not_shown(self, keeper):
        History.objects.update(host="https://github.example")
        assert keeper.get("export/history.csv").status == 404

    def test_edits_with_the_same_id_are_not_listed(self, keeper, maintainer):
        maintainer.post("teams/docs/members/", login="max")
        Account.objects.filter(login="mia").update(host="https://github.example")
        assert edits(keeper) == []


class TestPages:
    def test_a_members_first_page_does_not_ask_about_history(self, github, keeper, member):
        member.get("teams/")
        github.calls.clear()
        assert not (member.get("teams/").has("#news"))
        assert list(github.calls) == []

    def test_a_former_owner_who_is_refused_loses_the_links_too(self, world, keeper, visit):
        bob = add_owner(world, visit, "bob")
        assert "history/" in bob.get("changes/").html
        world.owners.discard(world.user("bob").id)
        assert bob.get("history/").status == 403
        bob.get("changes/")
        assert "history/" not in bob.get("changes/").html

    @pytest.mark.parametrize(("action", "on"), [("on", False), ("off", True), ("erase", True)])
    def test_following_a_link_switches_nothing(self, keeper, action, on):
        History.objects.update(on=on)
        keeper.get(f"history/{action}/?org=acme")
        assert History.objects.get().on == on

    def test_read_only_mode_neither_offers_nor_applies_a_revert(self, world, keeper, settings):
        grant(world, "Docs", "api", "admin")
        keeper.refresh()
        (address,) = keeper.get("history/").values(".entry form", "action")
        settings.READ_ONLY = True
        keeper.refresh()
        assert not keeper.get("history/").has(".entry form")
        keeper.apply(keeper.post(address))
        assert own_role(world, "Docs", "api") == "admin"

    def test_a_member_cannot_turn_it_on_with_any_token(self, member):
        assert member.client.post(f"{member.base}history/on/").status_code == 403
        assert not History.objects.exists()

    def test_a_change_that_teamsui_cannot_revert_is_refused(self, world, keeper):
        world.remove_member(world.user("max"))
        keeper.refresh()
        assert keeper.post(f"history/{Reading.objects.last().id}-0/put-back/").status == 404


class TestCheckpoints:
    def test_a_members_sync_adds_none_even_if_it_shows_the_base_permission(
        self, keeper, visit, monkeypatch
    ):
        offered = []
        monkeypatch.setattr(recording, "record_checkpoint", lambda _, read: offered.append(read))
        visit("mia").get("teams/")
        assert offered == []
        keeper.refresh()
        assert len(offered) == 1

    def test_the_worker_uses_no_token_that_may_not_see_everything(self, keeper, visit):
        keeper.post("/logout/")
        visit("olive", scopes=["admin:org"])
        before = count_checkpoints()
        daily()
        assert count_checkpoints() == before
        assert "may not see everything" in History.objects.get().problem

    def test_the_worker_uses_no_token_that_was_given_to_a_command(self, keeper):
        SignIn.objects.update(for_command=True)
        before = count_checkpoints()
        daily()
        assert count_checkpoints() == before

    def test_one_that_was_under_way_when_history_was_turned_off_is_dropped(
        self, world, keeper, monkeypatch
    ):
        reconciled, before = recording.reconcile_states, Reading.objects.count()

        def turn_off_meanwhile(*arguments):
            History.objects.update(on=False)
            return reconciled(*arguments)

        monkeypatch.setattr(recording, "reconcile_states", turn_off_meanwhile)
        world.add_team("One")
        daily()
        assert Reading.objects.count() == before
