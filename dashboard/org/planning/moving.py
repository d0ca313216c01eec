"""Plans that move people between teams, into a new team, or from direct access into a team."""

from collections.abc import Iterable, Sequence, Set

from msgspec.structs import replace

from dashboard.org import edits
from dashboard.org.access.access_sources import (
    combine_roles,
    find_covering_source,
    get_team_access,
    iter_team_sources,
)
from dashboard.org.access.collaborator_access import get_direct_grant
from dashboard.org.access.projects import project_keys
from dashboard.org.edits import NEW_TEAM_ID, CreateTeam, Edit, ScheduledExpiries, ScheduledExpiry
from dashboard.org.model import Grant, Org, Person, Repo, Settings, Team
from dashboard.org.planning.plans import Plan, sort_edits
from dashboard.org.planning.schedules import (
    Schedule,
    apply_all_expiries,
    combine_schedules,
    find_expiry_of,
    get_membership_schedule,
    list_team_schedules,
    plan_grant,
    plan_membership,
)
from dashboard.org.roles import READ, Role, any_covers, covers, strength
from dashboard.org.wording import join_names


def plan_membership_check(team: Team, person: Person) -> Edit:
    """Return an edit that changes nothing, but has GitHub confirm that a membership exists."""
    return edits.set_membership(team, person, team.members[person.id])


def plan_grant_check(org: Org, team: Team, repo_id: int) -> list[Edit]:
    """Return an edit that changes nothing, but has GitHub confirm a team's repository role.

    The list is empty if the role does not come from a known direct role of the team or an ancestor.
    """
    held = get_team_access(org, team, repo_id)
    holder = held.inherited.holder if held.inherited and not held.is_own else team
    grant = (holder.grants or {}).get(repo_id) if holder else None
    if holder is None or grant != Grant(held.role or READ):
        return []
    return [edits.set_repo_role(holder, repo_id, held.role)]


def plan_joining(
    source: Team, target: Team, people: Iterable[Person], expiries: ScheduledExpiries
) -> list[Edit]:
    """Return the edits that add people to `target` with the role that they have in `source`.

    Nobody is demoted, and the later expiration holds.
    """
    found: list[Edit] = []
    for person in people:
        held, brought = (get_membership_schedule(t, person, expiries) for t in (target, source))
        wanted = combine_schedules([held, brought])
        if target.id != NEW_TEAM_ID or wanted.role != held.role:
            found.append(plan_membership(target, person, wanted, expiries))
    return found


def _plan_joining_as_member(
    source: Team, target: Team, person: Person, expiries: ScheduledExpiries
) -> Edit:
    """Return the edit that adds someone to `target` until their `source` membership expires."""
    leaves_at = find_expiry_of("member", [get_membership_schedule(source, person, expiries)])
    wanted = Schedule("member", ScheduledExpiry(leaves_at, None) if leaves_at else None)
    return plan_membership(target, person, wanted, expiries)


def move_people(
    org: Org, source: Team, target: Team, people: Sequence[Person], expiries: ScheduledExpiries
) -> Plan:
    """Plan moving people to another team, which they join as members."""
    joins = [
        plan_membership_check(target, person)
        if person.id in target.members
        else _plan_joining_as_member(source, target, person, expiries)
        for person in people
    ]
    notes = [
        f"{person.login}'s membership of {target.name} is temporary, and still expires."
        for person in people
        if (target.id, key := f"person:{person.id}") in expiries
        and (source.id, key) not in expiries
    ]
    notes += _describe_lost_projects(org, source, project_keys(org, target))
    return Plan([*joins, *_plan_leaving(org, source, people)], notes)


def split(
    org: Org,
    source: Team,
    settings: Settings,
    people: Sequence[Person],
    repos: Sequence[Repo],
    expiries: ScheduledExpiries,
) -> Plan:
    """Plan a new team with some of the source's people and its role on `repos`.

    The source keeps all of its repositories.
    """
    create = CreateTeam(NEW_TEAM_ID, settings)
    new = Team(NEW_TEAM_ID, "", "", settings, roster=create.build_first_roster(org), grants={})
    copied = (
        (repo.id, combine_schedules(list_team_schedules(org, source, repo.id, expiries)))
        for repo in (repos if settings.parent_id != source.id else ())
    )
    grants = [plan_grant(new, key, schedule, expiries) for key, schedule in copied if schedule.role]
    plan = [create, *grants, *plan_joining(source, new, people, expiries)]
    plan += _plan_leaving(org, source, people)
    me = org.people[org.viewer.id]
    if me not in people and org.viewer.owner:  # GitHub puts whoever creates a team in it.
        plan.append(replace(edits.set_membership(new, me, None), made_up_for=True))
    parent = org.teams.get(settings.parent_id or 0)
    notes = _describe_lost_projects(org, source, project_keys(org, parent) if parent else set())
    if me not in people and not org.viewer.owner:
        notes.append(f"GitHub makes you a maintainer of {settings.name}.")
    return Plan(plan, notes)


def plan_copying_teams(
    org: Org, person: Person, colleague: Person, expiries: ScheduledExpiries
) -> Plan:
    """Plan adding someone to a colleague's teams, except those that are temporary."""
    teams = [
        team for team in org.teams_of(colleague.id) if not edits.get_team_role(team.roster, person)
    ]
    temporary = [team for team in teams if (team.id, f"person:{colleague.id}") in expiries]
    notes = []
    if not teams:
        notes.append(f"{colleague.login} has no teams that {person.login} is not in already.")
    if temporary:
        names = join_names([team.name for team in temporary])
        notes.append(f"{colleague.login} is in {names} temporarily, so that is not copied.")
    if shared := [repo.name for repo in org.repos_shared_with(colleague.id)]:
        notes.append(f"{colleague.login}'s direct access to {join_names(shared)} is not copied.")
    joins = [
        edits.set_membership(team, person, "member") for team in teams if team not in temporary
    ]
    return Plan(list(joins), notes)


def plan_collaborators_into_team(
    org: Org, team: Team, grants: Sequence[tuple[Repo, Person]], expiries: ScheduledExpiries
) -> Plan:
    """Plan replacing people's direct access with a team's, which gets its roles first."""
    later, cover = apply_all_expiries(org, expiries), list[Edit]()
    lasting_team = later.teams[team.id]
    roles: dict[int, Role] = {}
    moved, notes = [], []
    held = [
        (repo, person, grant)
        for repo, person in grants
        if (grant := get_direct_grant(repo, person))
    ]
    for repo, person, grant in sorted(held, key=lambda item: -strength(item[2].role)):
        has = combine_roles(iter_team_sources(later, lasting_team, repo.id))
        own = (team.grants or {}).get(repo.id)
        direct = roles.get(repo.id) or (own.role if own and own.exact else None)
        fits = any_covers([*has, direct], grant.role)
        why = _cannot_replace_with_team(org, team, repo, person, expiries)
        if not (why or fits or covers(grant.role, direct)):
            why = f"a team has one role on a repository, and {direct} does not include {grant.role}"
        if why:
            notes.append(f"{person.login} keeps direct access to {repo.name}: {why}.")
            continue
        moved.append((repo, person))
        if not fits:
            roles[repo.id] = grant.role
    for key in dict.fromkeys(repo.id for repo, _ in moved):
        if key in roles:
            cover.append(replace(edits.set_repo_role(team, key, roles[key]), even_if_masked=True))
        else:
            cover += plan_grant_check(org, team, key)
    for person in dict.fromkeys(person for _, person in moved):
        inside = later.subtree(lasting_team)
        through = next((org.teams[t.id] for t in inside if person.id in t.members), None)
        cover.append(
            plan_membership_check(through, person)
            if through
            else edits.set_membership(team, person, "member")
        )
    removals = [
        replace(edits.set_collaborator_role(org, repo, person, None), made_up_for=True)
        for repo, person in moved
    ]
    return Plan([*cover, *sort_edits(org, removals)], notes)


def _cannot_replace_with_team(
    org: Org, team: Team, repo: Repo, person: Person, expiries: ScheduledExpiries
) -> str:
    """Return why a person's direct access to a repository cannot move to this team, or ""."""
    grant = get_direct_grant(repo, person)
    if person.outside:
        return "only members can be in a team"
    if (edits.NO_TEAM, edits.Subject(repo_id=repo.id, person=person).target) in expiries:
        return "it is temporary"
    if (team.id, f"repo:{repo.id}") in expiries or (team.id, f"person:{person.id}") in expiries:
        return f"their access through {team.name} is temporary"
    through_team = iter_team_sources(org, team, repo.id)
    if grant and not grant.exact and not find_covering_source(org, grant, through_team):
        return "GitHub hides the role"
    return ""


def _describe_lost_projects(org: Org, source: Team, kept: Set[str]) -> list[str]:
    """Return a note naming the projects that people lose by leaving a team, except for `kept`."""
    titles = sorted(org.projects[key].title for key in project_keys(org, source) - kept)
    return [f"They lose the projects of {source.name}: {join_names(titles)}."] * bool(titles)


def _plan_leaving(org: Org, team: Team, people: Iterable[Person]) -> list[Edit]:
    """Return the edits that remove people from a team, only if their new access was added."""
    removals = (replace(edits.set_membership(team, p, None), made_up_for=True) for p in people)
    return sort_edits(org, removals)
