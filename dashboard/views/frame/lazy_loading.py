"""Loads data that the sync skips because it costs an API call per team or repository.

A view can load it in the background after the page is shown, or wait for it first.
"""

from collections.abc import Collection, Iterable
from datetime import timedelta

from django.http import HttpResponse, HttpResponseRedirect, QueryDict
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_http_methods
from django_htmx.http import push_url, reswap, retarget, trigger_client_event

from dashboard.github.errors import RateLimited, Unavailable
from dashboard.models import Snapshot
from dashboard.org.edits import Edit
from dashboard.org.model import Org
from dashboard.org.planning.preview import list_reference_needs, preview_needs
from dashboard.org.updates.details import DetailKey, estimate_calls
from dashboard.services import connections, snapshots
from dashboard.views.common.http import Request, get_safe_local_url, redirect_full_page
from dashboard.views.editing import unsent_forms

# Up to this many API calls are made during the request itself, which takes about a second.
MAX_INLINE_CALLS = 30
CONSENT_KEY = "may_read_until"
CONSENT_DURATION = timedelta(minutes=30)
# Button names on the page that asks before using much of the rate limit.
LOAD_ANYWAY, SKIP_LOADING = "read_details", "known"


class RestartView(Exception):
    """Raised when more data has been loaded, to restart the view with the updated `Org`."""

    def __init__(self, org: Org) -> None:
        self.org = org


class ShowLoadingPage(Exception):
    """Raised to show a progress page or a rate-limit confirmation in place of the view."""

    def __init__(self, response: HttpResponse) -> None:
        self.response = response


def load_in_background(request: Request, needs: Collection[DetailKey]) -> None:
    """Start loading data in the background. The page updates itself when that finishes."""
    if needs:
        snapshots.start_loading_details(request.snapshot, needs)
        request.wants_details = True


def require_loaded(
    request: Request,
    needs: Collection[DetailKey],
    what: str,
    *,
    for_edit: bool = False,
    optional: bool = False,
    download: bool = False,
    carry: QueryDict | None = None,
) -> None:
    """Make sure that data is loaded before the view continues.

    Returns only if nothing is missing, or the data is `optional` and the user chose to skip it.
    Otherwise raises, to restart the view or show a progress or confirmation page. `carry` is the
    form to resubmit afterward, if it is not the one that was posted.
    """
    if not needs or (optional and SKIP_LOADING in (request.POST or request.GET)):
        return
    snapshot = request.snapshot
    if LOAD_ANYWAY in request.POST:
        _record_consent(request)
    costly = snapshots.is_costly(snapshot, needs) and not _has_consented(request)
    # Non-browser clients cannot use a progress page, so they wait for the data instead.
    if estimate_calls(needs) <= MAX_INLINE_CALLS or not (costly or _is_browser(request)):
        with connections.github_slot(request.sign_in.account_id):
            raise RestartView(snapshots.load_details(snapshot, needs, for_edit=for_edit))
    if not costly:
        snapshots.start_loading_details(snapshot, needs, for_edit=for_edit)
    fields = QueryDict(unsent_forms.encode(request.POST if carry is None else carry))
    context = {
        "title": f"Loading data for {what}",
        "what": what,
        "calls": estimate_calls(needs),
        "ask_first": costly,
        "optional": optional,
        "download": download,
        "posted": request.method == "POST",
        "fields": [(name, value) for name, values in fields.lists() for value in values],
        "fill": _reload_snapshot(snapshot),
    }
    if request.htmx and request.method == "GET":
        raise ShowLoadingPage(redirect_full_page(request, request.get_full_path()))
    if not request.htmx:
        # Keep messages for the next page.
        raise ShowLoadingPage(render(request, "frame/interlude.html", context | {"messages": ()}))
    dialog = render(request, "frame/interlude.html#dialog", context)
    raise ShowLoadingPage(push_url(reswap(retarget(dialog, "#dialog"), "innerHTML"), False))


def load_for_preview(request: Request, org: Org, edits: Iterable[Edit]) -> list[str]:
    """Load the data needed to preview these edits, and return warnings about any that failed.

    References to the affected teams, such as CODEOWNERS files, can change at any time, so they are
    fetched again if that takes only a few calls.
    """
    edits = list(edits)
    if not getattr(request, "has_fresh_references", False):
        request.has_fresh_references = True
        if 0 < estimate_calls(uses := list_reference_needs(org, edits)) <= MAX_INLINE_CALLS:
            try:
                with connections.github_slot(request.sign_in.account_id):
                    raise RestartView(
                        snapshots.load_details(request.snapshot, uses, for_edit=True, again=True)
                    )
            except (RateLimited, Unavailable) as error:
                return [f"Some data could not be loaded. {error}"]
    return load_if_possible(request, preview_needs(org, edits), "this preview")


def load_if_possible(request: Request, needs: Collection[DetailKey], what: str) -> list[str]:
    """Load data that an edit can do without, and return warnings for its preview on failure."""
    try:
        require_loaded(request, needs, what, for_edit=True, optional=True)
    except (RateLimited, Unavailable) as error:
        return [f"Some data could not be loaded. {error}"]
    return []


def load_for_download(request: Request, needs: Collection[DetailKey], what: str) -> None:
    """Load the data for a download. Non-browser clients skip the rate-limit confirmation."""
    if needs and not _is_browser(request):
        _record_consent(request)
    require_loaded(request, needs, what, download=True)


def get_loading_status(request: Request) -> Snapshot | None:
    """Return the snapshot with its latest loading status, if this page is waiting for data."""
    return _reload_snapshot(request.snapshot) if getattr(request, "wants_details", False) else None


@require_http_methods(["GET", "POST"])
def progress(request: Request, org: str) -> HttpResponse:
    """Report background loading progress to a polling page. A POST confirms an expensive load."""
    request.snapshot = snapshot = snapshots.authorize_snapshot(request.sign_in, org)
    if request.method == "POST":
        _record_consent(request)
        return HttpResponseRedirect(
            get_safe_local_url(request.GET.get("next"), reverse("org", args=[org]))
        )
    response = HttpResponse(status=204)
    event = "details-progress" if snapshot.filling else "details-read"
    return trigger_client_event(response, event, {"percent": snapshot.fill_progress})


def _reload_snapshot(snapshot: Snapshot) -> Snapshot:
    return snapshots.query_snapshots().filter(id=snapshot.id).first() or snapshot


def _is_browser(request: Request) -> bool:
    return bool(request.htmx) or "text/html" in request.headers.get("Accept", "")


def _record_consent(request: Request) -> None:
    request.session[CONSENT_KEY] = (timezone.now() + CONSENT_DURATION).timestamp()


def _has_consented(request: Request) -> bool:
    until: float = request.session.get(CONSENT_KEY, 0)
    return until > timezone.now().timestamp()
