"""Keeps a sync from undoing recent edits, since GitHub's lists can lag behind writes.

Where the sync and a recent update disagree, that one item is fetched from GitHub.
"""

from collections.abc import Hashable, Iterator, Sequence
from datetime import timedelta

from msgspec.structs import replace

from dashboard.github.client import GitHub
from dashboard.github.errors import NotFound
from dashboard.org.access.access_sources import matches_reported_role
from dashboard.org.access.collaborator_access import get_direct_grant, list_other_sources
from dashboard.org.edits import get_team_role
from dashboard.org.model import INVITED, Org, Team
from dashboard.org.ownership import explained
from dashboard.org.updates.org_updates import (
    CollaboratorSeen,
    GrantsSeen,
    MemberSeen,
    PersonGone,
    ProjectsSeen,
    TeamGone,
    TeamSeen,
    Update,
    apply_updates,
)
from dashboard.services.sync.call_pool import CallPool

# How long after a write GitHub may still return old data. Reported delays are a few seconds.
MAX_GITHUB_LAG = timedelta(minutes=1)

Content = GrantsSeen | MemberSeen | ProjectsSeen


def get_updated_team_ids(facts: Sequence[Update]) -> set[int]:
    """Return the ids of the teams that these updates create or change the settings of."""
    return {fact.team.id for fact in facts if isinstance(fact, TeamSeen)}


def reconcile_recent_updates(calls: CallPool, org: Org, facts: Sequence[Update]) -> Org:
    """Reapply the recent updates that a sync missed and that GitHub confirms."""
    if not facts:
        return org
    org = _reconcile_teams(calls, org, facts)
    latest = dict(pair for fact in facts for pair in _split_by_subject(fact))
    disputed = [fact for fact in latest.values() if _differs_from_sync(org, fact)]
    upheld = calls.each(
        lambda fact: _is_confirmed_by_github(calls.github, org, fact), disputed, keeps_reserve=False
    )
    return _reconcile_people(
        calls, apply_updates(org, [fact for fact, holds in upheld if holds]), facts
    )


def _reconcile_people(calls: CallPool, org: Org, facts: Sequence[Update]) -> Org:
    personal = (fact for fact in facts if isinstance(fact, CollaboratorSeen | PersonGone))
    latest = {(getattr(fact, "repo_id", 0), fact.person.id): fact for fact in personal}

    def disputed(fact: CollaboratorSeen | PersonGone) -> bool:
        if isinstance(fact, PersonGone):
            return fact.person.id in org.people and not org.people[fact.person.id].outside
        repo = org.repos.get(fact.repo_id)
        return repo is not None and get_direct_grant(repo, fact.person) != fact.grant

    def upheld(fact: CollaboratorSeen | PersonGone) -> bool:
        if isinstance(fact, PersonGone):
            return calls.github.orgs.membership(org.login, fact.person.login) is None
        repo = org.repos[fact.repo_id]
        listed = calls.github.orgs.collaborators(org.login, repo.name)
        role = next((role for p, role in listed.items() if p.id == fact.person.id), None)
        if role is None or fact.grant is None:
            return role is None and fact.grant is None
        others = list_other_sources(org, org.people.get(fact.person.id, fact.person), repo)
        return role == fact.grant.role or explained(role, others)

    answers = calls.each(upheld, list(filter(disputed, latest.values())), keeps_reserve=False)
    return apply_updates(org, [fact for fact, holds in answers if holds])


def _reconcile_teams(calls: CallPool, org: Org, facts: Sequence[Update]) -> Org:
    latest: dict[int, TeamSeen | None] = {}
    created: dict[int, Team] = {}
    for fact in facts:
        if isinstance(fact, TeamGone):
            latest[fact.team_id] = None
        elif isinstance(fact, TeamSeen):
            latest[fact.team.id] = fact
            if fact.team.roster:
                created[fact.team.id] = fact.team

    def disputed(team_id: int) -> bool:
        read, seen = org.teams.get(team_id), latest[team_id]
        return (read and read.settings) != (seen and seen.team.settings)

    def fetch_team(team_id: int) -> Update:
        try:
            return TeamSeen(calls.github.teams.by_id(org.id, team_id).get())
        except NotFound:  # GitHub can briefly return 404 for a new team.
            seen = latest[team_id]
            return seen if seen and seen.unread else TeamGone(team_id)

    answers = [
        answer
        for _, answer in calls.each(fetch_team, list(filter(disputed, latest)), keeps_reserve=False)
    ]
    org = apply_updates(org, answers)
    unread = {
        key: replace(team, slug=listed.slug, settings=listed.settings)
        for key, team in created.items()
        if (listed := org.teams.get(key)) and listed.roster is None
    }
    return replace(org, teams=org.teams | unread) if unread else org


def _split_by_subject(fact: Update) -> Iterator[tuple[Hashable, Content]]:
    match fact:
        case GrantsSeen():
            for key, grant in fact.grants.items():
                yield (fact.team_id, "repo", key), GrantsSeen(fact.team_id, {key: grant})
        case ProjectsSeen():
            for name, role in fact.projects.items():
                yield (fact.team_id, "project", name), ProjectsSeen(fact.team_id, {name: role})
        case MemberSeen():
            yield (fact.team_id, "person", fact.person.id), fact


def _differs_from_sync(org: Org, fact: Content) -> bool:
    team = org.teams.get(fact.team_id)
    if team is None:
        return False
    match fact:
        case GrantsSeen():
            ((repo_id, grant),) = fact.grants.items()
            return repo_id in org.repos and (team.grants or {}).get(repo_id) != grant
        case ProjectsSeen():
            ((key, role),) = fact.projects.items()
            return key in org.projects and (team.projects or {}).get(key) != role
        case MemberSeen():
            return get_team_role(team.roster, fact.person) != fact.role


def _is_confirmed_by_github(github: GitHub, org: Org, fact: Content) -> bool:
    team = org.teams[fact.team_id]
    api = github.teams.by_id(org.id, team.id, team.name)
    match fact:
        case GrantsSeen():
            (repo_id,) = fact.grants
            entry = api.repo_access(org.login, org.repos[repo_id].name)
            role = entry.role() if entry else None
            return matches_reported_role(apply_updates(org, [fact]), team.id, repo_id, role)
        case ProjectsSeen():
            ((key, held),) = fact.projects.items()
            if org.projects[key].classic:
                return api.project_role(int(key)) == held
            return (key in github.projects.of_teams([team]).get(team.id, ())) == bool(held)
        case MemberSeen():
            person = org.people.get(fact.person.id, fact.person)
            found = api.membership(person.login)
            if found is None or found.state == "pending":
                return fact.role == (INVITED if found else None)
            if org.children(team):  # REST also counts members of child teams.
                return github.batches.direct_role(team, person) == fact.role
            return found.role == fact.role
