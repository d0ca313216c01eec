"""Things worth a second look in an organisation, with the edits that would put them right."""

from collections.abc import Iterator
from itertools import chain

from dashboard.org import edits
from dashboard.org.access.paths import (
    Kind,
    cell,
    find_covering_path,
    granted_repo_ids,
    inherited_paths,
)
from dashboard.org.browsing import individual_findings
from dashboard.org.browsing.finding import Finding, FindingKind
from dashboard.org.by_team import by_team
from dashboard.org.learning import needs
from dashboard.org.learning.details import Detail, Need, lacks, unread
from dashboard.org.memory import remembered
from dashboard.org.model import Certainty, Org, Team
from dashboard.org.roles import READ, WRITE, covers
from dashboard.org.uses import naming
from dashboard.org.wording import counted

_SIGNS_OF_USE = (Detail.CLASSIC_PROJECTS, Detail.INVITATIONS, Detail.LDAP_NAME)


def _repos_without_a_team(org: Org) -> Iterator[Finding]:
    if any(team.grants is None for team in org.teams.values()):
        return
    granted = set().union(*by_team(org, _surely_granted).values())
    for repo in org.repos_by_name:
        if repo.id not in granted:
            shared = len(repo.collaborators or ())
            yield Finding(counted(shared, "individual grant") if shared else "", repo=repo)


def _surely_granted(_org: Org, team: Team) -> Iterator[int]:
    grants = (team.grants or {}).items()
    return (key for key, grant in grants if grant.certainty is not Certainty.POSSIBLE)


def _repeated_grants(org: Org) -> Iterator[Finding]:
    return chain.from_iterable(by_team(org, _repeated_by).values())


def _repeated_by(org: Org, team: Team) -> Iterator[Finding]:
    parent, grants = org.parent(team), team.grants or {}
    for repo_id in sorted(grants.keys() & granted_repo_ids(org, parent)) if parent else ():
        if (grant := grants[repo_id]).certainty is Certainty.POSSIBLE:
            continue
        above = (path for path in inherited_paths(org, team, repo_id) if path.kind is Kind.TEAM)
        if cover := find_covering_path(org, grant, above):
            detail = f"Inherits {cover.assured} from {cover.source}"
            fix = edits.set_repo_role(team, repo_id, None)
            yield Finding(detail, team, org.repos[repo_id], fix=(fix,))


def _write_on_archived(org: Org) -> Iterator[Finding]:
    for repo in org.repos_by_name:
        for team in org.teams_granted(repo.id) if repo.archived else ():
            held = cell(org, team, repo.id)
            if held.is_own and covers(held.role, WRITE):
                fix = edits.set_repo_role(team, repo.id, None if held.inherited else READ)
                yield Finding(f"Has {held.role}", team, repo, fix=(fix,))


def _empty_teams(org: Org) -> Iterator[Finding]:
    role_holders = set().union(*(role.team_ids for role in org.org_roles))
    empty: set[int] = set()
    for team in reversed(org.tree_order):  # Children first.
        roster = team.roster
        in_use = roster is None or roster.members or roster.invited or team.grants != {}
        managed = team.enterprise or team.from_ldap or team.idp_groups
        unsure = (
            any(lacks(org, detail, team.id) for detail in _SIGNS_OF_USE) if not in_use else False
        )
        if not (in_use or unsure or managed or team.projects or team.id in role_holders) and all(
            child.id in empty for child in org.children(team)
        ):
            empty.add(team.id)
    for team in org.tree_order:
        if team.id in empty and team.parent_id not in empty:
            below = len(org.subtree(team)) - 1
            detail = f"With {counted(below, 'empty team')} under it" if below else ""
            yield Finding(
                detail, team, fix=tuple(edits.delete_team(org, team, keep_children=False))
            )


def _teams_without_a_maintainer(org: Org) -> Iterator[Finding]:
    for team in org.tree_order:
        if team.roster and not team.enterprise and "maintainer" not in team.members.values():
            only = [org.people[key] for key in team.members] if len(team.members) == 1 else []
            fix = tuple(edits.set_membership(team, person, "maintainer") for person in only)
            yield Finding(counted(len(team.members), "direct member"), team, fix=fix)


def _inherited_cells(org: Org) -> set[Need]:
    return {(detail, key) for detail, key in _once_inherited(org) if key in unread(org, detail)}


@remembered("nesting", "refusals")
def _once_inherited(org: Org) -> set[Need]:
    """A grant that is edited meanwhile adds none: its preview has read the details below it."""
    repeats = [
        (team, key)
        for team in org.teams.values()
        if (parent := org.parent(team))
        for key in granted_repo_ids(org, parent)
    ]
    return needs.for_cells(org, repeats)


def _archived_cells(org: Org) -> set[Need]:
    archived = (repo.id for repo in org.repos.values() if repo.archived)
    return needs.for_cells(org, (), needs.holders_of(org, archived))


def _empty_teams_details(org: Org) -> set[Need]:
    teams = [team for team in org.teams.values() if not (team.members or team.grants)]
    classic = needs.of(org, Detail.CLASSIC_PROJECTS, (team.id for team in teams))
    return classic | needs.for_members(org, teams)


def _broken_lines(org: Org) -> Iterator[Finding]:
    for repo in (repo for repo in org.repos_by_name if repo.id in org.code_owners):
        path = org.code_owners[repo.id].path
        for line, why in () if repo.archived else naming.find_failing_lines(org, repo):
            yield Finding(f"{path}, line {line.number}: {why}", repo=repo, line=line)


@remembered("repos")
def _open_repo_ids(org: Org) -> list[int]:
    return [repo.id for repo in org.repos_by_name if not repo.archived]


KINDS = {
    "codeowners": FindingKind(
        "CODEOWNERS lines that do not work",
        "Pull requests merge without these teams' review. A team must be visible, and have write.",
        _broken_lines,
        needs=lambda org: needs.for_uses(org, _open_repo_ids(org), rules=False),
        not_checked=lambda org: naming.not_checked(org, _open_repo_ids(org), ()),
    ),
    "no-team": FindingKind(
        "Repositories with no team",
        "Nobody looks after these as a team. Open one to grant it.",
        _repos_without_a_team,
    ),
    "outside-admin": FindingKind(
        "Outside collaborators with admin",
        "They can change who has access, and give it to other outsiders.",
        individual_findings.outside_admins,
        "Lower to write",
        needs=individual_findings.details_missed,
    ),
    "covered": FindingKind(
        "Individual grants that a team already covers",
        "These outlast leaving the team, and add nothing until then.",
        individual_findings.covered,
        "Remove",
        individual_findings.details_compared,
    ),
    "individual": FindingKind(
        "Members with individual grants",
        "In a team, the access would be seen with the rest, and end when they leave it.",
        individual_findings.outside_any_team,
        needs=individual_findings.details_compared,
    ),
    "repeated": FindingKind(
        "Grants repeated from a parent",
        "They add nothing today, and stay behind if the parent's grant is removed.",
        _repeated_grants,
        "Remove",
        _inherited_cells,
    ),
    "archived": FindingKind(
        "Write access to archived repositories",
        "It comes back if the repository is unarchived. GitHub may want that done before a fix.",
        _write_on_archived,
        "Take write away",
        _archived_cells,
    ),
    "empty": FindingKind(
        "Teams with nothing in or under them",
        "They have no members, repositories or projects of their own.",
        _empty_teams,
        "Delete",
        _empty_teams_details,
    ),
    "no-maintainer": FindingKind(
        "Teams with no maintainer",
        "Only owners can manage these, which may be on purpose. Open one to choose a maintainer.",
        _teams_without_a_maintainer,
        "Promote sole member",
    ),
}


@remembered("teams", "repos")
def findings_of(org: Org, kind: str) -> list[Finding]:
    return list(KINDS[kind].find(org))


@remembered("teams", "repos")
def findings_needs(org: Org, kinds: tuple[str, ...]) -> set[Need]:
    return set().union(*(KINDS[kind].needs(org) for kind in kinds))
