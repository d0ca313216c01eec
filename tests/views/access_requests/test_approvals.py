"""An approval gives what was asked for and previewed, and leaves other access as it was."""

from datetime import timedelta
from functools import partial

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from dashboard.models import AccessRequest, Change, Expiry
from dashboard.services.operations import worker
from tests.support.acme import own_role, team_role, writes

DAY = 24


def change(visitor, path, **fields):
    page = visitor.post(path, **fields)
    return visitor.apply(page) if page.is_preview else page


def undo_last(visitor):
    last = Change.objects.exclude(state="draft").filter(ends_access=False).latest("created_at")
    return visitor.post(f"changes/{last.id}/undo/")


def state():
    return AccessRequest.objects.get().state


@pytest.fixture
def wait(clock):
    def pass_hours(hours):
        clock.advance(hours * 3600 + 5)
        worker.end_expired_access()

    return pass_hours


class TestJoiningWhileMaintainerForAnHour:
    @pytest.fixture(params=["cloud", "ghes-3.14"])
    def approve(self, request, github, wait, ask, member, owner, maintainer, decide):
        github.flavour = request.param

        def run(**asked):
            address = ask(member, "docs", **asked)
            change(owner, "teams/docs/members/", login="max", role="maintainer", lasts="1h")
            maintainer.refresh()
            github.calls.clear()
            decide(maintainer, address, "approve")
            assert state() == "granted"
            assert writes(github) == []

        return run

    def test_the_hour_ends_and_a_member_is_left(self, approve, wait, world):
        approve()
        assert team_role(world, "Docs", "max") == "maintainer"
        wait(1)
        assert team_role(world, "Docs", "max") == "member"
        assert not Expiry.objects.exists()

    def test_a_temporary_membership_follows_the_hour(self, approve, wait, world, owner):
        approve(lasts="7d")
        assert AccessRequest.objects.get().ends_at > timezone.now() + timedelta(days=6)
        assert "Then member, until" in owner.get("changes/temporary/")
        wait(1)
        assert team_role(world, "Docs", "max") == "member"
        assert "Add max to Docs as a member" in owner.get("changes/temporary/")
        wait(7 * DAY)
        assert team_role(world, "Docs", "max") is None

    def test_a_worker_that_was_stopped_skips_what_has_expired_too(self, approve, wait, github):
        approve(lasts="1d")
        wait(2 * DAY)
        assert [method for method, *_ in writes(github)] == ["DELETE"]

    def test_undoing_the_approval_leaves_only_the_hour(self, approve, wait, world, maintainer):
        approve()
        maintainer.apply(undo_last(maintainer))
        wait(1)
        assert team_role(world, "Docs", "max") is None


def test_a_role_follows_a_stronger_one_that_is_temporary(
    wait, world, maintainer, for_handbook, decide, ann
):
    address = for_handbook(lasts="1d")
    change(maintainer, "teams/sre/repos/", repo="handbook", role="admin", lasts="1h")
    assert "Ann and cy keep write on handbook until" in maintainer.get(address).text(".lead")
    decide(maintainer, address, "approve")
    assert "The role is write" in ann.get(address)
    wait(1)
    assert own_role(world, "SRE", "handbook") == "write"
    wait(DAY)
    assert own_role(world, "SRE", "handbook") is None


def test_a_parents_temporary_role_does_not_answer_a_request_for_longer(
    wait, world, maintainer, for_handbook, decide
):
    address = for_handbook()
    change(maintainer, "teams/platform/repos/", repo="handbook", role="write", lasts="1h")
    maintainer.refresh()
    decide(maintainer, address, "approve")
    wait(1)
    assert own_role(world, "Platform", "handbook") is None
    assert own_role(world, "SRE", "handbook") == "write"


def test_more_time_for_access_that_was_removed_on_github_is_not_called_granted(
    world, maintainer, for_handbook, decide
):
    change(maintainer, "teams/sre/repos/", repo="handbook", role="write", lasts="1h")
    address = for_handbook(lasts="1d")
    maintainer.get(address)
    del world.team("SRE").repos[world.repo("handbook").id]
    assert "no longer write" in decide(maintainer, address, "approve").notice
    assert state() == "open"


def test_a_temporary_grant_made_since_the_preview_is_not_taken_for_the_approval(
    clock, owner, maintainer, for_handbook, held_jobs
):
    preview = maintainer.post(for_handbook(), decision="approve")
    change(owner, "teams/sre/repos/", repo="handbook", role="write", lasts="1h")
    held_jobs()
    clock.advance(120)
    page = maintainer.post(preview.url)
    assert "just given this access temporarily" in page.notice
    assert state() == "open"


def test_an_approval_does_not_replace_a_role_that_github_hides(
    world, maintainer, for_handbook, decide
):
    address = for_handbook(role="admin", lasts="1d")
    world.team("SRE").repos[world.repo("handbook").id] = "maintain"
    change(maintainer, "teams/platform/repos/", repo="handbook", role="admin", lasts="1h")
    maintainer.refresh()
    assert "Approving could lower it" in decide(maintainer, address, "approve").notice
    assert own_role(world, "SRE", "handbook") == "maintain"


@pytest.mark.parametrize(("lasts", "expected"), [("1h", "open"), ("1d", "closed")])
def test_an_old_request_is_closed_only_by_access_of_its_length(
    wait, ask, member, owner, lasts, expected
):
    ask(member, "docs", lasts="1d")
    wait(23.5)
    change(owner, "teams/docs/members/", login="max", lasts=lasts)
    owner.get("requests/")
    assert state() == expected


def test_undoing_an_approval_tells_its_author(ask, member, maintainer, decide):
    address = ask(member, "docs")
    decide(maintainer, address, "approve")
    undo = undo_last(maintainer)
    assert "mia undid the approval" in undo.text("#closed-requests")
    maintainer.apply(undo)
    assert state() == "closed"
    assert "mia undid the approval" in member.get(address)


class TestThePreviewFollowsTheChoice:
    def test_the_page_shows_the_chosen_role(self, maintainer, for_handbook):
        page = maintainer.get(f"{for_handbook()}?role=read")
        assert page.text("#effect .lead") == "Ann and cy gain read on handbook."

    def test_a_role_that_was_not_previewed_is_previewed_first(
        self, world, maintainer, for_handbook, decide
    ):
        preview = decide(maintainer, for_handbook(), "approve", role="read")
        assert preview.text(".lead") == "Ann and cy gain read on handbook."
        assert own_role(world, "SRE", "handbook") is None

    def test_other_people_behind_the_same_sentence_are_previewed_first(
        self, world, maintainer, for_handbook
    ):
        members = world.team("SRE").members
        members.update({world.user(login).id: "member" for login in ("bob", "dee")})
        page = maintainer.get(for_handbook())
        members[world.user("max").id] = members.pop(world.user("dee").id)
        maintainer.refresh()
        preview = maintainer.submit(page, "form.sticky-actions", decision="approve")
        assert preview.text(".lead") == page.text("#effect .lead")
        assert preview.is_preview

    def test_a_draft_whose_effect_has_grown_is_shown_again(self, world, maintainer, for_handbook):
        preview = maintainer.post(for_handbook(), decision="approve")
        world.team("SRE").members[world.user("max").id] = "member"
        maintainer.refresh()
        again = maintainer.apply(preview, reason="Fine by me")
        assert "no longer the one that you saw" in again.notice
        assert own_role(world, "SRE", "handbook") is None
        maintainer.apply(again)
        assert AccessRequest.objects.get().note == "Fine by me"


class TestRequestsThatAChangeCloses:
    @pytest.fixture(autouse=True)
    def nothing_archived(self, world):
        world.repo("attic").archived = False

    def merge(self, owner, source, into):
        return owner.post(f"teams/{source}/merge/", into=into)

    @pytest.mark.parametrize("looked", [True, False])
    def test_undoing_a_merge_reopens_a_request_to_join_the_target(self, ask, ann, owner, looked):
        address = ask(ann, "platform")
        preview = self.merge(owner, "docs", "platform")
        assert "Ann is in Platform now" in preview.text("#closed-requests")
        owner.apply(preview)
        if looked:
            assert "Closed" in owner.get(address)
        undo = undo_last(owner)
        assert "to join Platform" in undo.text("#reopened-requests")
        owner.apply(undo)
        assert owner.get("requests/").texts("#to-decide a.name") == [
            "Ann requests to join Platform"
        ]

    def test_a_request_follows_a_team_that_undo_rebuilds(self, world, ask, member, owner, decide):
        address = ask(member, "docs")
        preview = self.merge(owner, "docs", "platform")
        assert "Docs has been deleted" in preview.text("#closed-requests")
        owner.apply(preview)
        assert "Closed" in owner.get(address)
        owner.apply(undo_last(owner))
        decide(owner, address, "approve")
        assert team_role(world, "Docs", "max") == "member"

    def test_a_snapshot_from_before_the_undo_does_not_close_it_again(
        self, ask, member, owner, maintainer, held_jobs
    ):
        ask(member, "docs")
        change(owner, "teams/docs/members/", login="max")
        maintainer.get("requests/")
        assert state() == "closed"
        owner.apply(undo_last(owner))
        held_jobs()
        maintainer.get("requests/")
        assert state() == "open"

    def test_undo_does_not_reopen_one_that_was_made_again(self, ask, member, owner, world):
        first = ask(member, "docs", lasts="1h")
        change(owner, "teams/docs/members/", login="max", lasts="8h")
        assert "Closed" in owner.get(first)
        member.refresh()
        ask(member, "docs")
        owner.apply(undo_last(owner))
        assert sorted(AccessRequest.objects.values_list("state", flat=True)) == ["closed", "open"]

    def test_offboarding_lists_the_leavers_requests(self, for_handbook, owner):
        for_handbook()
        preview = owner.post("people/Ann/offboard/", remove="1")
        assert "Ann has left acme" in preview.text("#closed-requests")

    def test_a_request_that_the_viewer_may_not_see_is_only_counted(self, ask, ann, maintainer):
        ask(ann, "docs", repo="hush-hush", role="read")
        page = maintainer.get("teams/docs/delete/")
        assert "1 request not shown here" in page.text("#closed-requests")
        assert "hush-hush" not in page.html


def count_queries(act):
    with CaptureQueriesContext(connection) as queries:
        page = act()
    return page, [query["sql"] for query in queries]


LIST_FIELDS = [
    ("requests/new/", "repo", {"team": "sre", "role": "read", "reason": "x"}),
    ("teams/sre/repos/", "repo", {"role": "read", "reason": "x", "may_ask": "1"}),
    ("teams/docs/members/", "login", {}),
    ("move-teams/", "team", {"top": "1"}),
    ("requests/", "request", {"decision": "approve"}),
]


def test_a_list_over_the_limit_is_refused_before_any_write(ann):
    ann.get("teams/")
    names = " ".join(f"name{number}" for number in range(5000))
    for path, field, fields in LIST_FIELDS:
        page, queries = count_queries(partial(ann.post, path, {field: names} | fields))
        assert "You chose 5,000, and the limit is" in page
        assert len(queries) < 40
        assert not any('INTO "dashboard_' in sql for sql in queries)


def test_requests_over_the_open_limit_are_refused_before_any_is_stored(ann, for_handbook):
    for_handbook()
    names = " ".join(f"name{number}" for number in range(20))
    fields = {"team": "sre", "role": "read", "reason": "x", "repo": names}
    page, queries = count_queries(lambda: ann.post("requests/new/", fields))
    assert "At most 20" in page
    assert not any('INTO "dashboard_' in sql for sql in queries)


def test_queries_do_not_grow_with_requests_or_expirations(world, visit, ask):
    paths = ["/", "teams/", "requests/", "changes/", "changes/temporary/"]
    names = [f"repo{number}" for number in range(18)]
    for name in names:
        world.add_repo(name)
    owner, ann = visit("olive"), visit("Ann")

    def count_with(some):
        change(owner, "teams/sre/repos/", repo=some, role="write", lasts="1h")
        ann.refresh()
        ann.post("requests/new/", team="sre", repo=some, role="write", lasts="1d", reason="x")
        owner.refresh()
        return {
            path: [len(count_queries(partial(v.get, path))[1]) for v in (owner, ann)]
            for path in paths
        }

    few = count_with(names[:1])
    assert count_with(names[1:]) == few
    assert AccessRequest.objects.filter(state="open", more_time=True).count() == 18
