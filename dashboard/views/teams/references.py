"""A team's References tab: CODEOWNERS lines, branch protections, rulesets and environments."""

from collections.abc import Iterable

from django.http import HttpResponse
from django.views.decorators.http import require_GET

from dashboard.github.errors import RateLimited, Unavailable
from dashboard.org.access.access_sources import team_repo_ids
from dashboard.org.model import Org, Team
from dashboard.org.planning.breakage import NamingRule
from dashboard.org.references import code_owners, team_references
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail
from dashboard.views.common import links
from dashboard.views.common.http import Request, paginate
from dashboard.views.frame import lazy_loading
from dashboard.views.teams.layout import render_team_page, team_view


@require_GET
@team_view()
def list_references(request: Request, org: Org, team: Team) -> HttpResponse:
    """List the CODEOWNERS lines and repository rules that reference a team."""
    repo_ids, notes = team_repo_ids(org, team), []
    try:
        lazy_loading.require_loaded(
            request, needs.for_references(org, repo_ids), "this team's references", optional=True
        )
    except (RateLimited, Unavailable) as error:
        notes.append(str(error))
    former = (slug for slug, key in org.former_slugs.items() if key == team.id)
    old = {
        team_references.format_team_mention(org, s): f"{org.login}/{team.slug}"
        for s in former
        if not org.team_by_slug(s)
    }
    names = {team_references.format_team_mention(org, team.slug), *old}
    # Include other repositories whose CODEOWNERS is already loaded (for Findings, say). The team
    # has no access to those, so any line there that mentions it is broken.
    repos = [r for r in org.repos_by_name if r.id in repo_ids or r.id in org.code_owners]
    found = [
        (r, line) for r in repos for line in team_references.iter_lines_naming_teams(org, r, names)
    ]
    lines = paginate(request, found)
    rules = [
        NamingRule(r, rule, team)
        for r in repos
        for rule in team_references.iter_rules_naming_team(org, r, team)
    ]
    rows = [
        {
            "repo": repo,
            "line": line,
            "path": (path := org.code_owners[repo.id].path),
            "url": links.line_on_github(org, repo.name, path, line),
            "verdict": team_references.check_line(org, repo, line, names),
            "corrected": code_owners.rename_teams_in_line(line.text, old)
            if old.keys() & line.teams
            else "",
        }
        for repo, line in lines
    ]
    context = {
        "page": lines,
        "rows": rows,
        "rule_page": paginate(request, rules, key="rule_page"),
        "files_unchecked": team_references.describe_unchecked(org, repo_ids, ()),
        "rules_unchecked": team_references.describe_unchecked(org, (), repo_ids)
        + _list_refusals(org, repo_ids),
        "repo_total": len(repo_ids),
        "notes": notes,
    }
    return render_team_page(request, org, team, "references", context)


def _list_refusals(org: Org, repo_ids: Iterable[int]) -> list[str]:
    """Return each reason that GitHub gave for not listing these repositories' branch rules.

    That covers branch protections, rulesets and environments.
    """
    unread = org.refusals.get(Detail.RULES, "")
    reasons = {org.rules[key].refusal if key in org.rules else unread for key in repo_ids}
    return sorted(reasons - {""})
