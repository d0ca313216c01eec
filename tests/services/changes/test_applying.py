import threading
from datetime import timedelta

import pytest
from django.utils import timezone

from dashboard.github.teams import TeamApi
from dashboard.models import Change, ChangeRow
from dashboard.services import background
from dashboard.services.changes import runner
from dashboard.services.connections import pacing
from dashboard.services.operations import worker
from tests.support.acme import own_role, state, writes
from tests.support.clock import Clock

THREE = {"repo": ["infra", "runbooks", "handbook"], "role": "read"}


def results():
    return list(
        ChangeRow.objects.filter(change=Change.objects.latest("created_at")).values_list(
            "result", flat=True
        )
    )


def let_hold_lapse():
    Change.objects.update(held_until=timezone.now() - timedelta(seconds=1))
    worker.resume_changes()


@pytest.fixture
def preview(owner):
    return owner.post("teams/docs/repos/", THREE)


def test_writes_are_paced(owner, preview, settings, monkeypatch):
    settings.WRITE_INTERVAL, pauses = 4, []
    now = timezone.now()
    monkeypatch.setattr(timezone, "now", lambda: now)
    monkeypatch.setattr(pacing.time, "sleep", pauses.append)
    owner.apply(preview)
    # The first write goes at once. No time really passes, so the later turns are ever further off.
    assert pauses == [4, 8]


def test_a_failed_row_stops_no_other_and_can_be_retried(owner, preview, github, world):
    github.fail("PUT", "/runbooks", status=403)
    page = owner.apply(preview)
    assert page.texts(".tally a") == ["2 done", "1 failed"]
    retry = owner.post(page.one("[formaction$='/retry/']")["formaction"])
    assert retry.text("h1") == "Give Docs read on runbooks"
    owner.apply(retry)
    assert own_role(world, "Docs", "runbooks") == "read"


def test_rows_that_need_a_team_that_was_not_created_wait_for_a_retry(owner, github, world):
    github.fail("POST", "/teams", status=403)
    owner.apply(
        owner.post("import/", text="teams: {A: {repos: {api: read}}, Docs: {description: New}}")
    )
    assert results() == ["done", "failed", "blocked"]
    owner.apply(owner.post(f"changes/{Change.objects.get().id}/retry/"))
    assert own_role(world, "A", "api") == "read"


@pytest.mark.parametrize("refreshed", [False, True])
def test_a_row_changed_since_the_preview_is_held_as_a_conflict(owner, preview, world, refreshed):
    world.team("Docs").repos[world.repo("runbooks").id] = "admin"
    if refreshed:
        owner.refresh()
    owner.apply(preview)
    assert results() == ["done", "conflict", "done"]
    assert own_role(world, "Docs", "runbooks") == "admin"


def test_a_row_shown_as_refused_is_not_applied_once_it_could_be(maintainer, world):
    preview = maintainer.post("teams/docs/repos/", repo=["handbook", "api"], role="write")
    world.repo("api").collaborators[world.user("mia").id] = "admin"
    maintainer.refresh()
    maintainer.apply(preview)
    assert results() == ["done", "skipped"]
    assert own_role(world, "Docs", "api") == "read"


@pytest.mark.parametrize(
    ("method", "path", "fields"),
    [
        ("PUT", "teams/docs/repos/", {"repo": "infra", "role": "read"}),
        ("PUT", "teams/docs/members/", {"login": "bob"}),
        ("POST", "new-team/", {"name": "Fresh"}),
        ("PATCH", "teams/docs/edit/", {"name": "Words"}),
        ("DELETE", "teams/on-call/delete/", {"name": "On-call"}),
    ],
)
def test_a_write_whose_reply_was_lost_is_settled_by_reading(owner, github, method, path, fields):
    github.fail(method, "^/org", after_write=True, drop=True)
    owner.post(path, fields)
    assert results() == ["done"]
    assert len(writes(github)) == 1


def test_a_write_that_cannot_be_settled_is_called_unconfirmed(owner, github):
    github.fail("PUT", "/repos/", after_write=True, drop=True)
    github.fail("GET", "/team/", times=None, when=lambda _: writes(github))
    assert (
        "may have gone through" in owner.post("teams/docs/repos/", repo="infra", role="read").notice
    )
    assert results() == ["unconfirmed"]


class TestARateLimit:
    @pytest.fixture
    def waiting(self, owner, preview, github):
        github.fail("PUT", "/runbooks", status=429, headers={"Retry-After": "600"})
        return owner.apply(preview)

    def test_it_shows_done_waiting_and_when_it_goes_on(self, waiting, github):
        assert waiting.texts(".tally a") == ["2 waiting", "1 done"]
        assert f"{Change.objects.get().held_until:%H:%M}" in waiting.text(".notice time")
        github.calls.clear()
        worker.resume_changes()
        assert github.calls == []

    def test_it_goes_on_afterwards(self, waiting):
        let_hold_lapse()
        assert results() == ["done"] * 3

    def test_the_wait_grows_when_it_is_met_again_at_once(self, waiting, github):
        github.fail(
            "*", "/runbooks", status=403, body={"message": "secondary rate limit"}, times=None
        )
        let_hold_lapse()
        let_hold_lapse()
        assert Change.objects.get().held_until > timezone.now() + timedelta(minutes=3)

    def test_it_can_be_cancelled(self, waiting, owner, world):
        page = owner.submit(waiting, "form[action$='/cancel/']")
        assert page.texts(".tally a") == ["1 done", "2 canceled"]
        assert Change.objects.get().state == "finished"
        assert own_role(world, "Docs", "runbooks") is None

    def test_signing_out_meanwhile_warns_and_then_stops_it(self, waiting, owner):
        assert "Any change in progress will stop" in owner.post("/logout/")
        owner.post("/logout/", anyway="1")
        let_hold_lapse()
        assert results() == ["done", "failed", "failed"]


def test_a_change_that_someone_is_running_is_not_run_twice(owner, preview, held_jobs, github):
    held_jobs()
    owner.apply(preview)
    Change.objects.update(held_until=timezone.now() + timedelta(seconds=30))
    runner.run_change(Change.objects.get().id)
    assert writes(github) == []


def test_undoing_a_deletion_rebuilds_the_subtree_and_says_what_is_gone(owner, world):
    owner.get("teams/")
    world.team("SRE").members[world.user("max").id] = "maintainer"  # Since the snapshot was read.
    start = state(world)
    owner.post("teams/platform/delete/", name="Platform", org="acme")

    preview = owner.post(f"changes/{Change.objects.get().id}/undo/")
    assert "Any direct role of SRE on infra cannot be restored" in preview
    assert "Platform does not get back Roadmap" in preview
    owner.apply(preview)

    del start["SRE"]["repos"]["infra"]
    assert state(world) == start


def test_undo_leaves_alone_what_has_been_changed_again(owner, world):
    owner.post("teams/docs/repos/", repo="api", role="write")
    first = Change.objects.get()
    owner.post("teams/docs/repos/", repo="api", role="maintain")
    preview = owner.post(f"changes/{first.id}/undo/")
    assert "Someone else changed this" in preview
    assert preview.has("main form button[disabled]")


def test_a_stopping_process_hands_its_change_back_between_rows(owner, preview, github, monkeypatch):
    stopping = threading.Event()
    monkeypatch.setattr(background, "stopping", stopping)
    github.fail("PUT", "/repos/", when=lambda _: stopping.set(), times=None)
    owner.apply(preview)
    assert results() == ["done", "waiting", "waiting"]
    assert runner.list_stalled_changes().exists()


def test_the_lease_is_renewed_at_each_call_of_a_long_step(owner, world, monkeypatch):
    for number in range(20):
        world.add_team(f"Child {number}").parent_id = world.team("Docs").id
    owner.get("teams/")
    clock, lapsed, children = Clock(monkeypatch), [], TeamApi.children
    monkeypatch.setattr(runner.time, "monotonic", clock)

    def slowly(api):
        clock.advance(10)
        lapsed.append(runner.list_stalled_changes().exists())
        return children(api)

    monkeypatch.setattr(TeamApi, "children", slowly)
    owner.post("teams/docs/delete/", name="Docs", org="acme")
    assert lapsed == [False] * 21
    assert results() == ["done"]
