"""The temporary access page, with ending access early and changing its expiration."""

from django.contrib import messages
from django.http import HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.views.decorators.http import require_GET, require_POST
from msgspec.structs import replace

from dashboard.forms.fields import ExpiryForm
from dashboard.models import Expiry
from dashboard.org.access import permissions
from dashboard.org.edits import change_expiry, find_held_role
from dashboard.org.model import Org, Stage
from dashboard.org.planning.plans import Plan
from dashboard.services import operations, temporary
from dashboard.views.account.home import list_expiring_items
from dashboard.views.common.http import Request, get_current_url, paginate, render_page
from dashboard.views.editing.submitting import reject, respond_with_result, submit
from dashboard.views.frame.org_views import org_view


@require_GET
@org_view(Stage.OUTLINE)
def index(request: Request, org: Org) -> HttpResponse:
    """List the temporary access that the viewer may end or extend, and their own."""
    visible = temporary.query_managed_expiries(request.sign_in.account, org)
    shown = paginate(request, visible)
    overdue = set(temporary.filter_overdue(visible).values_list("id", flat=True))
    context = {
        "title": "Temporary access",
        "page": shown,
        "expiring": list_expiring_items(request.sign_in.account, org),
        "rows": [(e, _explain_overdue(e) if e.id in overdue else "") for e in shown],
        "cannot_write": permissions.cannot_write(org),
    }
    return render_page(request, "temporary/page.html", context, partials=["region"])


@require_POST
@org_view(Stage.OUTLINE)
def end(request: Request, org: Org, expiry_id: int) -> HttpResponse:
    """End temporary access now or, if a duration was posted, change when it expires."""
    origin = get_current_url(request, reverse("expiries", args=[org.login]))
    managed = temporary.query_managed_expiries(request.sign_in.account, org)
    expiry = managed.filter(id=expiry_id).first()
    if expiry is None:
        messages.info(request, "That access has ended already.")
    elif reason := permissions.cannot_write(org):
        messages.error(request, reason)
    elif "lasts" not in request.POST:
        if temporary.may_end_now(expiry, request.sign_in, org):
            return respond_with_result(request, temporary.end_now(expiry, request.sign_in, origin))
        messages.error(request, "GitHub no longer lets you remove this access. Ask an owner.")
    elif org.stage < Stage.ACCESS:
        messages.warning(request, f"{org.login} is still loading. Try again in a moment.")
    else:
        return _change_expiry(request, org, expiry, origin)
    return HttpResponseRedirect(origin)


def _change_expiry(request: Request, org: Org, expiry: Expiry, origin: str) -> HttpResponse:
    """Submit an edit that moves or removes an expiration, as the posted form says."""
    form = ExpiryForm(request.POST)
    if not form.is_valid():
        return reject(request, form, origin)
    subject, current = expiry.restoring_edit.subject, expiry.scheduled
    at = form.cleaned_data["ends_at"]
    role = find_held_role(org, subject, expiry.role)
    wanted = replace(current.skip_to(at), at=at) if at else None
    edit = change_expiry(subject, role, current, wanted)
    # The page showed the role that was granted. Someone may have put another in its place.
    unseen = role not in (None, expiry.role)
    return submit(request, org, Plan([edit]), origin=origin, always_preview=unseen)


def _explain_overdue(expiry: Expiry) -> str:
    """Return why temporary access that has expired has not been removed yet."""
    if expiry.problem:
        return f"{expiry.problem} teamsui will try again."
    if operations.check_health()["worker"] != "ok":
        return "The worker is not running. Ask whoever runs teamsui to start it."
    return "teamsui is about to end it."
