"""The inbox, one request, and deciding one or several."""

from collections.abc import Sequence
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.http import require_http_methods

from dashboard.forms.access_requests import ChosenRequestsForm, DecisionForm
from dashboard.forms.fields import EXPIRY_CHOICES, parse_duration
from dashboard.models import AccessRequest
from dashboard.org.model import Org
from dashboard.org.planning.plans import Plan
from dashboard.org.wording import counted
from dashboard.services import access_requests, changes
from dashboard.services.access_requests import ApprovedGrant, RequestError, RequestInput
from dashboard.views.access_requests.new import list_approvers
from dashboard.views.access_requests.wording import display_request
from dashboard.views.common.http import Request
from dashboard.views.editing.previews import build_impact_context
from dashboard.views.editing.submitting import reject, submit
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.error_pages import PageNotFound, render_error
from dashboard.views.frame.org_views import org_view

State = AccessRequest.State


@require_http_methods(["GET", "POST"])
@org_view()
def inbox(request: Request, org: Org) -> HttpResponse:
    """List the viewer's access requests and those they may decide. A POST decides several."""
    me = request.sign_in.account
    if request.method == "POST":
        form = ChosenRequestsForm(request.POST)
        if not form.is_valid():
            return reject(request, form, request.path)
        chosen = [_get_request_or_404(request, org, key) for key in form.cleaned_data["request"]]
        return _decide(request, org, chosen, request.path)
    waiting = access_requests.get_inbox(me, request.snapshot, org)
    past = access_requests.list_past_requests(me, org)
    context = {
        "title": "Requests",
        "on": access_requests.are_enabled(),
        "to_decide": [display_request(org, me, item) for item in waiting.to_decide],
        "mine": [display_request(org, me, item) for item in waiting.mine],
        "past": [display_request(org, me, item) for item in past],
    }
    return render(request, "access_requests/inbox.html", context)


@require_http_methods(["GET", "POST"])
@org_view()
def detail(request: Request, org: Org, request_id: UUID) -> HttpResponse:
    """Show one access request, with the effect of approving it. A POST decides it."""
    found = _get_request_or_404(request, org, request_id)
    if request.method == "POST":
        return _decide(request, org, [found], request.path)
    item, team = display_request(org, request.sign_in.account, found), org.teams.get(found.team_id)
    repo = found.find_repo(org)
    approvals = changes.query_visible_changes(request.sign_in, org).filter(rows__request=found)
    context: dict[str, Any] = {
        "title": item.title,
        "item": item,
        "asked_team": team,
        "repo": repo,
        "author": org.people.get(found.account.github_id),
        "expires_at": found.created_at + found.EXPIRES_AFTER,
        "changes": approvals.exclude(state="draft"),
    }
    if item.mine and team and not found.by_typed_name:
        context["whom"] = list_approvers(org, RequestInput(team, repo or found.repo_name or None))
    if not item.mine and item.state is State.OPEN:
        chosen = request.GET.copy()
        chosen["decision"] = "approve"
        form = DecisionForm(org, [found], chosen)
        terms = form.terms[0] if form.is_valid() else ApprovedGrant(found, found.role, found.lasts)
        context |= _list_approval_choices(found, org) | _preview_approval(request, org, terms)
        context |= {"chosen_role": terms.role, "chosen_length": terms.lasts}
        if request.htmx.target == "effect":
            return render(request, "access_requests/decision.html#effect", context)
    return render(request, "access_requests/detail.html", context)


def _get_request_or_404(request: Request, org: Org, key: UUID) -> AccessRequest:
    found = access_requests.find_request(request.sign_in.account, request.snapshot, org, key)
    if found is None:
        raise PageNotFound("There is no such request that you can see. If it is new, refresh.")
    return found


def _list_approval_choices(found: AccessRequest, org: Org) -> dict[str, Any]:
    """Return template context with the lower roles and shorter durations an approver can pick."""
    lengths = ((value, text, parse_duration(value)) for value, text in EXPIRY_CHOICES)
    team = org.teams.get(found.team_id)
    return {
        "roles": access_requests.list_approvable_roles(org, found),
        "shorter": [(value, text, d) for value, text, d in lengths if d and found.outlasts(d)],
        "check_sync": team and not found.repo_name and team.idp_groups is None,
    }


def _preview_approval(request: Request, org: Org, terms: ApprovedGrant) -> dict[str, Any]:
    """Return template context for what approving a request would do, or why it cannot be done."""
    try:
        edit, _ = access_requests.plan_approval(org, terms, changes.load_expiries(org))
    except RequestError as error:
        return {"obstacle": str(error)}
    notes = lazy_loading.load_for_preview(request, org, [edit])
    preview = changes.build_preview(org, [edit])
    if refusal := preview.steps[0].refusal:
        return {"obstacle": refusal.reason}
    context = build_impact_context(request, preview, [terms.request.id])
    return context | {"notes": notes, "step": preview.steps[0]}


def _decide(request: Request, org: Org, chosen: list[AccessRequest], origin: str) -> HttpResponse:
    """Approve, deny, ignore or withdraw access requests, as the posted form says."""
    me, withdrawing = request.sign_in.account, request.POST.get("decision") == "withdraw"
    if any((item.account_id == me.id) != withdrawing for item in chosen):
        who = "Only the author can withdraw" if withdrawing else "Someone else has to decide"
        what = "a request." if withdrawing else "your own request."
        return render_error(request, "You cannot do that", f"{who} {what}", status=403)
    form = DecisionForm(org, chosen, request.POST)
    if not form.is_valid():
        return reject(request, form, origin)
    decision, note = form.cleaned_data["decision"], form.cleaned_data["reason"]
    inbox_url = reverse("requests", args=[org.login])
    try:
        if settled := [item for item in chosen if item.state != State.OPEN and not withdrawing]:
            raise RequestError(settled[0].describe_decision())
        if decision == "approve":
            return _approve(request, org, form.terms, inbox_url)
        for item in chosen:
            if decision == "deny":
                access_requests.deny(request.sign_in, org, item, note)
            elif decision == "ignore":
                item.ignored_by.add(me)
            else:
                access_requests.withdraw(item)
    except RequestError as error:
        messages.error(request, str(error))
        return HttpResponseRedirect(origin)
    verb = {"deny": "Denied", "ignore": "Ignored", "withdraw": "Withdrew"}[decision]
    messages.success(request, f"{verb} {_count_requests(chosen)}.")
    return HttpResponseRedirect(inbox_url)


def _approve(
    request: Request, org: Org, approved: list[ApprovedGrant], origin: str
) -> HttpResponse:
    """Submit the edits that grant some access requests, noting any that have to be skipped."""
    planned, notes = access_requests.plan_approvals(org, approved)
    seen = request.POST.get("seen") if len(approved) == 1 else None
    previewed = bool(seen) and seen == _preview_approval(request, org, approved[0]).get(
        "fingerprint"
    )
    return submit(
        request,
        org,
        Plan([edit for edit, _ in planned], notes),
        origin=origin,
        title=f"Approve {_count_requests(planned)}",
        previewed=previewed,
        always_preview=not previewed,
        approves=[approval for _, approval in planned],
    )


def _count_requests(items: Sequence[object]) -> str:
    """Return "the request" for one, or a count such as "3 requests"."""
    return counted(len(items), "request") if items[1:] else "the request"
