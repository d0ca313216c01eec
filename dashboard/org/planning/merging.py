"""Merging one team into another, and moving several teams at once."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from dashboard.org import edits
from dashboard.org.access import authority
from dashboard.org.access.paths import Cell, cell, granted_repo_ids, grants_known, team_org_roles
from dashboard.org.access.projects import project_cell, project_keys
from dashboard.org.edits import DeleteTeam, Edit, Ending, SetProjectRole
from dashboard.org.edits.team_records import Endings
from dashboard.org.learning import needs
from dashboard.org.learning.details import Need
from dashboard.org.learning.facts import learn
from dashboard.org.model import UNREADABLE_ROLE, Org, Repo, Team
from dashboard.org.planning import moving
from dashboard.org.planning.lasting import lasting
from dashboard.org.planning.plans import Plan
from dashboard.org.roles import PROJECT_ROLES, Role, covers, strength
from dashboard.org.wording import listed


def cannot_merge(org: Org, source: Team, target: Team) -> str:
    if target.id == source.id:
        return "Choose another team to merge it into."
    if reason := authority.cannot_edit(org, source):
        return reason
    for team in (source, target):
        if team.roster is None or not grants_known(org, team):
            return f"{team.name} could not be read in full. Refresh, then try again."
    if any(child.id != target.id for child in org.children(source)) and (
        reason := edits.cannot_be_parent(org, None, target)
        or authority.cannot_move_under(org, target)
    ):
        return f"The child teams of {source.name} could not move. {reason}"
    held = {path.org_role for path in team_org_roles(org, target) if source not in path.teams}
    if lost := [path.source for path in team_org_roles(org, source) if path.org_role not in held]:
        return (
            f"{source.name} has {listed(lost)}, which its people would lose. "
            f"An owner gives that to {target.name} on GitHub first."
        )
    return ""


def would_not_last(org: Org, source: Team, target: Team, endings: Endings) -> str:
    """Why lasting access would be left resting on an end time that the target already has."""
    later = lasting(org, endings)
    old, new = later.teams[source.id], later.teams[target.id]
    names = [
        org.people[key].login for key in (old.members.keys() & target.members) - new.members.keys()
    ]
    names += (
        org.repos[key].name
        for key in granted_repo_ids(later, old)
        if (target.id, f"repo:{key}") in endings
        and strength(cell(later, old, key).role) > strength(cell(later, new, key).role)
    )
    if not names:
        return ""
    return (
        f"{target.name} has {listed(sorted(names))} only for a time, and {source.name} for good. "
        "End that first, or remove its end time, under Changes, Temporary access."
    )


def merge_needs(org: Org, source: Team, target: Team) -> set[Need]:
    both = [source, target]
    cells = needs.for_cells(org, needs.cells_of(org, both))
    return cells | needs.for_projects(org, both) | needs.for_members(org, both)


def merge(org: Org, source: Team, target: Team, endings: Endings, project_role: str) -> Plan:
    """`project_role` is for current projects, on which GitHub does not report a team's role."""
    moves = [edits.move_team(c, target.id) for c in org.children(source) if c.id != target.id]
    # A target from under the source takes its place, and no longer inherits from it.
    lifted = [edits.move_team(target, source.parent_id)] if source in org.lineage(target) else []
    placed = learn(org, [fact for edit in lifted for fact in edit.effect(org)])
    people = sorted((org.people[key] for key in source.members), key=lambda p: p.login.lower())
    notes: list[str] = []
    plan = [
        *_grants(org, placed, source, target, endings, notes),
        *_projects(org, placed, source, target, project_role, notes),
        *moving.joining(source, target, people, endings),
        *(replace(move, made_up_for=True) for move in (*lifted, *moves)),
        DeleteTeam(source.id, merged_into=target.id, made_up_for=True),
    ]
    if source.roster and source.roster.invited:
        notes.append(f"Invite {listed(source.roster.invited)} again, to {target.name}.")
    if source.from_ldap or source.idp_groups:
        notes.append(f"The members of {source.name} are synced. That link does not move.")
    if source.projects is None or org.projects_problem:
        notes.append(f"The projects of {source.name} could not be read, so none is moved.")
    return Plan(plan, notes)


def move_teams(org: Org, teams: Sequence[Team], parent: Team | None) -> Plan:
    """A team that is chosen with one above it goes along, and keeps its place under that."""
    chosen, parent_id = {team.id for team in teams}, parent.id if parent else None
    tops = (t for t in teams if chosen.isdisjoint(above.id for above in org.lineage(t)[1:]))
    return Plan([edits.move_team(team, parent_id) for team in tops if team.parent_id != parent_id])


def _grants(
    org: Org, placed: Org, source: Team, target: Team, endings: Endings, notes: list[str]
) -> Iterator[Edit]:
    """What the source inherits goes too, or its people would lose that."""
    inherited, archived = [], []
    later, later_placed = lasting(org, endings), lasting(placed, endings)
    from_source = granted_repo_ids(org, source)
    repos = (org.repos[key] for key in from_source | granted_repo_ids(org, target))
    for repo in sorted(repos, key=lambda repo: repo.name.lower()):
        held, for_good = (_best(state, source, target, repo) for state in (org, later))
        kept, kept_for_good = (
            cell(state, state.teams[target.id], repo.id) for state in (placed, later_placed)
        )
        then: Role | None = kept_for_good.role if kept_for_good.is_own else None
        if falls_short := strength(for_good.role) > strength(kept_for_good.role):
            then = for_good.role
        if rises := strength(held.role) > strength(kept.role):
            edit = edits.set_repo_role(target, repo.id, held.role)
            holder = held.inherited.holder if held.inherited and not held.is_own else source
            ending = endings.get(((holder or source).id, edit.subject.target))
            if ending and then != held.role:
                edit = replace(edit, until=ending.at, resumes=Ending(ending.at, then))
            yield replace(edit, even_if_masked=True)
        elif falls_short:
            yield replace(edits.set_repo_role(target, repo.id, then), even_if_masked=True)
        elif repo.id in from_source:
            yield from moving.still_granted(placed, placed.teams[target.id], repo.id)
            if (role := cell(org, source, repo.id).role) and not covers(kept.role, role):
                notes.append(
                    f"A team has one role on {repo.name}, so {kept.role} takes the place of {role}."
                )
        if rises or falls_short:
            inherited += [] if (held if rises else for_good).is_own else [repo.name]
            archived += [repo.name] if repo.archived else []
    if archived:
        notes.append(
            f"If GitHub refuses a grant on {listed(archived)} for being archived, {source.name} "
            "stays, and you can delete it yourself."
        )
    if inherited:
        notes.append(
            f"So that nobody loses it, what is now inherited on {listed(inherited)} becomes "
            f"a grant of {target.name} itself."
        )


def _best(org: Org, source: Team, target: Team, repo: Repo) -> Cell:
    cells = (cell(org, org.teams[team.id], repo.id) for team in (source, target))
    return max(cells, key=lambda held: strength(held.role))


def _projects(
    org: Org, placed: Org, source: Team, target: Team, project_role: str, notes: list[str]
) -> Iterator[Edit]:
    def rank(role: str | None) -> int:
        return PROJECT_ROLES.index(role) if role in PROJECT_ROLES else -1

    for project in (org.projects[key] for key in sorted(project_keys(org, source))):
        role = project_cell(org, source, project).role
        kept = project_cell(placed, placed.teams[target.id], project)
        if role == UNREADABLE_ROLE and kept.role:
            notes.append(
                f"Both teams are on {project.title}, and GitHub does not report their roles. "
                f"{target.name} keeps its own."
            )
        elif role == UNREADABLE_ROLE:
            yield SetProjectRole(target.id, project.key, None, project_role)
        elif rank(role) > rank(kept.role):
            yield SetProjectRole(target.id, project.key, kept.own, role)
