"""Handles a session that ends during an edit: saves the form, and returns to it after sign-in."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from urllib.parse import urlencode, urlsplit
from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse, QueryDict
from django.urls import reverse
from django.utils import timezone

from dashboard.github.errors import BadCredentials
from dashboard.models import Change, ChangeRow
from dashboard.services import accounts
from dashboard.views.common import links
from dashboard.views.common.http import (
    ACCOUNT_KEY,
    Request,
    get_current_url,
    get_safe_local_url,
    redirect_full_page,
)
from dashboard.views.editing import form_stamps, unsent_forms
from dashboard.views.editing.form_stamps import Stamp

Result = ChangeRow.Result

NOTHING_CHANGED = "Nothing was changed."
RESUBMIT_MESSAGE = "Your change was not submitted. Review it, then submit it again."
_SESSION_EXPIRED = "Your session has expired. Sign in again."
# When a change finds that the token is invalid, the user is only signed out on the next page.
_JUST_NOW = timedelta(minutes=1)
_READ_ONLY_ROUTES = ("/refresh/", "/grid/editor/")
_UNCONFIRMED_RESULTS = (Result.SENT, Result.UNCONFIRMED)
_INCOMPLETE_RESULTS = (Result.FAILED, Result.WAITING, *_UNCONFIRMED_RESULTS)


@dataclass(frozen=True)
class InterruptedEdit:
    """An interrupted edit: the page to return to, what to tell the user, and the form data."""

    page: str
    outcome: str = NOTHING_CHANGED
    # The form to restore after sign-in, and the account it belongs to.
    action: str = ""
    fields: str = ""
    stamp: Stamp | None = None

    def save_form(self, request: Request) -> None:
        if self.stamp and self.fields:
            unsent_forms.keep(request, self.action, self.fields, self.stamp)


def handle_signed_out(request: Request) -> HttpResponse:
    """Redirect to the sign-in page, saving the form if the request was an edit."""
    if not _is_edit(request):
        return _redirect_to_sign_in(request, _get_next_url(request))
    return _save_and_redirect(request, _SESSION_EXPIRED, _get_edit_from_post(request))


def handle_rejected_token(request: Request, error: BadCredentials) -> HttpResponse:
    """Sign out a user whose token GitHub rejected, saving any edit in progress."""
    reason = accounts.explain_sign_out(request.sign_in, error)
    # Do this first, because signing out deletes previews.
    interrupted = (
        _get_edit_from_post(request) if _is_edit(request) else _find_edit_behind_page(request)
    )
    accounts.sign_out(request.sign_in)
    unsent_forms.start_session(request, request.sign_in.account_id)
    if interrupted:
        return _save_and_redirect(request, reason, interrupted)
    messages.error(request, reason)
    return _redirect_to_sign_in(request, _get_next_url(request))


def recover_outdated_form(request: Request) -> HttpResponse | None:
    """Restore a form whose CSRF token belongs to an earlier session.

    Returns None if the form was not rendered for this user.
    """
    stamp = form_stamps.read(request) if _is_edit(request) else None
    if stamp is None:
        return None
    if not hasattr(request, "sign_in"):
        return handle_signed_out(request)
    if request.sign_in.account_id != stamp.account_id:
        return None
    interrupted = _get_edit_from_post(request)
    interrupted.save_form(request)
    reason = "That page was opened before you last signed in."
    messages.warning(request, f"{NOTHING_CHANGED} {reason} Review the form, then submit it again.")
    return redirect_full_page(request, interrupted.page)


def _is_edit(request: Request) -> bool:
    route = request.resolver_match.route if request.resolver_match else ""
    return (
        request.method == "POST"
        and route.startswith("orgs/")
        and not route.endswith(_READ_ONLY_ROUTES)
    )


def _save_and_redirect(request: Request, reason: str, interrupted: InterruptedEdit) -> HttpResponse:
    interrupted.save_form(request)
    request.session.set_expiry(int(unsent_forms.KEPT_FOR.total_seconds()))
    kept = " Anything you typed is kept." if interrupted.stamp and interrupted.fields else ""
    upload = " You will need to choose the file again." if request.FILES else ""
    messages.error(request, f"{interrupted.outcome} {reason}{kept}{upload}")
    return _redirect_to_sign_in(request, interrupted.page)


def _get_edit_from_post(request: Request) -> InterruptedEdit:
    account_id = request.session.get(ACCOUNT_KEY)
    stamp = form_stamps.read(request) or (Stamp(account_id, None) if account_id else None)
    if draft := _find_draft(request, stamp.account_id if stamp else None):
        return _get_edit_from_change(draft)
    return InterruptedEdit(
        _get_form_page_url(request),
        action=request.path,
        fields=unsent_forms.encode(request.POST),
        stamp=stamp,
    )


def _find_edit_behind_page(request: Request) -> InterruptedEdit | None:
    """Return the edit behind a GET: the preview being shown, or a change that just failed."""
    if draft := _find_draft(request, request.sign_in.account_id):
        return _get_edit_from_change(draft)
    confirmed = request.sign_in.changes.exclude(state=Change.State.DRAFT).exclude(origin_url="")
    change = confirmed.order_by("created_at").last()
    if change is None:
        return None
    stopped = change.rows.filter(result__in=_INCOMPLETE_RESULTS)
    if not stopped.exclude(finished_at__lt=timezone.now() - _JUST_NOW).exists():
        return None
    if change.rows.filter(result__in=[Result.DONE, Result.PARTIAL]).exists():
        outcome = f"“{change.title}” was interrupted. Sign in to see what was applied."
        return InterruptedEdit(links.change_url(change), outcome)
    if change.rows.filter(result__in=_UNCONFIRMED_RESULTS).exists():
        return replace(
            _get_edit_from_change(change), outcome=f"GitHub did not confirm “{change.title}”."
        )
    return _get_edit_from_change(change)


def _find_draft(request: Request, account_id: int | None) -> Change | None:
    change_id = request.resolver_match.kwargs.get("change_id") if request.resolver_match else None
    with suppress(ValueError):
        change_id = change_id or UUID(request.GET.get("resume", ""))
    drafts = Change.objects.filter(account=account_id, state=Change.State.DRAFT)
    return drafts.filter(id=change_id).first() if change_id and account_id else None


def _get_edit_from_change(change: Change) -> InterruptedEdit:
    return InterruptedEdit(
        change.origin_url or reverse("org", args=[change.org_login]),
        action=unsent_forms.get_form_action(change),
        fields=change.origin_form,
        stamp=Stamp(change.account_id, change.org_id),
    )


def _get_form_page_url(request: Request) -> str:
    """Return the URL of the page that the form was on.

    The `resume` parameter is dropped, because it would restore an earlier attempt instead.
    """
    referrer = ""
    with suppress(ValueError):
        referrer = (
            urlsplit(request.headers.get("Referer", ""))._replace(scheme="", netloc="").geturl()
        )
    page = get_current_url(request, get_safe_local_url(referrer, request.get_full_path()))
    path, _, query = page.partition("?")
    params = QueryDict(query, mutable=True)
    params.pop("resume", None)
    return f"{path}?{params.urlencode()}" if params else path


def _get_next_url(request: Request) -> str:
    return get_current_url(request, request.get_full_path() if request.method == "GET" else "/")


def _redirect_to_sign_in(request: Request, page: str) -> HttpResponse:
    return redirect_full_page(
        request, reverse("login") + (f"?{urlencode({'next': page})}" if page != "/" else "")
    )
