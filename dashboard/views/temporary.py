"""Access that has an end time."""

from django.contrib import messages
from django.http import HttpResponse, HttpResponseRedirect
from django.views.decorators.http import require_GET, require_POST

from dashboard.forms.end_time import EndTimeForm
from dashboard.org.model import Org, Stage
from dashboard.org.plans import Plan
from dashboard.services import expiries
from dashboard.views import links
from dashboard.views.editing import reject, submit
from dashboard.views.frame import org_view
from dashboard.views.http import Request, current_page, page, paged


@require_GET
@org_view(Stage.OUTLINE)
def index(request: Request, org: Org) -> HttpResponse:
    visible = expiries.visible_to(request.sign_in.account, org)
    context = {
        "title": "Temporary access",
        "page": paged(request, visible),
        "overdue_ids": set(expiries.overdue(visible).values_list("id", flat=True)),
    }
    return page(request, "changes/temporary.html", context, partials=["region"])


@require_POST
@org_view()
def end(request: Request, org: Org, expiry_id: int) -> HttpResponse:
    origin = current_page(request, f"{links.org_url(org.login)}changes/temporary/")
    expiry = expiries.visible_to(request.sign_in.account, org).filter(id=expiry_id).first()
    if expiry is None:
        messages.info(request, "That access has ended already.")
    elif "lasts" in request.POST:
        form = EndTimeForm(request.POST)
        if not form.is_valid():
            return reject(request, form, origin)
        expiries.change_end(expiry, request.sign_in, form.cleaned_data["ends_at"])
        messages.success(
            request, "Changed the end time." if request.POST["lasts"] else "Removed the end time."
        )
    else:
        plan, title = Plan([expiry.restore]), "End temporary access"
        return submit(
            request, org, plan, origin=origin, title=title, previewed=True, ends_access=True
        )
    return HttpResponseRedirect(origin)
