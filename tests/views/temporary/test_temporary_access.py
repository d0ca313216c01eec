from datetime import timedelta

import pytest
from django.utils import timezone

from dashboard.models import Expiry, SignIn
from dashboard.services.operations import worker
from tests.support.acme import own_role, team_role, writes


def time_is_up(minutes_ago=0):
    then = timezone.now() - timedelta(minutes=minutes_ago)
    Expiry.objects.update(ends_at=then, next_try_at=then)


def run_to_the_end():
    time_is_up()
    worker.end_expired_access()


@pytest.fixture
def granted(maintainer, world):
    world.team("Docs").repos[world.repo("handbook").id] = "read"
    return maintainer.post("teams/docs/repos/", repo="handbook", role="write", lasts="1h")


def test_the_earlier_role_comes_back_with_the_granters_token(granted, maintainer, world, github):
    assert "Expires" in granted.text("[data-repo=handbook] .badge")
    worker.end_expired_access()
    assert own_role(world, "Docs", "handbook") == "write"

    run_to_the_end()

    assert own_role(world, "Docs", "handbook") == "read"
    last_write = [call for call in github.calls if call.method == "PUT"][-1]
    assert maintainer.token in last_write.headers["Authorization"]
    assert not Expiry.objects.exists()
    assert "End temporary access" in maintainer.get("changes/")


def test_a_temporary_membership_ends(owner, world):
    owner.post("teams/docs/members/", login="bob", lasts="1d")
    assert team_role(world, "Docs", "bob") == "member"
    run_to_the_end()
    assert team_role(world, "Docs", "bob") is None


def test_a_chosen_time_is_read_in_the_browsers_zone(owner):
    local = (timezone.now() + timedelta(days=2)).replace(second=0, microsecond=0)
    owner.post(
        "teams/docs/members/",
        login="bob",
        lasts="until",
        until=f"{local:%Y-%m-%dT%H:%M}",
        utc_offset=-120,
    )
    assert Expiry.objects.get().ends_at == local - timedelta(hours=2)


@pytest.mark.parametrize("until", ["", "2001-01-01T00:00", "9999-12-31T23:59"])
def test_a_bad_expiration_grants_nothing(owner, github, until):
    page = owner.post("teams/docs/members/", login="bob", lasts="until", until=until)
    assert "expiration in the future" in page.notice
    assert writes(github) == []


def test_an_invitation_cannot_be_temporary(owner):
    assert (
        "would stay in acme" in owner.post("teams/docs/members/", login="oscar", lasts="1h").notice
    )


def test_a_role_raised_on_github_since_is_left_alone_and_stays_overdue(granted, owner, world):
    world.team("Docs").repos[world.repo("handbook").id] = "maintain"
    run_to_the_end()
    page = owner.get("changes/temporary/")
    assert "given Docs maintain on handbook" in page
    assert "Overdue" in page
    assert own_role(world, "Docs", "handbook") == "maintain"
    owner.submit(page, "main form")
    assert own_role(world, "Docs", "handbook") == "read"
    assert Expiry.objects.count() == 0


def test_a_role_taken_away_on_github_since_is_not_given_back(granted, world):
    del world.team("Docs").repos[world.repo("handbook").id]
    run_to_the_end()
    assert own_role(world, "Docs", "handbook") is None
    assert Expiry.objects.count() == 0


def test_a_role_changed_here_since_has_no_expiration_after_a_warning(granted, owner):
    preview = owner.post("teams/docs/repos/", repo="handbook", role="triage")
    assert "access that has no expiration" in preview
    owner.apply(preview)
    assert not Expiry.objects.exists()


@pytest.mark.parametrize(
    "edit", [{"role": "none"}, {"role": "triage"}, {"role": "maintain", "lasts": "7d"}]
)
def test_undo_brings_temporary_access_back_with_its_expiration(granted, owner, world, edit):
    ends_at = Expiry.objects.get().ends_at
    page = owner.post("teams/docs/repos/", repo="handbook", **edit)
    page = owner.submit(owner.apply(page) if page.is_preview else page, ".toast form")
    if page.is_preview:
        owner.apply(page)
    assert own_role(world, "Docs", "handbook") == "write"
    assert Expiry.objects.get().ends_at == ends_at
    run_to_the_end()
    assert own_role(world, "Docs", "handbook") == "read"


def test_neither_copying_nor_rebuilding_makes_it_permanent(granted, owner, world):
    assert "handbook is temporary, so that is not copied" in owner.post(
        "teams/docs/repos/copy/", to="sre"
    )
    deleted = owner.post("teams/docs/delete/", name="Docs", org="acme")
    owner.apply(owner.submit(deleted, ".toast form"))
    assert own_role(world, "Docs", "handbook") == "read"


def test_one_temporary_role_on_another_ends_at_the_original(granted, maintainer, world):
    maintainer.post("teams/docs/repos/", repo="handbook", role="maintain", lasts="1d")
    run_to_the_end()
    assert own_role(world, "Docs", "handbook") == "read"


def test_it_ends_even_while_a_parent_hides_it(owner, world):
    owner.post("teams/sre/repos/", repo="api", role="maintain", lasts="1h")
    world.team("Platform").repos[world.repo("api").id] = "admin"
    run_to_the_end()
    assert own_role(world, "SRE", "api") is None


def test_the_expiration_can_be_moved_or_removed_and_the_log_says_so(granted, owner):
    owner.submit(owner.get("changes/temporary/"), "main form", lasts="7d")
    assert Expiry.objects.get().next_try_at > timezone.now() + timedelta(days=6)
    owner.submit(owner.get("changes/temporary/"), "main form", lasts="")
    assert not Expiry.objects.exists()
    assert owner.get("changes/").texts(".log-row a.name")[:2] == [
        f"{verb} the expiration of Docs's write access to handbook" for verb in ("Remove", "Change")
    ]


def test_the_token_outlives_its_session_while_it_is_needed(granted):
    SignIn.objects.update(created_at=timezone.now() - timedelta(days=20))
    worker.delete_old_data()
    assert SignIn.objects.exists()
    run_to_the_end()
    worker.delete_old_data()
    assert not SignIn.objects.exists()


def test_it_is_overdue_when_the_worker_was_down(granted, maintainer):
    time_is_up(minutes_ago=10)
    assert "The worker is not running" in maintainer.get("changes/temporary/")


def test_a_failure_is_shown_and_tried_again_later(granted, maintainer, github, world):
    github.fail("PUT", "/repos/", status=403, body={"message": "Not today"})
    run_to_the_end()
    assert "Not today" in maintainer.get("changes/temporary/")
    worker.end_expired_access()
    assert own_role(world, "Docs", "handbook") == "write"
    run_to_the_end()
    assert own_role(world, "Docs", "handbook") == "read"


def test_a_revoked_token_makes_it_overdue(granted, maintainer, owner, github):
    github.revoke(maintainer.token)
    run_to_the_end()
    assert "token of mia has expired or been revoked" in owner.get("changes/temporary/")


class TestAfterTheGranterSignsOut:
    @pytest.fixture(autouse=True)
    def signed_out(self, granted, maintainer):
        warning = maintainer.post("/logout/")
        assert "Give Docs write on handbook" in warning
        maintainer.submit(warning, "main form", anyway="1")
        run_to_the_end()

    def test_an_owner_is_told_and_ends_it_in_one_click(self, owner, world):
        assert "Temporary access is overdue" in owner.get("teams/")
        page = owner.get("changes/temporary/")
        assert "mia is signed out" in page
        assert "overdue" not in owner.submit(page, "main form").html.lower()
        assert own_role(world, "Docs", "handbook") == "read"

    def test_other_members_neither_see_nor_end_it(self, member):
        assert "overdue" not in member.get("changes/temporary/").html.lower()
        member.post(f"changes/temporary/{Expiry.objects.get().id}/", lasts="")
        assert Expiry.objects.exists()

    def test_signing_in_again_ends_it(self, visit, world):
        visit("mia")
        worker.end_expired_access()
        assert own_role(world, "Docs", "handbook") == "read"
