"""Looks up teams, repositories and people that one response mentions but a list omits.

GitHub's lists can lag behind changes, and items can move between pages during a fetch.
"""

from collections.abc import Iterable

from msgspec.structs import replace

from dashboard.github.errors import NotFound
from dashboard.github.payloads import RepoPayload
from dashboard.org.model import Org, Person, Standing, Team
from dashboard.services.sync.call_pool import CallPool
from dashboard.services.sync.contents import LoadedTeams


def fetch_missing_teams(calls: CallPool, org: Org, named_ids: Iterable[int]) -> list[Team]:
    """Fetch the teams with these ids that the team list omits, and any omitted ancestors."""
    found: dict[int, Team] = {}
    asked = set(org.teams)
    while wanted := sorted(set(named_ids) - asked):
        asked.update(wanted)
        teams = dict(calls.each(lambda key: calls.github.teams.by_id(org.id, key).get(), wanted))
        found |= teams
        named_ids = [team.parent_id for team in teams.values() if team.parent_id]
    return list(found.values())


def remove_deleted_teams(calls: CallPool, org: Org, not_found: Iterable[int]) -> Org:
    """Remove the teams that returned 404, if a fresh team list also omits them.

    A listed team that returns 404 is either very new or was deleted after it was listed.
    """
    doubtful = {key for key in not_found if not org.teams[key].enterprise}
    if not doubtful:
        return org
    deleted = doubtful - {
        team.id for team in calls.here(calls.github.teams.list, org.login, calls.spread)
    }
    return replace(org, teams={key: team for key, team in org.teams.items() if key not in deleted})


def add_missing_repos(calls: CallPool, org: Org, named_ids: Iterable[int]) -> Org:
    """Add the repositories with these ids that the repository list omits.

    Those that are not found in the organization are recorded in `Org.strays`.
    """
    wanted = sorted(set(named_ids) - org.repos.keys())
    deleted: set[int] = set()

    def look_up(repo_id: int) -> RepoPayload | None:
        try:
            return calls.github.orgs.repo_by_id(repo_id)
        except NotFound:
            deleted.add(repo_id)
            return None

    found = dict(calls.each(look_up, wanted))
    repos, strays = dict(org.repos), list(org.strays)
    if deleted:  # A 404 can also mean hidden or just created, so check the list again.
        listed = calls.here(calls.github.orgs.repos, org.login, calls.spread)
        repos |= {repo.id: repo for repo in listed if repo.id in deleted}
    for repo_id in wanted:
        payload = found.get(repo_id)
        if payload and payload.owner and payload.owner.id != org.id:
            strays.append(f"{payload.owner.login}/{payload.name}")  # A fork can be granted too.
        elif payload:
            repos[repo_id] = payload.repo()
        elif repo_id not in repos:
            strays.append(f"the repository with id {repo_id}")
    return replace(org, repos=repos, strays=tuple(dict.fromkeys(strays))) if wanted else org


def add_missing_people(calls: CallPool, org: Org, contents: LoadedTeams) -> Org:
    """Add the team members that the member list omits, unless GitHub shows they just left."""
    in_teams = set().union(*(roster.members for roster in contents.rosters.values()))
    wanted = [contents.people[key] for key in sorted(in_teams - org.people.keys())]

    def standing(person: Person) -> Standing:
        if membership := calls.github.orgs.membership(org.login, person.login):
            return Standing.OWNER if membership.role == "admin" else Standing.MEMBER
        # The username may have changed, so look for their id in their team's member list.
        team_id = next(key for key, r in contents.rosters.items() if person.id in r.members)
        name = org.teams[team_id].name if team_id in org.teams else ""
        listed = calls.github.teams.by_id(org.id, team_id, name).members()
        return Standing.MEMBER if any(u.id == person.id for u in listed) else Standing.OUTSIDE

    answers = dict(calls.each(standing, wanted))
    found = (replace(person, standing=answers.get(person, Standing.MEMBER)) for person in wanted)
    members = {person.id: person for person in found if not person.outside}
    return replace(org, people=org.people | members) if members else org
