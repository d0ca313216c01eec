"""Merging one team into another, and moving several teams at once."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import reduce

from msgspec.structs import replace

from dashboard.org import edits
from dashboard.org.access import permissions
from dashboard.org.access.access_sources import (
    get_team_access,
    granted_repo_ids,
    grants_known,
    list_team_org_roles,
)
from dashboard.org.access.projects import get_project_access, project_keys
from dashboard.org.edits import AnyRole, DeleteTeam, Edit, ScheduledExpiries, SetProjectRole
from dashboard.org.model import UNREADABLE_ROLE, Org, Team
from dashboard.org.planning import moving
from dashboard.org.planning.plans import Plan
from dashboard.org.planning.schedules import (
    Schedule,
    allows,
    apply_all_expiries,
    build_schedule,
    choose_stronger,
    combine_schedules,
    list_moments,
    list_team_schedules,
    plan_grant,
)
from dashboard.org.roles import PROJECT_ROLES, covers
from dashboard.org.updates import needs
from dashboard.org.updates.details import DetailKey
from dashboard.org.updates.org_updates import apply_updates
from dashboard.org.wording import join_names


def cannot_merge(org: Org, source: Team, target: Team) -> str:
    """Return why the source team cannot be merged into the target, or ""."""
    if target.id == source.id:
        return "Choose another team to merge it into."
    if reason := permissions.cannot_edit(org, source):
        return reason
    for team in (source, target):
        if team.roster is None or not grants_known(org, team):
            return f"{team.name} could not be fully loaded. Refresh, then try again."
    if any(child.id != target.id for child in org.children(source)) and (
        reason := edits.cannot_be_parent(org, None, target)
        or permissions.cannot_move_under(org, target)
    ):
        return f"The child teams of {source.name} could not move. {reason}"
    held = {role.org_role for role in list_team_org_roles(org, target) if source not in role.teams}
    theirs = list_team_org_roles(org, source)
    if lost := [role.source for role in theirs if role.org_role not in held]:
        return (
            f"{source.name} has {join_names(lost)}, which its members would lose. "
            f"An owner gives that to {target.name} on GitHub first."
        )
    return ""


def cannot_merge_into_temporary(
    org: Org, source: Team, target: Team, expiries: ScheduledExpiries
) -> str:
    """Return why two teams cannot be merged because of temporary access, or "".

    They cannot if the source has a member or a role permanently, and the target only temporarily.
    """
    later = apply_all_expiries(org, expiries)
    old, new = later.teams[source.id], later.teams[target.id]
    names = [
        org.people[key].login for key in (old.members.keys() & target.members) - new.members.keys()
    ]
    names += (
        org.repos[key].name
        for key in granted_repo_ids(later, old)
        if (target.id, f"repo:{key}") in expiries
        and not covers(get_team_access(later, new, key).role, get_team_access(later, old, key).role)
        and covers(get_team_access(org, target, key).role, get_team_access(later, old, key).role)
    )
    if not names:
        return ""
    return (
        f"{source.name} has {join_names(sorted(names))} permanently, but {target.name} only "
        "temporarily. First end that, or remove its expiration, in Activity > Temporary access."
    )


def merge_needs(org: Org, source: Team, target: Team) -> set[DetailKey]:
    """Return the data that must be loaded from GitHub to plan merging two teams."""
    both = [source, target]
    cells = needs.for_cells(org, needs.iter_team_repo_pairs(org, both))
    return cells | needs.for_projects(org, both) | needs.for_members(org, both)


def merge(
    org: Org, source: Team, target: Team, expiries: ScheduledExpiries, project_role: str
) -> Plan:
    """Plan moving a team's members, access and child teams to `target`, then deleting it.

    `project_role` is used where GitHub does not report a team's project role.
    """
    moves = [edits.move_team(c, target.id) for c in org.children(source) if c.id != target.id]
    # A target from under the source takes its place, and no longer inherits from it.
    lifted = [edits.move_team(target, source.parent_id)] if source in org.lineage(target) else []
    placed = apply_updates(org, [update for move in lifted for update in move.list_updates(org)])
    people = sorted((org.people[key] for key in source.members), key=lambda p: p.login.lower())
    notes: list[str] = []
    plan = [
        *_plan_merged_repo_roles(org, placed, source, target, expiries, notes),
        *_plan_merged_project_roles(org, placed, source, target, project_role, notes),
        *moving.plan_joining(source, target, people, expiries),
        *(replace(move, made_up_for=True) for move in (*lifted, *moves)),
        DeleteTeam(source.id, merged_into=target.id, made_up_for=True),
    ]
    if source.roster and source.roster.invited:
        notes.append(f"Invite {join_names(source.roster.invited)} again, to {target.name}.")
    if source.from_ldap or source.idp_groups:
        notes.append(f"The members of {source.name} are synced. That link does not move.")
    if source.projects is None or org.projects_problem:
        notes.append(f"The projects of {source.name} could not be loaded, so none is moved.")
    return Plan(plan, notes)


def move_teams(org: Org, teams: Sequence[Team], parent: Team | None) -> Plan:
    """Plan moving teams under a parent. One whose ancestor also moves stays under that."""
    chosen, parent_id = {team.id for team in teams}, parent.id if parent else None
    tops = (t for t in teams if chosen.isdisjoint(above.id for above in org.lineage(t)[1:]))
    return Plan([edits.move_team(team, parent_id) for team in tops if team.parent_id != parent_id])


def _plan_merged_repo_roles(
    org: Org, placed: Org, source: Team, target: Team, expiries: ScheduledExpiries, notes: list[str]
) -> Iterator[Edit]:
    """Yield the edits that give the target team the source's direct and inherited roles.

    `placed` is the organization once the target is out from under the source. Caveats are added to
    `notes`.
    """
    inherited, archived = [], []
    from_source, heir = granted_repo_ids(org, source), placed.teams[target.id]
    repos = (org.repos[key] for key in from_source | granted_repo_ids(org, target))
    for repo in sorted(repos, key=lambda repo: repo.name.lower()):
        theirs, ours = (list_team_schedules(org, t, repo.id, expiries) for t in (source, target))
        direct, *above = list_team_schedules(placed, heir, repo.id, expiries)
        wanted, dropped = _merge_schedules(direct, above, [*ours, *theirs])
        notes += (
            f"A team has one role on {repo.name}, so {kept} replaces {role}."
            for role, kept in dropped.items()
        )
        if wanted.role and wanted != combine_schedules([direct]):
            yield plan_grant(target, repo.id, wanted, expiries)
            inherited += [] if wanted.role in (theirs[0].role, direct.role) else [repo.name]
            archived += [repo.name] if repo.archived and wanted.role != direct.role else []
        elif repo.id in from_source:
            yield from moving.plan_grant_check(placed, heir, repo.id)
    if archived:
        notes.append(
            f"GitHub may refuse to add a team to {join_names(archived)}, because of archiving. "
            f"{source.name} is then not deleted, and you can delete it yourself."
        )
    if inherited:
        notes.append(
            f"{target.name} gets direct access to {join_names(inherited)}, so that nobody loses "
            "access that is now inherited."
        )


def _merge_schedules(
    direct: Schedule, inherited: list[Schedule], needed: list[Schedule]
) -> tuple[Schedule, dict[AnyRole, AnyRole]]:
    """Return the direct role that a merged team needs over time, so that nobody loses access.

    The second result has each custom role that does not fit, with the role that is kept instead.
    """
    roles: list[tuple[datetime | None, AnyRole]] = []
    dropped: dict[AnyRole, AnyRole] = {}
    for moment in reversed(list_moments([direct, *inherited, *needed])):
        above = [schedule.get_role_at(moment) for schedule in inherited]
        wanted = (schedule.get_role_at(moment) for schedule in needed)
        missing = [
            role for role in wanted if not any(allows(held, role) for held in [None, *above])
        ]
        role = reduce(choose_stronger, missing, direct.get_role_at(moment))
        dropped |= {other: role for other in missing if not allows(role, other)}
        # Nothing grants a role later, so one that is needed then is granted from the start.
        if role is None and roles and any(allows(held, roles[0][1]) for held in above):
            role = roles[0][1]
        roles.insert(0, (moment, role))
    return build_schedule(roles), dropped


def _plan_merged_project_roles(
    org: Org, placed: Org, source: Team, target: Team, project_role: str, notes: list[str]
) -> Iterator[Edit]:
    """Yield the edits that give the target team the source's projects. Add caveats to `notes`."""

    def rank(role: str | None) -> int:
        return PROJECT_ROLES.index(role) if role in PROJECT_ROLES else -1

    for project in (org.projects[key] for key in sorted(project_keys(org, source))):
        role = get_project_access(org, source, project).role
        kept = get_project_access(placed, placed.teams[target.id], project)
        if role == UNREADABLE_ROLE and kept.role:
            notes.append(
                f"Both teams are on {project.title}, and GitHub does not report their roles. "
                f"{target.name} keeps its own."
            )
        elif role == UNREADABLE_ROLE:
            yield SetProjectRole(target.id, project.key, None, project_role)
        elif rank(role) > rank(kept.role):
            yield SetProjectRole(target.id, project.key, kept.own, role)
