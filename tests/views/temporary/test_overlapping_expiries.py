"""Expirations that are changed, merged, moved or split."""

import pytest

from dashboard.models import Change, Expiry
from dashboard.services.operations import worker
from tests.support.acme import own_role, writes

DAY = 24


def change(visitor, path, **fields):
    page = visitor.post(path, **fields)
    return visitor.apply(page) if page.is_preview else page


def set_expiry(visitor, lasts):
    return visitor.post(f"changes/temporary/{Expiry.objects.get().id}/", lasts=lasts)


@pytest.fixture(autouse=True)
def nothing_archived(world):
    world.repo("attic").archived = False


@pytest.fixture
def wait(clock):
    def pass_hours(hours):
        clock.advance(hours * 3600 + 5)
        worker.end_expired_access()

    return pass_hours


def test_a_merge_keeps_each_role_for_as_long_as_either_team_had_it(wait, world, owner):
    change(owner, "teams/docs/repos/", repo="handbook", role="write", lasts="7d")
    change(owner, "teams/platform/repos/", repo="handbook", role="admin", lasts="1h")
    preview = owner.post("teams/docs/merge/", into="platform")
    assert "lose" not in preview.text(".lead")
    owner.apply(preview)
    for hours, role in [(0, "admin"), (1, "write"), (7 * DAY, None)]:
        wait(hours)
        assert own_role(world, "Platform", "handbook") == role


def test_a_merge_outlasts_a_temporary_role_that_the_target_inherits(wait, world, owner):
    change(owner, "teams/docs/repos/", repo="handbook", role="write", lasts="7d")
    change(owner, "teams/platform/repos/", repo="handbook", role="admin", lasts="1h")
    change(owner, "teams/docs/merge/", into="sre")
    wait(1)
    assert own_role(world, "SRE", "handbook") == "write"
    wait(7 * DAY)
    assert own_role(world, "SRE", "handbook") is None


def test_a_split_does_not_make_an_inherited_temporary_role_permanent(wait, world, owner):
    change(owner, "teams/platform/repos/", repo="handbook", role="write", lasts="1h")
    change(owner, "teams/sre/split/", name="Infra", login="Ann", repo="handbook")
    wait(1)
    assert own_role(world, "Infra", "handbook") is None


def test_a_preview_says_who_loses_what_when_the_access_that_they_keep_expires(owner):
    change(owner, "teams/docs/repos/", repo="runbooks", role="maintain", lasts="1h")
    preview = owner.post("teams/sre/members/", login="Ann", role="none")
    assert "Ann loses maintain on runbooks when temporary access expires on" in preview.text(
        ".lead"
    )
    assert "People who lose access later" in preview


def test_a_temporary_role_does_not_bring_back_one_that_was_removed_on_github(wait, world, owner):
    change(owner, "teams/docs/repos/", repo="site", role="admin", lasts="1h")
    del world.team("Docs").repos[world.repo("site").id]
    owner.refresh()
    change(owner, "teams/docs/repos/", repo="site", role="read", lasts="1h")
    wait(1)
    assert own_role(world, "Docs", "site") is None


class TestChangingAnExpiration:
    @pytest.fixture(autouse=True)
    def write_for_an_hour(self, clock, maintainer):
        change(maintainer, "teams/docs/repos/", repo="handbook", role="write", lasts="1h")

    @pytest.mark.parametrize("lasts", ["7d", ""])
    def test_it_names_the_role_sends_nothing_and_can_be_undone(
        self, wait, github, maintainer, lasts
    ):
        github.calls.clear()
        page = set_expiry(maintainer, lasts)
        assert "the expiration of Docs's write access to handbook" in page.notice
        assert "Undone" in maintainer.submit(page, ".toast form", quick="").notice
        assert writes(github) == []
        wait(1)
        assert own_role(github.world, "Docs", "handbook") is None

    def test_undoing_it_after_the_first_expiration_ends_the_access(self, wait, world, maintainer):
        set_expiry(maintainer, "7d")
        wait(2)
        preview = maintainer.post(f"changes/{Change.objects.latest('created_at').id}/undo/")
        assert "Ann loses write on handbook" in preview.text(".lead")
        maintainer.apply(preview)
        assert own_role(world, "Docs", "handbook") is None
        assert not Expiry.objects.exists()

    def test_extending_admin_is_previewed(self, maintainer):
        change(maintainer, "teams/docs/repos/", repo="handbook", role="admin", lasts="1h")
        preview = set_expiry(maintainer, "")
        assert preview.text(".lead") == "Ann keeps admin on handbook with no expiration."
        assert Expiry.objects.exists()

    def test_a_role_that_was_raised_on_github_is_not_made_permanent_unseen(self, world, maintainer):
        world.team("Docs").repos[world.repo("handbook").id] = "maintain"
        assert "no longer write" in set_expiry(maintainer, "").notice
        preview = set_expiry(maintainer, "")
        assert "Docs's maintain access" in preview.text("h1")
        maintainer.apply(preview)
        assert not Expiry.objects.exists()

    def test_a_preview_of_an_expiration_that_has_changed_since_is_refused(self, owner, maintainer):
        change(maintainer, "teams/docs/repos/", repo="handbook", role="admin", lasts="8h")
        preview = set_expiry(maintainer, "7d")
        set_expiry(owner, "1h")
        shortened = Expiry.objects.get().ends_at
        assert "Someone changed when this access expires" in maintainer.apply(preview).notice
        assert Expiry.objects.get().ends_at == shortened

    def test_the_expiration_of_a_deleted_team_can_be_removed(self, world, owner):
        world.delete_team(world.team("Docs"))
        set_expiry(owner, "")
        assert not Expiry.objects.exists()


def test_a_refused_edit_does_not_reveal_that_a_membership_is_temporary(owner, member):
    change(owner, "teams/docs/members/", login="bob", lasts="1h")
    assert "Temporary access" in owner.post("teams/docs/members/", login="bob").notice
    assert "Temporary access" not in member.post("teams/docs/members/", login="bob").notice


def test_a_merge_warns_that_it_replaces_a_role_that_github_hides(world, owner):
    world.team("SRE").repos[world.repo("site").id] = "maintain"
    change(owner, "teams/platform/repos/", repo="site", role="admin", lasts="1h")
    owner.refresh()
    assert "It may be as high as admin" in owner.post("teams/docs/merge/", into="sre")
