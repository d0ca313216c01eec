"""Requests that meet temporary access, each other, or a GitHub that has moved on."""

from datetime import timedelta

import pytest
from django.utils import timezone

from dashboard.models import AccessRequest, Expiry
from dashboard.services.operations import worker
from tests.support.acme import own_role, team_role


def states():
    return list(AccessRequest.objects.order_by("created_at").values_list("state", flat=True))


def in_hours(hours):
    moment = timezone.now() + timedelta(hours=hours)
    return {"lasts": "until", "until": f"{moment:%Y-%m-%dT%H:%M}"}


@pytest.fixture
def grant(maintainer):
    def send(role, lasts):
        page = maintainer.post("teams/sre/repos/", repo="handbook", role=role, lasts=lasts)
        return maintainer.apply(page) if page.is_preview else page

    return send


@pytest.fixture
def held_after(clock, world):
    def wait(hours):
        clock.advance(hours * 3600 + 5)
        worker.end_expired_access()
        return own_role(world, "SRE", "handbook")

    return wait


def approve_all(approver):
    ticked = approver.get("requests/").values("[name=request]")
    return approver.post("requests/", request=ticked, decision="approve")


def test_more_time_never_keeps_a_role_that_was_not_requested(
    held_after, grant, for_handbook, maintainer, decide
):
    grant("triage", "1h")
    address = for_handbook(role="triage")
    grant("admin", "1h")
    decide(maintainer, address, "approve")
    assert held_after(2) == "triage"
    assert states() == ["granted"]


def test_an_approval_puts_no_expiration_on_what_was_given_permanently_meanwhile(
    held_after, world, maintainer, for_handbook, decide
):
    address = for_handbook(lasts="1h")
    maintainer.get(address)
    world.team("SRE").repos[world.repo("handbook").id] = "write"
    decide(maintainer, address, "approve")
    assert held_after(1) == "write"
    assert AccessRequest.objects.get().ends_at is None


@pytest.mark.parametrize(
    "wishes",
    [
        [("write", ""), ("write", "1h")],
        [("write", "1h"), ("write", "")],
        [("read", ""), ("write", "")],
    ],
)
def test_of_two_requests_for_the_same_access_the_greater_answers_both(
    held_after, maintainer, ask, visit, wishes
):
    for login, (role, lasts) in zip(("Ann", "cy"), wishes, strict=True):
        ask(visit(login), repo="handbook", role=role, lasts=lasts)
    preview = approve_all(maintainer)
    assert "is not approved: another request that you selected is for the same access" in preview
    maintainer.apply(preview)
    assert held_after(1) == "write"
    assert sorted(states()) == ["closed", "granted"]


def test_more_time_is_approved_from_the_inbox_through_the_same_preview(
    grant, for_handbook, ask, member, maintainer
):
    grant("write", "1h")
    for_handbook()
    ask(member, "docs")
    preview = approve_all(maintainer)
    assert "Ann and cy keep write on handbook with no expiration" in preview.text(".lead")
    assert Expiry.objects.count() == 1
    maintainer.apply(preview)
    assert Expiry.objects.count() == 0
    assert states() == ["granted", "granted"]


def test_an_unrelated_edit_does_not_let_an_old_snapshot_close_a_request(
    world, owner, member, ask, held_jobs
):
    owner.get("teams/sre/repos/")
    world.team("SRE").members[world.user("max").id] = "member"
    ask(member, repo="handbook", role="write")
    held_jobs()
    owner.post("teams/sre/repos/", repo="site", role="read")
    assert states() == ["open"]


def test_more_time_cannot_be_less(grant, ann):
    grant("write", "30d")
    asked = {"team": "sre", "repo": "handbook", "role": "write", "reason": "x"} | in_hours(2)
    assert "already has write on handbook, for that long" in ann.post("requests/new/", asked)


def test_brief_access_neither_closes_nor_bars_a_request_for_longer(
    grant, for_handbook, maintainer, ask, visit
):
    for_handbook()
    grant("admin", "1h")
    ask(visit("cy"), repo="handbook", role="write")
    maintainer.get("requests/")
    assert states() == ["open", "open"]


def test_a_brief_approval_gives_way_to_the_longer_access_that_was_there(
    held_after, grant, for_handbook, maintainer, decide
):
    grant("triage", "30d")
    decide(maintainer, for_handbook(lasts="1h"), "approve")
    assert held_after(0) == "write"
    assert held_after(1) == "triage"
    assert held_after(30 * 24) is None


def test_the_author_sees_their_new_membership_at_once(member, maintainer, ask, decide):
    decide(maintainer, ask(member, "docs"), "approve")
    assert "not in this team" not in member.get("teams/docs/").text(".belonging")


def test_a_custom_role_is_not_requested_in_place_of_a_stronger_one(world, ann):
    world.custom_roles["reviewer"] = "read"
    page = ann.post("requests/new/", team="sre", repo="runbooks", role="reviewer", reason="x")
    assert "would replace maintain" in page


def test_a_hidden_name_can_be_withdrawn_while_its_approval_waits(
    world, maintainer, for_handbook, ask, ann, member, held_jobs
):
    address = for_handbook()
    ask(member, "docs")
    preview, jobs = approve_all(maintainer), held_jobs()
    maintainer.apply(preview)
    assert ann.post(address, decision="withdraw").notice == "Withdrew the request."
    jobs[0]()
    assert own_role(world, "SRE", "handbook") is None
    assert states() == ["withdrawn", "granted"]


def test_a_shortened_approval_never_passes_the_end_that_was_requested(
    clock, maintainer, for_handbook
):
    preview = maintainer.post(for_handbook(**in_hours(9)), decision="approve", lasts="8h")
    clock.advance(5 * 3600)
    maintainer.apply(preview)
    assert Expiry.objects.get().ends_at == AccessRequest.objects.get().until


def test_joining_again_demotes_nobody(world, maintainer):
    assert maintainer.post("teams/docs/join/").notice == "You are already in Docs."
    assert team_role(world, "Docs", "mia") == "maintainer"
