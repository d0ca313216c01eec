"""The Findings page, which groups possible problems by kind and offers fixes."""

from django.http import Http404, HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.views.decorators.http import require_GET, require_POST

from dashboard.org.access import permissions, unknowns
from dashboard.org.browsing.findings import KINDS, Finding, get_details_for_findings, list_findings
from dashboard.org.model import Org, Stage
from dashboard.org.planning.plans import Plan, sort_edits
from dashboard.org.updates.details import has_pending_access_details
from dashboard.services import hidden_findings
from dashboard.views.common import links
from dashboard.views.common.http import Request, get_current_url, paginate, render_page
from dashboard.views.editing.submitting import submit
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.org_views import org_view

SHOWN_OF_EACH_KIND = 5


@require_GET
@org_view(Stage.COMPLETE)
def findings(request: Request, org: Org) -> HttpResponse:
    """Show possible problems with the organization's teams and access, grouped by kind."""
    hidden = hidden_findings.get_hidden_kinds(request.sign_in.account, org)
    only = request.GET.get("kind", "") if request.GET.get("kind") in KINDS else ""
    kinds = [only] if only else [key for key in KINDS if key not in hidden]
    if lazy_loading.SKIP_LOADING not in request.GET:
        lazy_loading.require_loaded(
            request, get_details_for_findings(org, tuple(kinds)), "the Findings page", optional=True
        )
    groups = [_build_group(request, org, key, paginated=bool(only)) for key in kinds]
    context = {
        "title": "Findings",
        "only": only,
        "groups": [g for g in groups if g["count"] or g["not_checked"] or only],
        "clear": [g["kind"] for g in groups if not (g["count"] or g["not_checked"] or only)],
        "hidden": [(key, kind) for key, kind in KINDS.items() if key in hidden and not only],
        "notes": unknowns.describe_load_failures(org) + unknowns.describe_unknown_access(org),
        "partial": lazy_loading.SKIP_LOADING in request.GET and has_pending_access_details(org),
    }
    return render_page(request, "review/page.html", context, partials=["region"])


@require_POST
@org_view(Stage.COMPLETE)
def fix_or_hide_findings(request: Request, org: Org, kind: str) -> HttpResponse:
    """Hide or show a kind of finding, or preview the fix for one or all findings of that kind."""
    if kind not in KINDS:
        raise Http404
    origin = get_current_url(request, reverse("findings", args=[org.login]))
    if "hide" in request.POST:
        hidden_findings.set_hidden(
            request.sign_in.account, org, kind, hidden=request.POST["hide"] == "yes"
        )
        return HttpResponseRedirect(origin)
    chosen = request.POST.get("finding", "all")
    fixes = [edit for f in list_findings(org, kind) if chosen in ("all", f.key) for edit in f.fix]
    plan, title = Plan(sort_edits(org, fixes)), f"Fix {KINDS[kind].title.lower()}"
    return submit(request, org, plan, origin=origin, title=title, always_preview=True)


def _build_group(request: Request, org: Org, kind: str, *, paginated: bool) -> dict[str, object]:
    """Return template context for the findings of one kind: a page of them, or the first few."""
    found = list_findings(org, kind)
    shown = paginate(request, found) if paginated else found[:SHOWN_OF_EACH_KIND]
    return {
        "key": kind,
        "kind": KINDS[kind],
        "tab": "members/" if kind == "no-maintainer" else "",
        "count": len(found),
        "fixable": sum(bool(finding.fix) for finding in found),
        "shown": shown,
        "rows": [_build_row(org, kind, finding) for finding in shown],
        "not_checked": KINDS[kind].not_checked(org),
    }


def _build_row(org: Org, kind: str, finding: Finding) -> dict[str, object]:
    """Return template context for one finding, with why the viewer cannot fix it, and its links."""
    refused, repo = finding.fix[0].find_refusal(org) if finding.fix else None, finding.repo
    row = {"finding": finding, "refusal": refused.reason if refused else ""}
    if repo and finding.line:
        path = org.code_owners[repo.id].path
        row["line_url"] = links.line_on_github(org, repo.name, path, finding.line)
    elif repo and kind == "individual" and not permissions.cannot_grant(org, repo):
        row["replace_url"] = links.replace_with_team_url(org, repo=repo.name)
    return row
