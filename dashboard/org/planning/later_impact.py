"""The part of an impact that comes later: when access expires, or an invitation is accepted."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise

from msgspec.structs import replace

from dashboard.org.access.access_sources import (
    base_role,
    combine_roles,
    iter_org_wide_sources,
    iter_team_sources,
    list_person_sources,
)
from dashboard.org.access.collaborator_access import find_repo_invitation, list_inviting_teams
from dashboard.org.edits import Edit, ScheduledExpiries, Timed, get_current_person
from dashboard.org.model import Org, Person, Repo, Standing
from dashboard.org.planning import schedules
from dashboard.org.planning.impact import (
    Impact,
    RoleChangeGroups,
    Roles,
    can_read_anyway,
    get_strongest,
    group_alike_people,
    list_affected_repos_by_team,
    list_repos_through,
    sort_people,
    subtract_roles,
)
from dashboard.org.planning.schedules import Schedule
from dashboard.org.roles import READ, Role, any_covers, drop_covered

# A source of access: the membership that it depends on, and the role that it gives.
_Source = tuple[Schedule, Schedule]
_ALWAYS = Schedule("member")


def add_invitations(impact: Impact, before: Org, after: Org, edits: Sequence[Edit]) -> Impact:
    """Return the impact with what people gain on accepting a new or pending invitation."""
    gains, new_members = RoleChangeGroups(), []
    for person, repo_ids in _list_invitee_repos(before, after, edits).items():
        was_invited = list_inviting_teams(before, person.login)
        if list_inviting_teams(after, person.login) and not was_invited:
            new_members.append(person)
        for key in repo_ids:
            old = _get_roles_once_accepted(before, person, before.repos[key])
            new = _get_roles_once_accepted(after, person, after.repos[key])
            at_once = combine_roles(list_person_sources(after, person, after.repos[key]))
            for role in subtract_roles(new, (*old, *at_once)):
                gains.add([person], key, before=get_strongest(old), after=role)
    return replace(
        impact,
        on_acceptance=gains.build(before),
        new_members=sort_people(new_members),
        base_role=base_role(after),
    )


def _list_invitee_repos(before: Org, after: Org, edits: Sequence[Edit]) -> dict[Person, set[int]]:
    """Return each invited person, with the repositories where the edits could affect them."""
    found: dict[Person, set[int]] = defaultdict(set)
    by_login: dict[str, Person] = {}
    subjects = [edit.subject for edit in edits if edit.alters_access]
    for subject in subjects:
        if subject.person and subject.person.outside and (subject.team_id or subject.repo_id):
            person = by_login.setdefault(subject.person.login.lower(), subject.person)
            found[person] |= list_repos_through(before, after, subject.team_id, subject.repo_id)
    for team_id, repo_ids in list_affected_repos_by_team(before, after, subjects).items():
        team = after.teams.get(team_id)
        for login in team.roster.invited if team and team.roster else ():
            # GitHub lists a team's invitations by username or email address, with no id.
            unknown = Person(-1 - len(by_login), login, standing=Standing.OUTSIDE)
            person = by_login.setdefault(login.lower(), after.person_by_login(login) or unknown)
            found[person] |= repo_ids
    return found


def _get_roles_once_accepted(org: Org, person: Person, repo: Repo) -> Roles:
    """Return the roles that a person would have on a repository after accepting invitations."""
    invitation = find_repo_invitation(org, repo.id, person)
    sources = list_person_sources(org, person, repo)
    for team in list_inviting_teams(org, person.login):
        sources += iter_team_sources(org, team, repo.id)
    offered = invitation.role if invitation and not invitation.expired else None
    return drop_covered([*combine_roles(sources), offered])


def add_expiries(
    impact: Impact,
    before: Org,
    after: Org,
    edits: Sequence[Edit],
    expiries: ScheduledExpiries,
    later_expiries: ScheduledExpiries,
) -> Impact:
    """Return the impact with what people gain or lose later, as temporary access expires."""
    # Grants that are all temporary go back to what was there, so theirs need no comparing.
    only_temporary = all(isinstance(e, Timed) and e.until and not e.resumes for e in edits)
    compared = expiries.keys() if only_temporary else expiries.keys() | later_expiries.keys()
    targets = [schedules.parse_target(target) for _, target in compared]
    timed_people = {person_id for _, person_id in targets if person_id}
    timed_repos = {repo_id for repo_id, person_id in targets if repo_id and not person_id}
    at_stake = _list_repos_by_person(before, after, edits, timed_people, timed_repos)
    groups = [
        *group_alike_people(before, after, at_stake.keys() - timed_people),
        *([before.people[key]] for key in at_stake.keys() & timed_people & before.people.keys()),
    ]
    gains, losses = RoleChangeGroups(), RoleChangeGroups()
    for people in groups:
        for key in at_stake[people[0].id]:
            old = _list_sources_over_time(before, people[0], key, expiries)
            new = _list_sources_over_time(
                after, get_current_person(after, people[0]), key, later_expiries
            )
            readable = can_read_anyway(after.repos[key], people[0])
            for is_gain, was, role, at, until in _compare_over_time(old, new, readable=readable):
                found = gains if is_gain else losses
                found.add(people, key, before=was, after=role, at=at, until=until)
    return replace(impact, later_gains=gains.build(before), later_losses=losses.build(before))


def _list_repos_by_person(
    before: Org, after: Org, edits: Sequence[Edit], timed_people: set[int], timed_repos: set[int]
) -> dict[int, set[int]]:
    """Return, by person id, the repositories that the edits affect and that involve an expiry."""
    found: dict[int, set[int]] = defaultdict(set)
    if not (timed_people or timed_repos):
        return found
    relevant = (e for e in edits if e.alters_access or e.subject.repo_id or e.subject.person)
    subjects = [edit.subject for edit in relevant]
    places = [
        ([s.person.id], list_repos_through(before, after, s.team_id, s.repo_id))
        for s in subjects
        if s.person
    ]
    for team_id, repo_ids in list_affected_repos_by_team(before, after, subjects).items():
        places.append(([*(after.teams.get(team_id) or before.teams[team_id]).members], repo_ids))
    for person_ids, repo_ids in places:
        repo_ids = repo_ids & before.repos.keys()
        timed = repo_ids & timed_repos
        for key in person_ids if timed else timed_people.intersection(person_ids):
            found[key] |= repo_ids if key in timed_people else timed
    return found


def _list_sources_over_time(
    org: Org, person: Person, repo_id: int, expiries: ScheduledExpiries
) -> list[_Source]:
    """Return each source of a person's access to a repository, with when it expires."""
    direct = schedules.get_collaborator_schedule(org.repos[repo_id], person, expiries)
    sources = [(_ALWAYS, direct)]
    sources += (
        (_ALWAYS, Schedule(p.grant.role)) for p in iter_org_wide_sources(org, person) if not p.teams
    )
    for team in org.teams_of(person.id):
        membership = schedules.get_membership_schedule(team, person, expiries)
        grants = schedules.list_team_schedules(org, team, repo_id, expiries)
        sources += ((membership, grant) for grant in grants if grant.role)
    return sources


def _get_roles_at(sources: list[_Source], moment: datetime | None) -> Roles:
    """Return the repository roles that these sources of access give at a time (None is now)."""
    roles = (grant.get_role_at(moment) for member, grant in sources if member.get_role_at(moment))
    return drop_covered(role for role in roles if isinstance(role, Role))


def _compare_over_time(
    old: list[_Source], new: list[_Source], *, readable: bool
) -> Iterator[tuple[bool, Role | None, Role | None, datetime, datetime | None]]:
    """Compare a person's old and new access to a repository at each future expiration.

    Yields (whether it is a gain, role before, role after, start, end). `readable` says whether they
    can read the repository without any role.
    """
    moments = schedules.list_moments(part for source in (*old, *new) for part in source)
    states = [(at, _get_roles_at(old, at), _get_roles_at(new, at)) for at in moments]
    for position, ((_, old_was, new_was), (at, old_is, new_is)) in enumerate(pairwise(states), 2):
        assert at
        for role in subtract_roles(new_is, old_is):
            if role not in subtract_roles(new_was, old_was):
                ends = (end for end, _, held in states[position:] if not any_covers(held, role))
                yield True, get_strongest(old_is), role, at, next(ends, None)
        left = new_is or ((READ,) if readable else ())
        expired = subtract_roles(new_was, left)
        for role in subtract_roles(old_is, left):
            if any_covers(new_was, role) or not any_covers(old_was, role):
                yield False, role, get_strongest(left), at, None
            elif expired:  # They lost part of it at once, and now lose what was left.
                yield False, expired[0], get_strongest(left), at, None
