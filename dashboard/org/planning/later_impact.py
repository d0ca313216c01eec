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
from dashboard.org.edits import Edit, ScheduledExpiries, Subject, Timed, get_current_person
from dashboard.org.model import Org, Person, Repo, Standing
from dashboard.org.planning import schedules
from dashboard.org.planning.impact import (
    Impact,
    RoleChange,
    Roles,
    can_read_anyway,
    group_alike_people,
    list_repos_through,
    list_touched_cells,
    sort_people,
    sort_shifts,
    subtract_roles,
)
from dashboard.org.planning.schedules import Schedule
from dashboard.org.roles import READ, Role, any_covers, drop_covered

# A source of access: the membership that it depends on, and the role that it gives.
_Source = tuple[Schedule, Schedule]
_ALWAYS = Schedule("member")
# The role before and after, when that starts, and when it ends.
_Later = tuple[Role | None, Role | None, datetime, datetime | None]


def add_invitations(impact: Impact, before: Org, after: Org, edits: Sequence[Edit]) -> Impact:
    """Add what people gain once they accept an invitation, whether it is new or was pending."""
    groups: dict[tuple[int, Role | None, Role], list[Person]] = defaultdict(list)
    new_members = []
    for person, repo_ids in _list_invitee_repos(before, after, edits).items():
        if list_inviting_teams(after, person.login) and not list_inviting_teams(
            before, person.login
        ):
            new_members.append(person)
        for key in repo_ids:
            old, new = (
                _roles_on_acceptance(org, person, org.repos[key]) for org in (before, after)
            )
            at_once = combine_roles(list_person_sources(after, person, after.repos[key]))
            for role in subtract_roles(new, (*old, *at_once)):
                groups[key, old[0] if old else None, role].append(person)
    shifts = (
        RoleChange(before.repos[key], old, new, sort_people(people))
        for (key, old, new), people in groups.items()
    )
    return replace(
        impact,
        on_acceptance=sort_shifts(shifts),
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
    for team_id, repo_ids in list_touched_cells(before, after, subjects).items():
        team = after.teams.get(team_id)
        for login in team.roster.invited if team and team.roster else ():
            # GitHub lists a team's invitations by username or email address, with no id.
            unknown = Person(-1 - len(by_login), login, standing=Standing.OUTSIDE)
            person = by_login.setdefault(login.lower(), after.person_by_login(login) or unknown)
            found[person] |= repo_ids
    return found


def _roles_on_acceptance(org: Org, person: Person, repo: Repo) -> Roles:
    invitation = find_repo_invitation(org, repo.id, person)
    paths = list_person_sources(org, person, repo)
    for team in list_inviting_teams(org, person.login):
        paths += iter_team_sources(org, team, repo.id)
    offered = invitation.role if invitation and not invitation.expired else None
    return drop_covered([*combine_roles(paths), offered])


def add_expiries(
    impact: Impact, before: Org, after: Org, edits: Sequence[Edit], expiries: ScheduledExpiries
) -> Impact:
    """Add how people's access differs once some temporary access has expired."""
    later_expiries = dict(expiries)
    for edit in edits:
        edit.update_expiries(later_expiries)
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
    gains: dict[tuple[int, _Later], list[Person]] = defaultdict(list)
    losses: dict[tuple[int, _Later], list[Person]] = defaultdict(list)
    for people in groups:
        for key in at_stake[people[0].id]:
            old = _list_sources(before, people[0], key, expiries)
            new = _list_sources(after, get_current_person(after, people[0]), key, later_expiries)
            readable = can_read_anyway(after.repos[key], people[0])
            for is_gain, later in _compare_over_time(old, new, readable=readable):
                (gains if is_gain else losses)[key, later] += people
    later_gains, later_losses = (
        sort_shifts(
            RoleChange(before.repos[key], was, role, sort_people(people), at=at, until=until)
            for (key, (was, role, at, until)), people in section.items()
        )
        for section in (gains, losses)
    )
    return replace(impact, later_gains=later_gains, later_losses=later_losses)


def _list_repos_by_person(
    before: Org, after: Org, edits: Sequence[Edit], timed_people: set[int], timed_repos: set[int]
) -> dict[int, set[int]]:
    """Return, by person id, the repositories where the edits meet some temporary access."""
    found: dict[int, set[int]] = defaultdict(set)
    if not (timed_people or timed_repos):
        return found
    subjects: list[Subject] = [
        edit.subject
        for edit in edits
        if edit.alters_access or edit.subject.repo_id or edit.subject.person
    ]
    places = [
        ([s.person.id], list_repos_through(before, after, s.team_id, s.repo_id))
        for s in subjects
        if s.person
    ]
    for team_id, repo_ids in list_touched_cells(before, after, subjects).items():
        places.append(([*(after.teams.get(team_id) or before.teams[team_id]).members], repo_ids))
    for person_ids, repo_ids in places:
        repo_ids = repo_ids & before.repos.keys()
        timed = repo_ids & timed_repos
        for key in person_ids if timed else timed_people.intersection(person_ids):
            found[key] |= repo_ids if key in timed_people else timed
    return found


def _list_sources(
    org: Org, person: Person, repo_id: int, expiries: ScheduledExpiries
) -> list[_Source]:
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
    roles = (grant.get_role_at(moment) for member, grant in sources if member.get_role_at(moment))
    return drop_covered(role for role in roles if isinstance(role, Role))


def _compare_over_time(
    old: list[_Source], new: list[_Source], *, readable: bool
) -> Iterator[tuple[bool, _Later]]:
    """Yield each gain (True) and loss (False) that does not start at once."""
    moments = schedules.list_moments(part for source in (*old, *new) for part in source)
    states = [(at, _get_roles_at(old, at), _get_roles_at(new, at)) for at in moments]
    for position, ((_, old_was, new_was), (at, old_is, new_is)) in enumerate(pairwise(states), 2):
        assert at
        for role in subtract_roles(new_is, old_is):
            if role not in subtract_roles(new_was, old_was):
                ends = (end for end, _, held in states[position:] if not any_covers(held, role))
                yield True, (old_is[0] if old_is else None, role, at, next(ends, None))
        left = new_is or ((READ,) if readable else ())
        expired = subtract_roles(new_was, left)
        for role in subtract_roles(old_is, left):
            if any_covers(new_was, role) or not any_covers(old_was, role):
                yield False, (role, left[0] if left else None, at, None)
            elif expired:  # They lost part of it at once, and now lose what was left.
                yield False, (expired[0], left[0] if left else None, at, None)
