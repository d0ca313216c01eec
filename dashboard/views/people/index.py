"""The list of people."""

from django.http import HttpResponse
from django.views.decorators.http import require_GET

from dashboard.forms.filters import parse_filters
from dashboard.org.access import collaborator_access, unknowns
from dashboard.org.browsing.search import matches
from dashboard.org.model import Org
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail
from dashboard.views.common.http import Request, paginate, render_page
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.org_views import org_view

MAX_TEAMS_PER_ROW = 4
MAX_INVITEES = 100
ORG_ROLE_LABELS = {"owner": "Owners", "member": "Members", "outside": "Outside collaborators"}


@require_GET
@org_view()
def index(request: Request, org: Org) -> HttpResponse:
    shown = paginate(request, parse_filters(org, request.GET, name_means="person").people(org))
    rows = [
        (person, teams[:MAX_TEAMS_PER_ROW], len(teams[MAX_TEAMS_PER_ROW:]))
        for person in shown
        for teams in [org.teams_of(person.id)]
    ]
    notes = unknowns.describe_load_failures(org) + unknowns.describe_unknown_access(org)
    name = request.GET.get("name", "").strip()
    lazy_loading.load_in_background(request, needs.for_ids(org, Detail.ORG_INVITATIONS, [org.id]))
    context = {
        "title": "People",
        "page": shown,
        "rows": rows,
        "notes": notes,
        "standings": ORG_ROLE_LABELS,
        "invitees": [
            login for login in collaborator_access.list_invited_logins(org) if matches(name, login)
        ][:MAX_INVITEES],
    }
    return render_page(request, "people/index.html", context, partials=["region", "rows"])
