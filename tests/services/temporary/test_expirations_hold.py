"""Whatever goes wrong, temporary access ends or shows as overdue."""

import sys

import pytest

from dashboard.models import Change, ChangeRow, Expiry, Snapshot
from dashboard.services.changes.writers import repo_role
from dashboard.services.operations import worker
from tests.support.acme import own_role, team_role

HOUR = 3601


@pytest.fixture(autouse=True, params=["cloud", "ghes-3.14"])
def flavour(request, github):
    github.flavour = request.param


@pytest.fixture
def an_hour_later(clock):
    def run_the_worker():
        clock.advance(HOUR)
        worker.resume_changes()
        worker.end_expired_access()

    return run_the_worker


def grant(visitor, role="write", lasts="1h"):
    page = visitor.post("teams/docs/repos/", repo="handbook", role=role, lasts=lasts)
    return visitor.apply(page) if page.is_preview else page


def held(world):
    return own_role(world, "Docs", "handbook")


def last_change():
    return f"changes/{Change.objects.latest('created_at').id}/"


@pytest.mark.parametrize(("lag", "result"), [(1.2, "done"), (30, "unconfirmed")])
def test_it_ends_though_the_read_back_lagged(an_hour_later, maintainer, github, world, lag, result):
    github.lag.seconds = lag
    grant(maintainer, "admin")
    assert ChangeRow.objects.get().result == result
    assert held(world) == "admin"
    an_hour_later()
    assert held(world) is None


def test_the_expiration_is_scheduled_before_the_grant_is_sent(maintainer, github, monkeypatch):
    maintainer.get("teams/")
    booked = []
    monkeypatch.setattr(
        "dashboard.github.teams.TeamApi.set_repo_role",
        lambda *_: booked.append(Expiry.objects.count()),
    )
    grant(maintainer)
    assert booked == [1]


@pytest.mark.parametrize("status", [403, 422, 429])
def test_a_refused_grant_leaves_no_expiration(maintainer, github, status):
    github.fail("PUT", "/repos/", status=status)
    grant(maintainer)
    assert ChangeRow.objects.get().result == "failed"
    assert Expiry.objects.count() == 0


def test_a_refused_second_grant_leaves_the_first_expiration(maintainer, github):
    grant(maintainer, lasts="1d")
    before = list(Expiry.objects.values())
    github.fail("PUT", "/repos/", status=403)
    grant(maintainer, "maintain")
    assert list(Expiry.objects.values()) == before


def test_an_unconfirmed_second_grant_ends_too(an_hour_later, maintainer, github, world):
    grant(maintainer, lasts="1d")
    github.lag.seconds = 30
    grant(maintainer, "maintain")
    an_hour_later()
    assert held(world) is None


def test_a_retry_schedules_an_expiration_that_is_missing(an_hour_later, maintainer, github, world):
    github.fail("PUT", "/repos/", status=403, after_write=True)
    grant(maintainer)
    maintainer.refresh()
    page = maintainer.apply(maintainer.post(f"{last_change()}retry/"))
    assert "The expiration is scheduled" in page.notice
    an_hour_later()
    assert held(world) is None


def test_a_preview_left_open_past_its_expiration_grants_nothing(clock, maintainer, world):
    preview = maintainer.post("teams/docs/repos/", repo="handbook", role="admin", lasts="1h")
    clock.advance(HOUR)
    assert "expiration that you chose has passed" in maintainer.apply(preview).notice
    assert held(world) is None


def test_ending_it_at_once_is_not_fooled_by_a_read_from_before_it(clock, maintainer, github, world):
    github.lag.seconds = 30
    grant(maintainer)
    github.ignore("DELETE", "/repos/")
    maintainer.submit(maintainer.get("changes/temporary/"), "main form")
    assert held(world) == "write"
    assert Expiry.objects.count() == 1
    github.lag.seconds = 0
    clock.advance(61)
    worker.end_expired_access()
    assert held(world) is None
    assert Expiry.objects.count() == 0


def test_undoing_an_ending_does_not_make_it_permanent(an_hour_later, maintainer, world):
    grant(maintainer)
    an_hour_later()
    assert "is not restored" in maintainer.post(f"{last_change()}undo/").notice
    assert held(world) is None


def test_an_undo_after_the_expiration_goes_back_to_the_original(clock, maintainer, world):
    grant(maintainer)
    grant(maintainer, "maintain", lasts="")
    undo = f"{last_change()}undo/"
    clock.advance(HOUR)
    maintainer.apply(maintainer.post(undo))
    assert held(world) is None


@pytest.mark.parametrize("renamed", [False, True])
def test_ending_takes_few_calls_and_no_snapshot(an_hour_later, owner, github, world, renamed):
    owner.post("teams/sre/repos/", repo="api", role="maintain", lasts="1h")
    Snapshot.objects.all().delete()
    if renamed:
        world.rename_repo(world.repo("api"), "backend")
        world.rename("apex")
        world.rename_team(world.team("SRE"), "Ops")
    github.fail("*", "graphql|/(teams|repos|members)$", status=429, times=None)
    github.calls.clear()
    an_hour_later()
    assert (list(world.team("Ops" if renamed else "SRE").repos.values())) == ["triage", "maintain"]
    assert len(github.calls) <= 10
    assert Expiry.objects.count() == 0


def test_so_does_ending_a_membership(an_hour_later, owner, github, world):
    owner.post("teams/docs/members/", login="cy", lasts="1h")
    github.fail("*", "graphql|/(teams|repos|members)$", status=429, times=None)
    github.calls.clear()
    an_hour_later()
    assert team_role(world, "Docs", "cy") is None
    assert len(github.calls) <= 10


def test_it_ends_for_someone_whose_username_a_stranger_took(
    an_hour_later, maintainer, github, world
):
    maintainer.post("teams/docs/members/", login="cy", lasts="1h")
    world.user("cy").login = "cyrus"
    stranger = world.add_user("cy")
    an_hour_later()
    assert team_role(world, "Docs", "cyrus") is None
    assert Expiry.objects.count() == 0
    assert not any(stranger.id in call.reached for call in github.calls if call.is_write)


def test_it_ends_for_someone_who_was_promoted_since(an_hour_later, maintainer, world):
    maintainer.post("teams/docs/members/", login="cy", lasts="1h")
    world.team("Docs").members[world.user("cy").id] = "maintainer"
    an_hour_later()
    assert team_role(world, "Docs", "cy") is None


def test_a_hidden_role_goes_back_to_the_one_before(an_hour_later, owner, world):
    owner.post("teams/sre/repos/", repo="handbook", role="read")
    owner.post("teams/sre/repos/", repo="handbook", role="write", lasts="1h")
    world.team("Platform").repos[world.repo("handbook").id] = "admin"
    an_hour_later()
    assert own_role(world, "SRE", "handbook") == "read"
    assert Expiry.objects.count() == 0


@pytest.mark.parametrize("hidden", ["team", "repository"])
def test_what_the_granter_cannot_see_is_overdue(an_hour_later, maintainer, owner, world, hidden):
    grant(maintainer)
    mia = world.user("mia").id
    del world.team("Docs").members[mia]
    if hidden == "team":
        world.team("Docs").privacy = "secret"
    else:
        del world.repo("handbook").collaborators[mia]
    an_hour_later()
    page = owner.get("changes/temporary/")
    assert f"does not show the {hidden} to the token of mia" in page
    assert "has expired but has not been removed" in maintainer.get("/")
    owner.submit(page, "main form")
    assert held(world) is None
    assert Expiry.objects.count() == 0


def test_a_failure_that_repeats_is_logged_once(an_hour_later, maintainer, github):
    grant(maintainer)
    github.fail("DELETE", "/repos/", status=403, times=None)
    for _ in range(3):
        an_hour_later()
    assert Change.objects.filter(ends_access=True).count() == 1
    assert "Overdue" in maintainer.get("changes/temporary/")


def test_an_expiration_moved_while_the_worker_reads_is_kept(clock, maintainer, world, monkeypatch):
    grant(maintainer)
    look = repo_role.TeamRepoAccess

    def extended_meanwhile(*arguments):
        maintainer.submit(maintainer.get("changes/temporary/"), "main form", lasts="1d")
        return look(*arguments)

    monkeypatch.setattr(repo_role, "TeamRepoAccess", extended_meanwhile)
    clock.advance(HOUR)
    worker.end_expired_access()
    assert held(world) == "write"
    assert Expiry.objects.get().problem == ""


@pytest.mark.parametrize("lasts", ["", "30d"])
class TestChangingAnExpiration:
    def change(self, visitor, lasts):
        before = Expiry.objects.get().ends_at
        notice = visitor.post(f"changes/temporary/{Expiry.objects.get().id}/", lasts=lasts).notice
        assert Expiry.objects.get().ends_at == before
        return notice

    def test_of_a_grant_needs_admin_now(self, maintainer, world, lasts):
        grant(maintainer)
        world.repo("handbook").collaborators.clear()
        assert "an admin of handbook" in self.change(maintainer, lasts)

    def test_of_a_membership_needs_a_maintainer_now(self, maintainer, world, lasts):
        maintainer.post("teams/docs/members/", login="cy", lasts="1h")
        world.team("Docs").members[world.user("mia").id] = "member"
        assert "a maintainer of Docs" in self.change(maintainer, lasts)

    def test_is_refused_when_read_only(self, owner, settings, lasts):
        grant(owner)
        settings.READ_ONLY = True
        owner.refresh()
        assert "read-only" in self.change(owner, lasts)


def test_an_expiration_goes_with_its_team_as_the_preview_says(owner, world):
    owner.apply(owner.post("teams/on-call/members/", login="max", lasts="1d"))
    assert "On-call does not get back its temporary access" in owner.get("teams/sre/delete/")
    deleted = owner.post("teams/sre/delete/", name="SRE", org="acme")
    assert not Expiry.objects.exists()
    owner.apply(owner.submit(deleted, ".toast form"))
    assert [team_role(world, "On-call", login) for login in ("cy", "max")] == ["member", None]


def test_a_grant_cut_short_schedules_nothing_once_its_team_is_deleted(
    an_hour_later, owner, monkeypatch
):
    owner.get("teams/")
    monkeypatch.setattr("dashboard.github.teams.TeamApi.set_repo_role", lambda *_: sys.exit())
    with pytest.raises(SystemExit):
        grant(owner, lasts="8h")
    owner.post("teams/docs/delete/", name="Docs", org="acme")
    an_hour_later()
    assert ChangeRow.objects.filter(edit_data__type="delete_team", result="done").exists()
    assert not Expiry.objects.exists()
