"""What an approver may change in a request, and how a request moves between its states."""

from datetime import timedelta
from urllib.parse import urlencode

import pytest
from django.http import QueryDict
from django.utils import timezone
from msgspec.structs import replace

from dashboard.forms.access_requests import DecisionForm
from dashboard.models import AccessRequest, Change, Snapshot
from dashboard.org.edits import build_role_edit
from dashboard.org.model import Standing
from dashboard.org.roles import ADMIN
from dashboard.services import access_requests, changes
from dashboard.services.access_requests import (
    ApprovedGrant,
    RequestError,
    closing,
)
from dashboard.services.changes import approvals
from tests.support.viewers import (
    ANN_IN_DOCS,
    BY_TYPED_NAME,
    DOCS,
    HANDBOOK,
    OTHER_HOST,
    OTHER_ORG_ID,
    PEOPLE,
    SITE,
    TO_JOIN,
    build_org,
    create_change,
    create_request,
    create_sign_in,
    get_account,
)

pytestmark = pytest.mark.django_db
State = AccessRequest.State

DAY = timedelta(days=1)


class TestWhatAnApproverMayAlter:
    def build_form(self, request, **fields):
        data = QueryDict(urlencode({"decision": "approve"} | fields))
        return DecisionForm(build_org("olive"), [request], data)

    @pytest.fixture
    def for_a_day(self):
        return create_request(
            repo_id=SITE, repo_name="site", role_name="write", role_base="write", lasts=DAY
        )

    @pytest.mark.parametrize(
        "altered",
        [
            {"team": "labs"},
            {"repo": "api"},
            {"login": "max"},
            {"role": "maintain"},
            {"role": "none"},
            {"lasts": "7d"},
            {"lasts": "forever"},
        ],
    )
    def test_nothing_can_be_raised_or_swapped(self, for_a_day, altered):
        assert not self.build_form(for_a_day, **altered).is_valid()

    def test_the_role_and_the_time_can_be_reduced(self, for_a_day):
        form = self.build_form(for_a_day, team="docs", login="ann", role="read", lasts="8h")
        assert form.is_valid()
        assert form.terms[0].role.name == "read"
        assert form.terms[0].lasts == timedelta(hours=8)

    def test_an_empty_time_does_not_make_it_permanent(self, for_a_day):
        form = self.build_form(for_a_day, lasts="")
        assert form.is_valid()
        assert form.terms[0].lasts == DAY

    def test_a_request_to_join_cannot_make_a_maintainer(self):
        assert not self.build_form(create_request("max", **TO_JOIN), role="maintainer").is_valid()

    def test_a_custom_role_cannot_be_swapped_for_one_above_its_base(self):
        request = create_request(repo_id=SITE, role_name="auditor", role_base="read")
        assert not self.build_form(request, role="triage").is_valid()

    def test_a_requested_date_cannot_be_passed(self):
        request = create_request(until=timezone.now() + DAY)
        assert not self.build_form(request, lasts="7d").is_valid()
        for lasts in (None, 7 * DAY):
            terms = ApprovedGrant(request, ADMIN, lasts)
            _, approval = access_requests.plan_approval(build_org("olive"), terms, {})
            assert approval.until == request.until

    @pytest.mark.parametrize("hidden", [DOCS, HANDBOOK])
    def test_what_the_approver_cannot_see_is_not_approved(self, hidden):
        org, terms = (
            build_org("olive", hidden=[hidden]),
            ApprovedGrant(create_request(), ADMIN, None),
        )
        with pytest.raises(RequestError, match="that you can see"):
            access_requests.plan_approval(org, terms, {})

    def test_someone_who_became_an_outside_collaborator_is_not_added(self):
        org, author = build_org("olive"), replace(PEOPLE["max"], standing=Standing.OUTSIDE)
        org = replace(org, people=org.people | {author.id: author})
        terms = ApprovedGrant(create_request("max", **TO_JOIN), None, None)
        with pytest.raises(RequestError, match="no max in acme"):
            access_requests.plan_approval(org, terms, {})


class TestStates:
    @pytest.mark.parametrize(
        ("action", "fields", "allowed"),
        [
            (lambda r: r.start_applying(r.account), {}, {"open"}),
            (lambda r: r.stop_applying(), {}, {"approved"}),
            (lambda r: r.deny(r.account, ""), {}, {"open"}),
            (lambda r: r.close(""), {}, {"open"}),
            (lambda r: r.withdraw(), {}, {"open"}),
            (lambda r: r.withdraw(), BY_TYPED_NAME, {"open", "approved"}),
            (lambda r: r.reopen(DOCS), {}, {"open", "closed"}),
            (lambda r: r.mark_granted(r.account, "", "", None), {}, {*State} - {"granted"}),
        ],
        ids=["approve", "stop", "deny", "close", "withdraw", "withdraw-typed", "reopen", "grant"],
    )
    def test_each_action_starts_only_from_its_own_states(self, action, fields, allowed):
        assert {s for s in State if action(create_request(state=s, **fields))} == allowed

    def test_a_decided_request_cannot_be_withdrawn(self):
        with pytest.raises(RequestError):
            access_requests.withdraw(create_request(state=State.GRANTED))

    def test_withdrawing_cancels_an_approval_that_has_not_been_sent(self):
        request = create_request(state=State.APPROVED, **BY_TYPED_NAME)
        change = create_change(create_sign_in("ray"), state=Change.State.APPLYING)
        change.rows.update(request=request)
        access_requests.withdraw(request)
        assert change.rows.get().result == "cancelled"

    def test_an_approval_of_a_denied_request_is_not_sent(self):
        change = create_change(create_sign_in("ray"), state=Change.State.APPLYING)
        change.rows.update(request=create_request(state=State.DENIED))
        approvals.reserve_requests(change)
        assert change.rows.get().result == "conflict"


class TestClosingAndReopening:
    def close(self, org, request):
        snapshot = Snapshot(whole=True, read_at=timezone.now() + DAY)
        closing.close_unneeded(snapshot, org, [request])
        return request.state == State.CLOSED

    @pytest.mark.parametrize(
        ("login", "sees_all", "fields", "closed"),
        [
            ("olive", True, {}, True),
            ("olive", False, {}, False),
            ("ann", True, {}, False),
            ("olive", True, BY_TYPED_NAME, False),
        ],
    )
    def test_a_missing_repository_closes_a_request_only_if_that_reveals_nothing(
        self, login, sees_all, fields, closed
    ):
        org = build_org(login, hidden=[HANDBOOK], token_sees_all=sees_all)
        assert self.close(org, create_request(**fields)) is closed

    def test_a_member_is_not_told_whether_a_missing_team_still_exists(self):
        request = create_request("max", **TO_JOIN)
        self.close(build_org("max", hidden=[DOCS]), request)
        assert "or made secret" in request.outcome

    def test_a_request_closes_when_its_author_becomes_an_outside_collaborator(self):
        org, author = build_org("olive"), replace(PEOPLE["max"], standing=Standing.OUTSIDE)
        org = replace(org, people=org.people | {author.id: author})
        assert self.close(org, create_request("max", **TO_JOIN))

    def test_an_incomplete_snapshot_closes_nothing(self):
        request, snapshot = create_request(), Snapshot(read_at=timezone.now() + DAY)
        assert closing.close_unneeded(snapshot, build_org("olive", hidden=[DOCS]), [request])

    def test_someone_who_may_not_see_a_request_cannot_close_it(self):
        request, org = create_request(), build_org("max", hidden=[DOCS])
        snapshot = Snapshot(whole=True, read_at=timezone.now() + DAY)
        access_requests.get_inbox(get_account("max"), snapshot, org)
        access_requests.find_request(get_account("max"), snapshot, org, request.id)
        assert AccessRequest.objects.get().state == State.OPEN

    @pytest.mark.parametrize(
        ("fields", "reopened"),
        [
            ({}, True),
            ({"state": State.DENIED}, False),
            ({"decided_at": timezone.now() - DAY}, False),
            ({"created_at": timezone.now() - AccessRequest.EXPIRES_AFTER}, False),
            ({"until": timezone.now() - DAY}, False),
            ({"host": OTHER_HOST}, False),
            ({"org_id": OTHER_ORG_ID}, False),
        ],
    )
    def test_an_undo_reopens_only_what_its_change_closed(self, fields, reopened):
        undone = create_change(create_sign_in("olive"))
        create_request(**TO_JOIN | {"state": State.CLOSED, "decided_at": timezone.now()} | fields)
        removal = build_role_edit(ANN_IN_DOCS, "member", None)
        preview = changes.build_preview(build_org("olive"), [removal])
        assert bool(access_requests.plan_reopening(undone.account, undone, preview, {})) is reopened

    @pytest.mark.parametrize(("result", "state"), [("done", "open"), ("failed", "closed")])
    def test_an_undo_that_github_refused_reopens_nothing(self, result, state):
        request = create_request(state=State.CLOSED)
        undo = create_change(create_sign_in("mia"), reopens={str(request.id): DOCS})
        undo.rows.update(result=result)
        approvals.reopen_requests(undo, {})
        assert AccessRequest.objects.get().state == state
