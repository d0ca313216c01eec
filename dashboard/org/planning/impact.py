"""The difference in access between an organization before and after some edits."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.access.access_sources import (
    AccessSource,
    best_role,
    combine_roles,
    get_team_access,
    iter_team_sources,
    list_person_sources,
    team_repo_ids,
)
from dashboard.org.edits import NO_TEAM, Edit, Subject, UpdateTeam, get_current_person
from dashboard.org.model import Org, Person, Repo, Team
from dashboard.org.planning import headlines
from dashboard.org.roles import READ, Role, any_covers, covers, strength

# Below this many, grouping repositories costs more than it saves.
FEW_REPOS = 4

Roles = tuple[Role, ...]
# By repository id, for each one that changes for a team's people: the role taken away, if any.
Stakes = dict[int, Role | None]
_ShiftKey = tuple[int, Role | None, Role | None, str, bool, bool]


class RoleChange(Struct, frozen=True):
    """A change in some people's or teams' role on one repository.

    Custom roles add up, so a gain's `after` is the role gained and a loss's `before` the role lost.
    The other is the strongest role held.
    """

    repo: Repo
    before: Role | None
    after: Role | None
    people: list[Person] = []
    teams: list[Team] = []
    # What supplies `after`, where access is reduced or kept.
    through: str = ""
    # A grant whose level GitHub hides could leave more than `after`.
    uncertain: bool = False
    # For a shift that an expiration causes: when it starts, and when a gain ends.
    at: datetime | None = None
    until: datetime | None = None
    # For a gain: `after` is held in addition to `before`, which it does not cover.
    in_addition: bool = False

    @property
    def who(self) -> Sequence[Person | Team]:
        return self.people or self.teams

    @property
    def may_still_read(self) -> bool:
        """Whether they could still read it as members of another organization in the enterprise."""
        return bool(self.people) and self.after is None and self.repo.visibility == "internal"


class Impact(Struct, frozen=True):
    """Everything that some edits do to access. A preview's text is derived from this."""

    teams: list[RoleChange]
    gains: list[RoleChange]
    losses: list[RoleChange]
    kept: list[RoleChange]
    # What people gain once they accept an invitation, and those who then also become members.
    on_acceptance: list[RoleChange] = []
    new_members: list[Person] = []
    base_role: Role | None = None
    # What people have, or lack, only after some temporary access has expired.
    later_gains: list[RoleChange] = []
    later_losses: list[RoleChange] = []

    @property
    def all_gains(self) -> list[RoleChange]:
        return [*self.gains, *self.on_acceptance, *self.later_gains]

    @property
    def all_losses(self) -> list[RoleChange]:
        return [*self.losses, *self.later_losses]

    @property
    def sentence(self) -> str:
        return self.write_headline(past=False)

    def write_headline(self, *, past: bool) -> str:
        """Return the headline, in the present or the past tense."""
        return headlines.write_headline(self, past=past)


def compare_access(before: Org, after: Org, edits: Sequence[Edit]) -> Impact:
    """Work out who gains, loses and keeps access at once.

    Repositories with the same grants, and people in the same teams, are worked out together.
    """
    touched = list_touched_cells(before, after, (e.subject for e in edits if e.alters_access))
    personal = [
        subject
        for edit in edits
        if edit.alters_access
        and (person := (subject := edit.subject).person)
        and (person.id in before.people or person.id in after.people)
    ]
    reaches = {
        place: list_repos_through(before, after, *place)
        for place in {(subject.team_id, subject.repo_id) for subject in personal}
    }
    alike = _alike_repos(before, after, set().union(*touched.values(), *reaches.values()))

    team_shifts: dict[tuple[int, Role | None, Role | None, bool], list[Team]] = defaultdict(list)
    at_stake: dict[int, list[Stakes]] = defaultdict(list)
    for team_id, repo_ids in touched.items():
        team = after.teams.get(team_id) or before.teams[team_id]
        stakes: Stakes = {}
        for repo_id in repo_ids & alike.keys():
            old, new = (_team_roles(org, team_id, repo_id) for org in (before, after))
            lost, gained = subtract_roles(old, new), subtract_roles(new, old)
            if lost or gained:
                was, now = next(iter(lost or old), None), next(iter(gained or new), None)
                team_shifts[repo_id, was, now, was in new and not lost].append(team)
                stakes[repo_id] = lost[0] if lost else None
            elif team.members and (source := _lost_path_role(before, after, team_id, repo_id)):
                stakes[repo_id] = source
        for person_id in team.members if stakes else ():
            at_stake[person_id].append(stakes)
    for subject in personal:
        assert subject.person
        repo_ids = reaches[subject.team_id, subject.repo_id] & alike.keys()
        at_stake[subject.person.id].append(
            {key: _given_up(before, after, subject, key) for key in repo_ids}
        )

    def for_each_alike(shifts: Iterable[RoleChange]) -> list[RoleChange]:
        spread = (replace(shift, repo=repo) for shift in shifts for repo in alike[shift.repo.id])
        return sort_shifts(spread)

    gains, losses, kept = _people_shifts(before, after, at_stake)
    return Impact(
        teams=for_each_alike(
            RoleChange(before.repos[repo_id], old, new, teams=teams, in_addition=adds)
            for (repo_id, old, new, adds), teams in team_shifts.items()
        ),
        gains=for_each_alike(gains),
        losses=for_each_alike(losses),
        kept=for_each_alike(kept),
    )


def sort_shifts(shifts: Iterable[RoleChange]) -> list[RoleChange]:
    return sorted(
        shifts, key=lambda s: (s.repo.name.lower(), -strength(s.before), s.through, str(s.after))
    )


def subtract_roles(roles: Roles, others: Roles) -> Roles:
    """Return the roles that none of the others covers."""
    return tuple(role for role in roles if not any_covers(others, role))


def can_read_anyway(repo: Repo, person: Person) -> bool:
    """Whether a repository's visibility lets someone read it without any role."""
    return repo.public or (repo.visibility == "internal" and not person.outside)


def list_affected_repos(before: Org, edit: Edit, after: Org) -> set[int] | None:
    """Return the ids of the repositories where an edit can change access, or None for all."""
    subject = edit.subject
    if not edit.alters_access:
        return set()
    if subject.repo_id:
        return {subject.repo_id}
    if subject.team_id == NO_TEAM:
        return None
    org = before if subject.team_id in before.teams else after
    team = org.teams.get(subject.team_id)
    if team is None:
        return set()
    if isinstance(edit, UpdateTeam):
        old, new = (_line(org, settings.parent_id) for settings in (edit.before, edit.after))
        holders = [org.teams[key] for key in old ^ new]
    else:
        holders = [*org.lineage(team), *([] if subject.person else org.subtree(team))]
    if any(holder.id in role.team_ids for role in org.org_roles for holder in holders):
        return None
    return set().union(*(holder.grants or () for holder in holders))


def _line(org: Org, team_id: int | None) -> set[int]:
    """Return the ids of a team and its ancestors."""
    team = org.teams.get(team_id or 0)
    return {above.id for above in org.lineage(team)} if team else set()


def _alike_repos(before: Org, after: Org, repo_ids: set[int]) -> dict[int, list[Repo]]:
    """Group repositories that have the same grants, by the id of the first in each group."""
    if len(repo_ids) <= FEW_REPOS:
        return {key: [before.repos[key]] for key in repo_ids}
    groups = defaultdict(list)
    for repo in (before.repos[key] for key in repo_ids):
        grants = (
            tuple((team.id, (team.grants or {})[repo.id]) for team in org.teams_granted(repo.id))
            for org in (before, after)
        )
        shared = (tuple((o.repos[repo.id].collaborators or {}).items()) for o in (before, after))
        groups[repo.visibility, *grants, *shared].append(repo)
    return {repos[0].id: repos for repos in groups.values()}


def list_touched_cells(before: Org, after: Org, subjects: Iterable[Subject]) -> dict[int, set[int]]:
    """Return, by team id, the repositories on which edits to these subjects can change its role."""
    touched: dict[int, set[int]] = defaultdict(set)
    for subject in subjects:
        for org in (before, after):
            if subject.person or subject.team_id not in org.teams:
                continue
            for team in org.subtree(org.teams[subject.team_id]):
                touched[team.id] |= (
                    {subject.repo_id} if subject.repo_id else team_repo_ids(org, team)
                )
    return touched


def _people_shifts(
    before: Org, after: Org, at_stake: dict[int, list[Stakes]]
) -> list[list[RoleChange]]:
    """Return the gains, the losses, and the access that is kept through another source."""
    sections: list[dict[_ShiftKey, list[Person]]] = [defaultdict(list) for _ in range(3)]
    gains, losses, kept = sections
    for people in group_alike_people(before, after, at_stake):
        person, later = people[0], get_current_person(after, people[0])
        for key in set().union(*at_stake[person.id]):
            repo, paths = before.repos[key], list_person_sources(after, later, after.repos[key])
            old, new = (
                combine_roles(list_person_sources(before, person, repo)),
                combine_roles(paths),
            )
            unsure = _may_exceed(paths, new)
            for role in (gained := subtract_roles(new, old)):
                gains[
                    key, old[0] if old else None, role, "", unsure, bool(old and old[0] in new)
                ] += people
            through = paths[0].source if new else ""
            if not new and can_read_anyway(repo, later):
                new, through = (READ,), f"its {repo.visibility} visibility"
            for role in (lost := subtract_roles(old, new)):
                losses[key, role, new[0] if new else None, through, unsure, False] += people
            # Only someone who had a role can keep it.
            if old and not (gained or lost) and any(s.get(key) for s in at_stake[person.id]):
                kept[key, new[0], new[0], through, unsure, False] += people
    return [
        [
            RoleChange(
                before.repos[key],
                old,
                new,
                sort_people(people),
                [],
                through,
                unsure,
                in_addition=adds,
            )
            for (key, old, new, through, unsure, adds), people in section.items()
        ]
        for section in sections
    ]


def sort_people(people: Iterable[Person]) -> list[Person]:
    return sorted(people, key=lambda person: person.login.lower())


def group_alike_people(
    before: Org, after: Org, person_ids: Iterable[int]
) -> Iterable[list[Person]]:
    """Group people who have the same sources of access, before and after."""
    with_org_roles = set().union(*(role.person_ids for role in before.org_roles))
    groups = defaultdict(list)
    for person in filter(None, (before.people.get(k) or after.people.get(k) for k in person_ids)):
        shared = any(org.repos_shared_with(person.id) for org in (before, after))
        singled_out = shared or person.id in with_org_roles or person.id not in after.people
        teams = (tuple(team.id for team in org.teams_of(person.id)) for org in (before, after))
        groups[person.id if singled_out else 0, person.standing, *teams].append(person)
    return groups.values()


def _may_exceed(paths: Iterable[AccessSource], roles: Roles) -> bool:
    return not all(any_covers(roles, path.grant.role) for path in paths)


def _team_roles(org: Org, team_id: int, repo_id: int) -> Roles:
    team = org.teams.get(team_id)
    return combine_roles(iter_team_sources(org, team, repo_id)) if team else ()


def _team_role(org: Org, team_id: int, repo_id: int) -> Role | None:
    return get_team_access(org, org.teams[team_id], repo_id).role if team_id in org.teams else None


def _lost_path_role(before: Org, after: Org, team_id: int, repo_id: int) -> Role | None:
    """Return the best role among the sources that a team loses, if it keeps its role."""
    if team_id not in before.teams or team_id not in after.teams:
        return None
    old, new = (
        {
            (path.teams[-1].id, path.org_role): path
            for path in iter_team_sources(org, org.teams[team_id], repo_id)
        }
        for org in (before, after)
    )
    return best_role(
        path
        for key, path in old.items()
        if key not in new or not covers(new[key].assured, path.assured)
    )


def list_repos_through(before: Org, after: Org, team_id: int, repo_id: int | None) -> set[int]:
    """Return the repositories that an edit to one person's team or direct access affects.

    With neither a team nor a repository, that is all of them.
    """
    if repo_id:
        return {repo_id}
    if team_id == NO_TEAM:
        return set(before.repos)
    teams = [(org, org.teams[team_id]) for org in (before, after) if team_id in org.teams]
    return set().union(*(team_repo_ids(org, team) for org, team in teams))


def _given_up(before: Org, after: Org, subject: Subject, repo_id: int) -> Role | None:
    """Return the role that a person had through the edit's subject, if they no longer do."""

    def held(org: Org) -> Role | None:
        person_id, team = subject.person.id if subject.person else 0, org.teams.get(subject.team_id)
        if subject.team_id != NO_TEAM:
            return _team_role(org, team.id, repo_id) if team and person_id in team.members else None
        grant = (org.repos[repo_id].collaborators or {}).get(person_id)
        return grant.role if grant else None

    return None if held(after) else held(before)
