"""The Teams page: an overview of the organization beside the team tree."""

from django.http import HttpResponse
from django.views.decorators.http import require_GET

from dashboard.org.access import authority
from dashboard.org.memory import memoized
from dashboard.org.model import Org, Stage, Team
from dashboard.views.account.own import build_personal_summary
from dashboard.views.common.http import Request, render_page
from dashboard.views.frame.admission import org_view
from dashboard.views.history.news import get_unseen_changes
from dashboard.views.teams.layout import ITEMS_PER_CARD, MEMBERS_SHOWN
from dashboard.views.teams.tree import Tree

HIDDEN_ITEMS_NOTE = (
    "Secret teams that you are not in and repositories that you cannot access are hidden."
)


@require_GET
@org_view(Stage.OUTLINE)
def index(request: Request, org: Org) -> HttpResponse:
    levels, branches = _summarize_tree(org)
    context = {
        "title": "Teams",
        "tree": Tree(org, request.GET, None),
        "cannot_create": authority.cannot_create(org),
        "people_count": len(org.members_by_login),
        "counted": org.stage > Stage.OUTLINE,
        "own": build_personal_summary(request.sign_in.account, request.snapshot, org),
        "news": get_unseen_changes(request, org),
        "notes": [] if org.viewer.owner else [HIDDEN_ITEMS_NOTE],
        "levels": levels,
        "my_teams": org.teams_of(org.viewer.id)[: 2 * ITEMS_PER_CARD],
        "branches": branches,
        "owners": org.owners[:MEMBERS_SHOWN],
    }
    return render_page(request, "teams/index.html", context, partials=["pane"])


@memoized("teams")
def _summarize_tree(org: Org) -> tuple[int, list[tuple[Team, int]]]:
    """Return the tree's depth, and the largest top-level teams with their descendant counts."""
    branches = [
        (team, len(org.subtree(team)) - 1) for team in org.children(None) if org.children(team)
    ]
    levels = max((depth + 1 for _, depth in org.walk()), default=0)
    return levels, sorted(branches, key=lambda pair: -pair[1])[:ITEMS_PER_CARD]
