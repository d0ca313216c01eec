from datetime import timedelta
from uuid import uuid4

import pytest
from django.utils import timezone

from dashboard.models import AccessRequest, Change, Expiry
from dashboard.services.operations import worker
from tests.support.acme import own_role, team_role, writes

HOUR = 3600


def state():
    return AccessRequest.objects.get().state


def held(world):
    return own_role(world, "SRE", "handbook")


def waiting_for(visitor):
    return visitor.get("requests/").texts("#to-decide a.name")


@pytest.mark.parametrize("flavour", ["cloud", "ghes-3.14"])
def test_an_admin_approves_with_their_own_token(
    github, flavour, for_handbook, maintainer, ann, decide
):
    github.flavour = flavour
    address = for_handbook()
    assert maintainer.get("teams/").text("#sections .waiting") == "1 pending your review"
    assert "Ann and cy gain write on handbook." in maintainer.get(address)
    decide(maintainer, address, "approve", reason="Go ahead")
    assert held(github.world) == "write"
    assert state() == "granted"
    assert [maintainer.token in c.headers["Authorization"] for c in github.calls if c.is_write] == [
        True
    ]
    log = maintainer.get("changes/").text(".log-row")
    assert "Requested by Ann: To fix a typo Note: Go ahead" in log
    assert "Approved by mia" in ann.get(address)
    assert "Their note: Go ahead" in ann.get(address)
    assert ann.get(f"changes/{Change.objects.get().id}/").status == 404


def test_a_request_shows_to_those_who_could_grant_it(
    for_handbook, ask, maintainer, member, owner, visit
):
    for_handbook()
    ask(member, "docs")
    ask(member, "platform")
    ask(visit("dee"), "skunkworks", repo="handbook", role="read")
    assert waiting_for(maintainer) == [
        "Ann requests write access to handbook for the team SRE",
        "max requests to join Docs",
    ]
    assert len(waiting_for(owner)) == 4
    assert waiting_for(visit("bob")) == []


def test_joining_is_approved_by_a_maintainer(ask, member, maintainer, world, decide):
    decide(maintainer, ask(member, "docs", lasts="1d"), "approve", lasts="8h")
    assert team_role(world, "Docs", "max") == "member"
    assert Expiry.objects.get().ends_at < timezone.now() + timedelta(hours=8)


def test_several_are_approved_through_one_preview(for_handbook, ask, member, maintainer, world):
    for_handbook()
    ask(member, "docs")
    ids = maintainer.get("requests/").values("[name=request]")
    preview = maintainer.post("requests/", request=ids, decision="approve")
    assert preview.text("#apply") == "Approve 2 requests"
    assert held(world) is None
    maintainer.apply(preview)
    assert held(world) == "write"
    assert team_role(world, "Docs", "max") == "member"
    assert set(AccessRequest.objects.values_list("state", flat=True)) == {"granted"}


def test_an_approval_whose_effect_was_not_seen_is_previewed(for_handbook, maintainer, world):
    page = maintainer.post(for_handbook(), decision="approve", seen="Nobody gains.")
    assert page.is_preview
    assert held(world) is None
    assert state() == "open"


@pytest.mark.parametrize("first", ["approve", "deny"])
def test_of_two_who_decide_at_once_one_wins(for_handbook, maintainer, owner, github, decide, first):
    address = for_handbook()
    preview = owner.post(address, decision="approve", role="read")
    decide(maintainer, address, first)
    told = {"approve": "mia has already approved", "deny": "mia has already denied"}[first]
    assert told in owner.apply(preview).notice
    assert told in owner.post(address, decision="deny").notice
    assert held(github.world) == ("write" if first == "approve" else None)


def test_a_withdrawn_request_cannot_be_approved(for_handbook, maintainer, ann, github):
    address = for_handbook()
    preview = maintainer.post(address, decision="approve")
    ann.post(address, decision="withdraw")
    assert "has withdrawn" in maintainer.apply(preview).notice
    assert writes(github) == []


def test_neither_a_bystander_nor_the_author_decides(for_handbook, member, ann, github):
    address = for_handbook()
    for decision in ("approve", "deny", "ignore"):
        real, unreal = (
            member.post(a, decision=decision) for a in (address, f"requests/{uuid4()}/")
        )
        assert real.status == 404, decision
        assert real.text("main") == unreal.text("main")
        assert ann.post(address, decision=decision).status == 403
        assert state() == "open"
        assert writes(github) == []


def test_only_the_role_and_the_time_may_shrink(for_handbook, maintainer, github):
    page = maintainer.get(for_handbook(lasts="1d"))
    for field, value in [
        ("team", "docs"),
        ("repo", "api"),
        ("role", "admin"),
        ("role", "none"),
        ("lasts", "7d"),
    ]:
        refusal = maintainer.submit(
            page, "form.sticky-actions", decision="approve", **{field: value}
        )
        assert refusal.notice.startswith("You can"), (field, value)
        assert state() == "open"
        assert writes(github) == []


def test_a_lower_role_is_granted_and_never_one_below_what_is_held(world, ann, ask, owner, decide):
    address = ask(ann, "docs", repo="site", role="admin")
    assert owner.get(address).texts("[name=role] option") == ["Admin", "Maintain"]
    decide(owner, f"{address}?role=maintain", "approve")
    assert own_role(world, "Docs", "site") == "maintain"
    assert "The role is maintain" in ann.get(address)


def test_the_clock_starts_at_the_grant(clock, for_handbook, maintainer):
    address = for_handbook(lasts="3h")
    clock.advance(HOUR)
    preview = maintainer.post(address, decision="approve")
    clock.advance(HOUR)
    maintainer.apply(preview)
    left = Expiry.objects.get().ends_at - timezone.now()
    assert timedelta(hours=3) - left < timedelta(seconds=5)
    assert AccessRequest.objects.get().ends_at == Expiry.objects.get().ends_at


@pytest.mark.parametrize("fault", ["refuses", "ignores"])
def test_what_github_does_not_grant_can_be_approved_again(
    for_handbook, maintainer, ann, github, decide, fault
):
    address = for_handbook()
    if fault == "refuses":
        github.fail("PUT", "/repos/", status=403, body={"message": "Blocked by the hush policy"})
    else:
        github.ignore("PUT", "/repos/")
    decide(maintainer, address, "approve")
    assert state() == "open"
    assert held(github.world) is None
    assert not any(word in ann.get(address).text("main") for word in ("hush", "mia", "Approved"))
    decide(maintainer, address, "approve")
    assert state() == "granted"
    assert held(github.world) == "write"


def test_the_right_to_deny_is_asked_of_github(for_handbook, maintainer, world, decide):
    address = for_handbook()
    maintainer.get(address)
    world.repo("handbook").collaborators[world.user("mia").id] = "write"
    assert "you cannot deny it" in decide(maintainer, address, "deny").notice
    assert state() == "open"


def test_ignoring_empties_one_inbox_and_tells_the_author_nothing(
    for_handbook, maintainer, owner, ann, decide
):
    address = for_handbook()
    before = ann.get(address).text("main")
    decide(maintainer, address, "ignore")
    assert waiting_for(maintainer) == []
    assert len(waiting_for(owner)) == 1
    assert ann.get(address).text("main") == before


EVENTS = {
    "given that access another way": lambda w: w.team("Platform").repos.update(
        {w.repo("handbook").id: "admin"}
    ),
    "Ann has left acme": lambda w: w.remove_member(w.user("Ann")),
    "Ann is no longer in SRE": lambda w: w.team("SRE").members.clear(),
    "SRE has been deleted": lambda w: w.delete_team(w.team("SRE")),
}


@pytest.mark.parametrize("why", EVENTS)
def test_a_request_closes_by_itself_and_says_why(for_handbook, owner, world, why):
    address = for_handbook()
    EVENTS[why](world)
    assert waiting_for(owner) == []
    assert state() == "closed"
    assert why in owner.get(address)


def test_a_snapshot_from_before_the_request_closes_nothing(owner, member, world, ask):
    owner.get("teams/")
    world.add_team("Fresh").privacy = "closed"
    ask(member, "fresh")
    assert waiting_for(owner) == ["max requests to join Fresh"]
    assert state() == "open"


def test_a_request_expires_after_two_weeks(for_handbook, maintainer):
    address = for_handbook()
    AccessRequest.objects.update(created_at=timezone.now() - timedelta(days=14))
    assert "no longer open" in maintainer.post(address, decision="approve").notice
    assert state() == "lapsed"


def test_a_renamed_team_and_repository_are_still_the_ones_requested(ann, ask, owner, world, decide):
    address = ask(ann, "docs", repo="api", role="write")
    world.rename_repo(world.repo("api"), "gateway")
    world.rename_team(world.team("Docs"), "Writers")
    world.add_repo("api")
    decide(owner, address, "approve")
    assert own_role(world, "Writers", "gateway") == "write"
    assert own_role(world, "Writers", "api") is None


class TestTemporaryAccess:
    @pytest.fixture(autouse=True)
    def for_an_hour(self, clock, world, maintainer):
        world.team("SRE").repos[world.repo("handbook").id] = "read"
        maintainer.post("teams/sre/repos/", repo="handbook", role="triage", lasts="1h")

    def after(self, clock, hours):
        clock.advance(hours * HOUR + 1)
        worker.end_expired_access()

    def test_its_holder_sees_when_it_ends_and_others_do_not(self, ann, member, world):
        assert "Triage access to handbook, through SRE Expires" in ann.get("teams/")
        assert "Triage access to handbook, through SRE Expires" in ann.get("/")
        world.repo("handbook").visibility = "public"
        assert "Expires" not in member.get("teams/sre/repos/").text("[data-repo=handbook]")

    def test_more_time_moves_the_end_and_sends_nothing(
        self, ann, maintainer, github, clock, decide
    ):
        link = ann.get("teams/sre/repos/").one("[data-repo=handbook] .titled .button")
        ann.submit(ann.get(link["href"]), ".dialog-form", reason="Not done yet", lasts="8h")
        github.calls.clear()
        decide(maintainer, f"requests/{AccessRequest.objects.get().id}/", "approve")
        assert state() == "granted"
        assert writes(github) == []
        assert "Requested by Ann: Not done yet" in maintainer.get("changes/")
        self.after(clock, 8)
        assert held(github.world) == "triage"
        self.after(clock, 1)
        assert held(github.world) == "read"

    def test_more_time_that_is_approved_too_late_is_granted_anew(
        self, for_handbook, maintainer, world, clock, decide
    ):
        address = for_handbook(role="triage", lasts="1d")
        self.after(clock, 1)
        decide(maintainer, address, "approve")
        assert held(world) == "triage"
        assert Expiry.objects.count() == 1

    def test_a_second_grant_has_one_end_and_then_the_first_role(
        self, for_handbook, maintainer, world, clock, decide
    ):
        decide(maintainer, for_handbook(lasts="8h"), "approve")
        self.after(clock, 1)
        assert held(world) == "write"
        assert Expiry.objects.count() == 1
        self.after(clock, 7)
        assert held(world) == "read"
