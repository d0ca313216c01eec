"""A sign-in that ends in the middle of something: what to say, and where to come back to."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from urllib.parse import urlencode, urlsplit
from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse, QueryDict
from django.utils import timezone

from dashboard.github.errors import BadCredentials
from dashboard.models import Change, ChangeRow
from dashboard.services import accounts
from dashboard.views.common import links
from dashboard.views.common.http import ACCOUNT_KEY, Request, current_page, go_to, local_url
from dashboard.views.editing import form_stamps, typed_forms
from dashboard.views.editing.form_stamps import Stamp

Result = ChangeRow.Result

NOTHING_CHANGED = "Nothing was changed."
CHECK_AND_SEND = "Signing in did not send your change. Check it, then send it again."
_LAPSED = "Your sign-in has ended. Sign in again."
# A token that a change found to be dead is only signed out by the page that follows.
_JUST_NOW = timedelta(minutes=1)
_ONLY_READ = ("/refresh/", "/grid/editor/")
_IN_DOUBT = (Result.SENT, Result.UNCONFIRMED)
_CUT_SHORT = (Result.FAILED, Result.WAITING, *_IN_DOUBT)


@dataclass(frozen=True)
class Interrupted:
    page: str
    outcome: str = NOTHING_CHANGED
    # The form to fill in again, and whose it is.
    action: str = ""
    fields: str = ""
    stamp: Stamp | None = None

    def keep(self, request: Request) -> None:
        if self.stamp and self.fields:
            typed_forms.keep(request, self.action, self.fields, self.stamp)


def not_signed_in(request: Request) -> HttpResponse:
    if not _is_an_edit(request):
        return _to_sign_in(request, _wanted(request))
    return _pause(request, _LAPSED, _posted(request))


def token_rejected(request: Request, error: BadCredentials) -> HttpResponse:
    reason = accounts.why_signed_out(request.sign_in, error)
    # Before signing out, which deletes previews.
    interrupted = _posted(request) if _is_an_edit(request) else _behind_this_page(request)
    accounts.sign_out(request.sign_in)
    typed_forms.start_session(request, request.sign_in.account_id)
    if interrupted:
        return _pause(request, reason, interrupted)
    messages.error(request, reason)
    return _to_sign_in(request, _wanted(request))


def outdated_form(request: Request) -> HttpResponse | None:
    """For a form whose CSRF token went with its sign-in. None if it is not this visitor's own."""
    stamp = form_stamps.read(request) if _is_an_edit(request) else None
    if stamp is None:
        return None
    if not hasattr(request, "sign_in"):
        return not_signed_in(request)
    if request.sign_in.account_id != stamp.account_id:
        return None
    interrupted = _posted(request)
    interrupted.keep(request)
    reason = "That page was opened before you last signed in."
    messages.warning(request, f"{NOTHING_CHANGED} {reason} Check this one, then send it again.")
    return go_to(request, interrupted.page)


def _is_an_edit(request: Request) -> bool:
    route = request.resolver_match.route if request.resolver_match else ""
    return request.method == "POST" and route.startswith("orgs/") and not route.endswith(_ONLY_READ)


def _pause(request: Request, reason: str, interrupted: Interrupted) -> HttpResponse:
    interrupted.keep(request)
    request.session.set_expiry(int(typed_forms.KEPT_FOR.total_seconds()))
    kept = " Anything you typed is kept." if interrupted.stamp and interrupted.fields else ""
    upload = " A file has to be chosen again." if request.FILES else ""
    messages.error(request, f"{interrupted.outcome} {reason}{kept}{upload}")
    return _to_sign_in(request, interrupted.page)


def _posted(request: Request) -> Interrupted:
    account_id = request.session.get(ACCOUNT_KEY)
    stamp = form_stamps.read(request) or (Stamp(account_id, None) if account_id else None)
    if draft := _draft_named(request, stamp.account_id if stamp else None):
        return _form_of(draft)
    return Interrupted(
        _form_page(request),
        action=request.path,
        fields=typed_forms.encode(request.POST),
        stamp=stamp,
    )


def _behind_this_page(request: Request) -> Interrupted | None:
    """The preview that the page shows, or the change that has just failed and led to it."""
    if draft := _draft_named(request, request.sign_in.account_id):
        return _form_of(draft)
    confirmed = request.sign_in.changes.exclude(state=Change.State.DRAFT).exclude(origin_url="")
    change = confirmed.order_by("created_at").last()
    if change is None:
        return None
    stopped = change.rows.filter(result__in=_CUT_SHORT)
    if not stopped.exclude(finished_at__lt=timezone.now() - _JUST_NOW).exists():
        return None
    if change.rows.filter(result__in=[Result.DONE, Result.PARTIAL]).exists():
        outcome = f"“{change.title}” was cut short. You will see how far it came."
        return Interrupted(links.change_url(change), outcome)
    if change.rows.filter(result__in=_IN_DOUBT).exists():
        return replace(_form_of(change), outcome=f"GitHub did not confirm “{change.title}”.")
    return _form_of(change)


def _draft_named(request: Request, account_id: int | None) -> Change | None:
    change_id = request.resolver_match.kwargs.get("change_id") if request.resolver_match else None
    with suppress(ValueError):
        change_id = change_id or UUID(request.GET.get("resume", ""))
    drafts = Change.objects.filter(account=account_id, state=Change.State.DRAFT)
    return drafts.filter(id=change_id).first() if change_id and account_id else None


def _form_of(change: Change) -> Interrupted:
    return Interrupted(
        change.origin_url or links.org_url(change.org_login),
        action=typed_forms.action_of(change),
        fields=change.origin_form,
        stamp=Stamp(change.account_id, change.org_id),
    )


def _form_page(request: Request) -> str:
    """Without `resume`, which would bring back an earlier try in place of this one."""
    referrer = ""
    with suppress(ValueError):
        referrer = (
            urlsplit(request.headers.get("Referer", ""))._replace(scheme="", netloc="").geturl()
        )
    page = current_page(request, local_url(referrer, request.get_full_path()))
    path, _, query = page.partition("?")
    params = QueryDict(query, mutable=True)
    params.pop("resume", None)
    return f"{path}?{params.urlencode()}" if params else path


def _wanted(request: Request) -> str:
    return current_page(request, request.get_full_path() if request.method == "GET" else "/")


def _to_sign_in(request: Request, page: str) -> HttpResponse:
    return go_to(request, "/login/" + (f"?{urlencode({'next': page})}" if page != "/" else ""))
