"""Access that has an end time."""

from django.contrib import messages
from django.http import HttpResponse, HttpResponseRedirect
from django.views.decorators.http import require_GET, require_POST

from dashboard.forms.end_time import EndTimeForm
from dashboard.org.access import authority
from dashboard.org.model import Org, Stage
from dashboard.services import operations, temporary
from dashboard.views.common import links
from dashboard.views.common.http import Request, current_page, page, paged
from dashboard.views.editing.submitting import conclude, reject
from dashboard.views.frame.admission import org_view


@require_GET
@org_view(Stage.OUTLINE)
def index(request: Request, org: Org) -> HttpResponse:
    visible = temporary.visible_to(request.sign_in.account, org)
    context = {
        "title": "Temporary access",
        "page": paged(request, visible),
        "overdue_ids": set(temporary.overdue(visible).values_list("id", flat=True)),
        "worker_stopped": lambda: operations.health_report()["worker"] != "ok",
        "cannot_write": authority.cannot_write(org),
    }
    return page(request, "changes/temporary.html", context, partials=["region"])


@require_POST
@org_view(Stage.OUTLINE)
def end(request: Request, org: Org, expiry_id: int) -> HttpResponse:
    origin = current_page(request, f"{links.org_url(org.login)}changes/temporary/")
    expiry = temporary.visible_to(request.sign_in.account, org).filter(id=expiry_id).first()
    if expiry is None:
        messages.info(request, "That access has ended already.")
    elif reason := authority.cannot_write(org):
        messages.error(request, reason)
    elif "lasts" not in request.POST:
        return conclude(request, temporary.end_now(expiry, request.sign_in, origin))
    else:
        form = EndTimeForm(request.POST)
        if not form.is_valid():
            return reject(request, form, origin)
        ends_at = form.cleaned_data["ends_at"]
        try:
            temporary.change_end(expiry, request.sign_in, org, ends_at)
            messages.success(request, f"{'Changed' if ends_at else 'Removed'} the end time.")
        except temporary.NotChanged as error:
            messages.error(request, str(error))
    return HttpResponseRedirect(origin)
