"""Moving people: between teams, into a new one, and from individual grants into a team."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from msgspec.structs import replace

from dashboard.org import edits
from dashboard.org.access.individuals import grant_of
from dashboard.org.access.paths import cell
from dashboard.org.edits import NEW_TEAM_ID, CreateTeam, Edit, SetMembership, SetRepoRole
from dashboard.org.edits.team_records import Endings
from dashboard.org.model import Org, Person, Repo, Settings, Team
from dashboard.org.planning.plans import Plan, in_safe_order
from dashboard.org.roles import Role, covers, strength
from dashboard.org.wording import listed

Timed = TypeVar("Timed", SetMembership, SetRepoRole)


def with_end_of(edit: Timed, source: Team, endings: Endings) -> Timed:
    """What was temporary in one team ends at the same time in the next."""
    ending = endings.get((source.id, edit.subject.target))
    if ending is None:
        return edit
    # It gives way to what the first would have, unless there is something to go back to here.
    return replace(edit, until=ending.at, resumes=None if edit.before else ending)


def outlasted(source: Team, target: Team, people: Iterable[Person], endings: Endings) -> list[str]:
    """Notes on those whose place in the target ends, and whose place in the source did not."""
    return [
        f"The place of {person.login} in {target.name} is temporary, and stays so."
        for person in people
        if (target.id, key := f"person:{person.id}") in endings and (source.id, key) not in endings
    ]


def joining(source: Team, target: Team, people: Iterable[Person], endings: Endings) -> list[Edit]:
    """In the role that they have in the source. Nobody is demoted."""
    found: list[Edit] = []
    for person in people:
        role, held = source.members[person.id], target.members.get(person.id)
        if held is None or (role == "maintainer" != held):
            found.append(with_end_of(edits.set_membership(target, person, role), source, endings))
    return found


def move_people(
    org: Org, source: Team, target: Team, people: Sequence[Person], endings: Endings
) -> Plan:
    """They join as members: maintaining one team is no claim on another."""
    newcomers = (person for person in people if person.id not in target.members)
    joins = [
        with_end_of(edits.set_membership(target, person, "member"), source, endings)
        for person in newcomers
    ]
    ordered = in_safe_order(org, [*joins, *_leaving(source, people)])
    return Plan(ordered, outlasted(source, target, people, endings))


def split(
    org: Org,
    source: Team,
    settings: Settings,
    people: Sequence[Person],
    repos: Sequence[Repo],
    endings: Endings,
) -> Plan:
    """The new team gets the source's role on `repos`. The source keeps all its grants."""
    create = CreateTeam(NEW_TEAM_ID, settings)
    new = Team(NEW_TEAM_ID, "", "", settings, roster=create.first_roster(org), grants={})
    grants = [
        with_end_of(SetRepoRole(new.id, repo.id, None, role, True), source, endings)
        for repo in repos
        if settings.parent_id != source.id and (role := cell(org, source, repo.id).role)
    ]
    plan = [create, *grants, *joining(source, new, people, endings)]
    plan += in_safe_order(org, _leaving(source, people))
    me = org.people[org.viewer.id]
    if me not in people and org.viewer.owner:  # GitHub puts whoever creates a team in it.
        plan.append(replace(edits.set_membership(new, me, None), made_up_for=True))
    stays = me not in people and not org.viewer.owner
    return Plan(plan, [f"GitHub makes you a maintainer of {settings.name}."] if stays else [])


def same_teams(org: Org, person: Person, colleague: Person, endings: Endings) -> Plan:
    teams = [
        team for team in org.teams_of(colleague.id) if not edits.membership(team.roster, person)
    ]
    passing = [team for team in teams if (team.id, f"person:{colleague.id}") in endings]
    notes = []
    if passing:
        names = listed([team.name for team in passing])
        notes.append(f"{colleague.login} is in {names} only for a time, so that is not copied.")
    if shared := [repo.name for repo in org.repos_shared_with(colleague.id)]:
        notes.append(
            f"The individual grants of {colleague.login} on {listed(shared)} are not copied."
        )
    joins = [edits.set_membership(team, person, "member") for team in teams if team not in passing]
    return Plan(list(joins), notes)


def into_team(
    org: Org, team: Team, grants: Sequence[tuple[Repo, Person]], endings: Endings
) -> Plan:
    """The team gets the strongest of the roles on each repository, before any grant goes."""
    roles: dict[int, Role] = {}
    moved, notes = [], []
    for repo, person in grants:
        if why := _why_it_stays(org, team, repo, person, endings):
            notes.append(f"The grant of {person.login} on {repo.name} stays: {why}.")
        elif grant := grant_of(repo, person):
            roles[repo.id] = max(grant.role, roles.get(repo.id, grant.role), key=strength)
            moved.append((repo, person))
    raises = [
        edits.set_repo_role(team, key, role)
        for key, role in roles.items()
        if role.strength > strength(cell(org, team, key).role)
    ]
    inside = org.all_members(team)
    newcomers = dict.fromkeys(person for _, person in moved if person.id not in inside)
    joins = [edits.set_membership(team, person, "member") for person in newcomers]
    removals = [
        replace(edits.set_individual_role(org, repo, person, None), made_up_for=True)
        for repo, person in moved
    ]
    return Plan(in_safe_order(org, [*raises, *joins, *removals]), notes)


def _why_it_stays(org: Org, team: Team, repo: Repo, person: Person, endings: Endings) -> str:
    grant = grant_of(repo, person)
    if person.outside:
        return "only members can be in a team"
    if (edits.NO_TEAM, edits.Subject(repo_id=repo.id, person=person).target) in endings:
        return "it is temporary"
    if (team.id, f"repo:{repo.id}") in endings or (team.id, f"person:{person.id}") in endings:
        return f"their access through {team.name} is temporary"
    if grant and not grant.exact and not covers(cell(org, team, repo.id).role, grant.role):
        return "GitHub hides its level"
    return ""


def _leaving(source: Team, people: Iterable[Person]) -> list[Edit]:
    return [replace(edits.set_membership(source, p, None), made_up_for=True) for p in people]
