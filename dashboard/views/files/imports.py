"""The Import page, which turns an uploaded or pasted file into a preview of changes."""

from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_http_methods

from dashboard.exchange import imports
from dashboard.exchange.problems import BadFile
from dashboard.forms.imports import ImportForm, get_allowed_import_hosts
from dashboard.github.errors import RateLimited, Unavailable
from dashboard.org.model import Org
from dashboard.services import files, snapshots
from dashboard.views.common.http import Request
from dashboard.views.editing import unsent_forms
from dashboard.views.editing.submitting import submit
from dashboard.views.frame import lazy_loading
from dashboard.views.frame.org_views import org_view


@require_http_methods(["GET", "POST"])
@org_view()
def import_file(request: Request, org: Org) -> HttpResponse:
    """Show the import form or, for a POST, a preview of what the file would change."""
    context: dict[str, object] = {"title": "Import", "formats": _describe_formats(org.viewer.login)}
    if request.method == "GET":
        unsent = unsent_forms.take(request, request.path)
        context["text"] = unsent.get("text", "") if unsent else ""
        return render(request, "files/import.html", context)
    form = ImportForm(request.POST, request.FILES)
    context["text"] = request.POST.get("text", "")
    try:
        if not form.is_valid():
            raise BadFile(*(str(error) for errors in form.errors.values() for error in errors))
        parsed = imports.parse_file(form.content(), org.login)
        org = snapshots.wait_for_full_sync(request.snapshot)
        wanted = files.get_import_needs(org, parsed, get_allowed_import_hosts())
        lazy_loading.require_loaded(request, wanted, "this import", carry=form.get_resubmit_data())
        plan = files.plan_import(org, parsed, get_allowed_import_hosts())
    except (BadFile, snapshots.SyncIncomplete, RateLimited, Unavailable) as error:
        context["problems"] = error.args[0].splitlines()
        return render(request, "files/import.html", context, status=422)
    if not plan.edits:
        context |= {"verdict": imports.describe_empty_plan(org, plan.notes), "notes": plan.notes}
        return render(request, "files/import.html", context)
    file = form.cleaned_data["file"]
    title = f"Import {file.name if file else 'pasted text'}"
    return submit(request, org, plan, origin=request.path, title=title, always_preview=True)


def _describe_formats(login: str) -> list[tuple[str, str, str]]:
    """Return the name, explanation and example of each format that the Import page lists."""
    return [
        (
            "Team access",
            "Only the access you list changes. The role `none` removes access.",
            "team,repo,role\nbackend,api,write\nbackend,old-site,none",
        ),
        (
            "Team access as a matrix",
            "One row per team and one column per repository. An empty cell changes nothing.",
            "team,api,old-site\nbackend,write,none",
        ),
        (
            "Members",
            "The role is `member`, `maintainer` or `none`, which removes the person. Without a "
            "`role` column, people join as members and nobody is demoted.",
            f"team,login,role\nbackend,{login},maintainer",
        ),
        (
            "Direct access",
            "For existing members and collaborators. The role `none` removes access, and `unknown` "
            "changes nothing.",
            f"login,repo,role\n{login},api,write",
        ),
        (
            "Teams",
            "Change a team's name, parent or description. A row with an empty `team` creates a "
            "team. No team is deleted.",
            "team,name,parent\nbackend,Services,engineering\n,Search,backend",
        ),
        (
            "Peribolos",
            "A team's members or repositories in the file replace its current ones. No team is "
            "deleted, and nobody is invited.",
            f"teams:\n  backend:\n    maintainers: [{login}]\n    repos: {{api: write}}",
        ),
    ]
