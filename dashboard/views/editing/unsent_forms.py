"""Saves what was typed in a form that could not be sent, to fill the form in again."""

from datetime import timedelta
from typing import TypedDict
from urllib.parse import urlencode

from django.http import HttpRequest, QueryDict
from django.utils import timezone

from dashboard.models import Change
from dashboard.views.editing import form_stamps

KEPT_FOR = timedelta(days=1)
# Once signed in, the person is led straight to the form. Much later it would be a surprise.
OFFERED_FOR = timedelta(minutes=30)
MOST_KEPT = 5
LONGEST_ON_A_CHANGE = 64 * 1024

_SESSION_KEY = "unsent"
_NEVER_KEPT = {"csrfmiddlewaretoken", "token", form_stamps.FIELD}
# Holds a form's action, where the form is a box on a page and not a page of its own.
_BOX_ACTION = "box_action"


class Unsent(TypedDict):
    account_id: int
    org_id: int | None
    fields: str
    until: float


def encode(data: QueryDict) -> str:
    """URL-encode a form's fields for saving, without its CSRF token or any access token."""
    return urlencode([item for item in data.lists() if item[0] not in _NEVER_KEPT], doseq=True)


def for_change(request: HttpRequest, *, own_page: bool) -> str:
    """Return the posted fields to store with a change, to refill the form if it fails.

    `own_page` says that the form is a whole page. Nothing is stored for a click on a row's button.
    """
    fields = encode(request.POST)
    if own_page:
        return fields
    typed = "add" in request.POST or request.POST.get("text")
    if not typed or len(fields) > LONGEST_ON_A_CHANGE:
        return ""
    return f"{urlencode({_BOX_ACTION: request.path})}&{fields}"


def has_own_page(change: Change) -> bool:
    """Whether the change came from a form page that `?resume=` can open again."""
    return bool(change.origin_form) and not change.origin_form.startswith(f"{_BOX_ACTION}=")


def get_form_action(change: Change) -> str:
    """Return the address that the form behind a change was posted to, or "" if not stored."""
    if has_own_page(change):
        return change.origin_url
    return QueryDict(change.origin_form.partition("&")[0]).get(_BOX_ACTION, "")


def keep(request: HttpRequest, action: str, fields: str, stamp: form_stamps.Stamp) -> None:
    """Save the fields of a form that could not be sent in the session, to refill it later."""
    until = (timezone.now() + KEPT_FOR).timestamp()
    kept = _kept(request)
    kept[action.lower()] = Unsent(
        account_id=stamp.account_id, org_id=stamp.org_id, fields=fields, until=until
    )
    request.session[_SESSION_KEY] = dict([*kept.items()][-MOST_KEPT:])


def start_session(request: HttpRequest, account_id: int) -> bool:
    """Empty the session, except for this person's unsent forms. Returns whether there are any."""
    until = (timezone.now() + OFFERED_FOR).timestamp()
    theirs = {
        action: form | {"until": until}
        for action, form in _kept(request).items()
        if form["account_id"] == account_id
    }
    request.session.flush()
    if theirs:
        request.session[_SESSION_KEY] = theirs
    return bool(theirs)


def take(request: HttpRequest, action: str) -> QueryDict | None:
    """Return what this person typed in a form that failed to submit, and stop keeping it."""
    kept = _kept(request) if request.method == "GET" else {}
    form = kept.pop(action.lower(), None)
    if form is None:
        return None
    request.session[_SESSION_KEY] = kept
    signed_in, org = getattr(request, "sign_in", None), getattr(request, "org", None)
    theirs = signed_in and form["account_id"] == signed_in.account_id
    same_org = org and form["org_id"] in (None, org.id)
    return QueryDict(form["fields"]) if theirs and same_org else None


def _kept(request: HttpRequest) -> dict[str, Unsent]:
    """Return the session's unsent forms that have not expired, by the address they post to."""
    now = timezone.now().timestamp()
    stored: dict[str, Unsent] = request.session.get(_SESSION_KEY, {})
    return {action: form for action, form in stored.items() if form["until"] > now}
