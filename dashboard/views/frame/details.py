"""Gets the details that a view needs: behind its page, or before it goes on."""

from collections.abc import Collection, Iterable
from datetime import timedelta

from django.http import HttpResponse, HttpResponseRedirect, QueryDict
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_http_methods
from django_htmx.http import push_url, reswap, retarget, trigger_client_event

from dashboard.github.errors import RateLimited, Unavailable
from dashboard.models import Snapshot
from dashboard.org.edits import Edit
from dashboard.org.learning.details import Need, calls_for
from dashboard.org.model import Org
from dashboard.org.planning.preview import preview_needs, uses_at_stake
from dashboard.services import connections, snapshots
from dashboard.views.common import links
from dashboard.views.common.http import Request, go_to, local_url
from dashboard.views.editing import typed_forms

# A request waits for this many itself. That is about a second.
FEW = 30
CONSENT_KEY = "may_read_until"
CONSENT_LASTS = timedelta(minutes=30)
# Fields of the form that asks first.
READ_ANYWAY, GO_WITHOUT = "read_details", "known"


class Refined(Exception):
    """Details have come in, so the view starts again with them."""

    def __init__(self, org: Org) -> None:
        self.org = org


class Interlude(Exception):
    """A page to show in place of the view's, while details are read or to ask first."""

    def __init__(self, response: HttpResponse) -> None:
        self.response = response


def fill_in(request: Request, needs: Collection[Need]) -> None:
    """The page is shown now, and shown again when these are in."""
    if needs:
        snapshots.start_filling(request.snapshot, needs)
        request.wants_details = True


def require(
    request: Request,
    needs: Collection[Need],
    what: str,
    *,
    for_edit: bool = False,
    optional: bool = False,
    download: bool = False,
    carry: QueryDict | None = None,
) -> None:
    """Returns only if there are none, or they are `optional` and the person has declined them.

    `carry` is the form to send again afterwards, if that is not the one that was posted.
    """
    if not needs or (optional and GO_WITHOUT in (request.POST or request.GET)):
        return
    snapshot = request.snapshot
    if READ_ANYWAY in request.POST:
        _consent(request)
    costly = snapshots.is_costly(snapshot, needs) and not _has_consented(request)
    # A script cannot follow a page of progress to the file or the preview that it asked for.
    if calls_for(needs) <= FEW or not (costly or _is_a_browser(request)):
        with connections.seat(request.sign_in.account_id):
            raise Refined(snapshots.fill(snapshot, needs, for_edit=for_edit))
    if not costly:
        snapshots.start_filling(snapshot, needs, for_edit=for_edit)
    fields = QueryDict(typed_forms.encode(request.POST if carry is None else carry))
    context = {
        "title": f"Reading for {what}",
        "what": what,
        "calls": calls_for(needs),
        "ask_first": costly,
        "optional": optional,
        "download": download,
        "posted": request.method == "POST",
        "fields": [(name, value) for name, values in fields.lists() for value in values],
        "fill": _state(snapshot),
    }
    if request.htmx and request.method == "GET":
        raise Interlude(go_to(request, request.get_full_path()))
    if not request.htmx:
        # Messages are left unread, for the page that follows.
        raise Interlude(render(request, "frame/interlude.html", context | {"messages": ()}))
    dialog = render(request, "frame/interlude.html#dialog", context)
    raise Interlude(push_url(reswap(retarget(dialog, "#dialog"), "innerHTML"), False))


def require_for_preview(request: Request, org: Org, edits: Iterable[Edit]) -> list[str]:
    """A file can change at any moment, so those that matter are read again if they are few."""
    edits = list(edits)
    if not getattr(request, "has_fresh_uses", False):
        request.has_fresh_uses = True
        if 0 < calls_for(uses := uses_at_stake(org, edits)) <= FEW:
            try:
                with connections.seat(request.sign_in.account_id):
                    raise Refined(snapshots.fill(request.snapshot, uses, for_edit=True, again=True))
            except (RateLimited, Unavailable) as error:
                return [f"Some details could not be read. {error}"]
    return require_if_possible(request, preview_needs(org, edits), "this preview")


def require_if_possible(request: Request, needs: Collection[Need], what: str) -> list[str]:
    """An edit can go on without them. Returns what its preview should then say."""
    try:
        require(request, needs, what, for_edit=True, optional=True)
    except (RateLimited, Unavailable) as error:
        return [f"Some details could not be read. {error}"]
    return []


def require_for_script(request: Request, needs: Collection[Need], what: str) -> None:
    """A script that asks for a file has said by that what it wants spent."""
    if needs and not _is_a_browser(request):
        _consent(request)
    require(request, needs, what, download=True)


def state_of(request: Request) -> Snapshot | None:
    """For the page's frame: the fill that it waits for, or that failed."""
    return _state(request.snapshot) if getattr(request, "wants_details", False) else None


@require_http_methods(["GET", "POST"])
def progress(request: Request, org: str) -> HttpResponse:
    """Polled during a fill. A POST agrees to a costly one."""
    request.snapshot = snapshot = snapshots.admit(request.sign_in, org)
    if request.method == "POST":
        _consent(request)
        return HttpResponseRedirect(local_url(request.GET.get("next"), links.org_url(org)))
    response = HttpResponse(status=204)
    event = "details-progress" if snapshot.filling else "details-read"
    return trigger_client_event(response, event, {"percent": snapshot.fill_progress})


def _state(snapshot: Snapshot) -> Snapshot:
    return snapshots.rows().filter(id=snapshot.id).first() or snapshot


def _is_a_browser(request: Request) -> bool:
    return bool(request.htmx) or "text/html" in request.headers.get("Accept", "")


def _consent(request: Request) -> None:
    request.session[CONSENT_KEY] = (timezone.now() + CONSENT_LASTS).timestamp()


def _has_consented(request: Request) -> bool:
    until: float = request.session.get(CONSENT_KEY, 0)
    return until > timezone.now().timestamp()
