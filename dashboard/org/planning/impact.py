"""The difference in access between an organization before and after some edits."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.access.access_sources import (
    best_role,
    combine_roles,
    get_team_access,
    iter_team_sources,
    list_person_sources,
    team_repo_ids,
)
from dashboard.org.edits import NO_TEAM, Edit, Subject, UpdateTeam, get_current_person
from dashboard.org.edits.kind import get_subtree
from dashboard.org.model import Org, Person, Repo, Team
from dashboard.org.planning import headlines
from dashboard.org.roles import READ, Role, any_covers, covers, strength

# Below this many, grouping repositories costs more than it saves.
FEW_REPOS = 4

Roles = tuple[Role, ...]
# By repository id, for each one that changes for a team's people: the role taken away, if any.
Stakes = dict[int, Role | None]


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
    # For a change that an expiration causes: when it starts, and when a gain ends.
    at: datetime | None = None
    until: datetime | None = None
    # For a gain: `after` is held in addition to `before`, which it does not cover.
    in_addition: bool = False

    @property
    def who(self) -> Sequence[Person | Team]:
        """The people, or else the teams, whose role changes."""
        return self.people or self.teams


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
        """The roles gained at once, on accepting an invitation, or by keeping access longer."""
        return [*self.gains, *self.on_acceptance, *self.later_gains]

    @property
    def all_losses(self) -> list[RoleChange]:
        """The roles lost at once, or later when temporary access expires."""
        return [*self.losses, *self.later_losses]

    @property
    def sentence(self) -> str:
        """The summary of who gains and loses access, in the present tense."""
        return self.write_headline(past=False)

    def write_headline(self, *, past: bool) -> str:
        """Summarize who gains and loses access, in the present or the past tense."""
        return headlines.write_headline(self, past=past)


class RoleChangeGroups:
    """Collects people into one `RoleChange` for each distinct change on a repository."""

    def __init__(self) -> None:
        self._people: dict[tuple[Any, ...], list[Person]] = defaultdict(list)

    def add(self, people: list[Person], repo_id: int, **fields: Any) -> None:
        """Record that these people's role on a repository changes. `fields` are `RoleChange`'s."""
        self._people[repo_id, *fields.items()] += people

    def build(self, org: Org) -> list[RoleChange]:
        """Return the collected role changes, sorted by repository."""
        return _sort_role_changes(
            RoleChange(org.repos[repo_id], people=sort_people(people), **dict(fields))
            for (repo_id, *fields), people in self._people.items()
        )


def get_strongest(roles: Roles) -> Role | None:
    """Return the first of some roles that are sorted strongest first, or None."""
    return roles[0] if roles else None


def compare_access(before: Org, after: Org, edits: Sequence[Edit]) -> Impact:
    """Work out who gains, loses and keeps access at once.

    Repositories with the same grants, and people in the same teams, are worked out together.
    """
    touched = list_affected_repos_by_team(
        before, after, (e.subject for e in edits if e.alters_access)
    )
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
    alike = _group_alike_repos(before, after, set().union(*touched.values(), *reaches.values()))

    team_changes: dict[tuple[int, Role | None, Role | None, bool], list[Team]] = defaultdict(list)
    at_stake: dict[int, list[Stakes]] = defaultdict(list)
    for team_id, repo_ids in touched.items():
        team = after.teams.get(team_id) or before.teams[team_id]
        stakes: Stakes = {}
        for repo_id in repo_ids & alike.keys():
            old, new = (_get_team_roles(org, team_id, repo_id) for org in (before, after))
            lost, gained = subtract_roles(old, new), subtract_roles(new, old)
            if lost or gained:
                was, now = get_strongest(lost or old), get_strongest(gained or new)
                team_changes[repo_id, was, now, was in new and not lost].append(team)
                stakes[repo_id] = get_strongest(lost)
            elif team.members and (role := _find_lost_source_role(before, after, team_id, repo_id)):
                stakes[repo_id] = role
        for person_id in team.members if stakes else ():
            at_stake[person_id].append(stakes)
    for subject in personal:
        assert subject.person
        repo_ids = reaches[subject.team_id, subject.repo_id] & alike.keys()
        at_stake[subject.person.id].append(
            {key: _find_removed_role(before, after, subject, key) for key in repo_ids}
        )

    def copy_to_alike_repos(changes: Iterable[RoleChange]) -> list[RoleChange]:
        """Repeat each role change for every repository that has the same teams and people."""
        spread = (
            replace(change, repo=repo) for change in changes for repo in alike[change.repo.id]
        )
        return _sort_role_changes(spread)

    gains, losses, kept = _compare_people_access(before, after, at_stake)
    return Impact(
        teams=copy_to_alike_repos(
            RoleChange(before.repos[repo_id], old, new, teams=teams, in_addition=adds)
            for (repo_id, old, new, adds), teams in team_changes.items()
        ),
        gains=copy_to_alike_repos(gains),
        losses=copy_to_alike_repos(losses),
        kept=copy_to_alike_repos(kept),
    )


def _sort_role_changes(changes: Iterable[RoleChange]) -> list[RoleChange]:
    return sorted(
        changes, key=lambda s: (s.repo.name.lower(), -strength(s.before), s.through, str(s.after))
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
        old, new = (
            _get_lineage_ids(org, settings.parent_id) for settings in (edit.before, edit.after)
        )
        holders = [org.teams[key] for key in old ^ new]
    else:
        holders = [*org.lineage(team), *([] if subject.person else org.subtree(team))]
    if any(holder.id in role.team_ids for role in org.org_roles for holder in holders):
        return None
    return set().union(*(holder.grants or () for holder in holders))


def _get_lineage_ids(org: Org, team_id: int | None) -> set[int]:
    """Return the ids of a team and its ancestors."""
    team = org.teams.get(team_id or 0)
    return {above.id for above in org.lineage(team)} if team else set()


def _group_alike_repos(before: Org, after: Org, repo_ids: set[int]) -> dict[int, list[Repo]]:
    """Group repositories that give the same teams and people the same roles, by the first id."""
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


def list_affected_repos_by_team(
    before: Org, after: Org, subjects: Iterable[Subject]
) -> dict[int, set[int]]:
    """Return, by team id, the repositories where editing these teams can change a team's role."""
    touched: dict[int, set[int]] = defaultdict(set)
    for subject in subjects:
        for org in (before, after):
            for team in () if subject.person else get_subtree(org, subject.team_id):
                touched[team.id] |= (
                    {subject.repo_id} if subject.repo_id else team_repo_ids(org, team)
                )
    return touched


def _compare_people_access(
    before: Org, after: Org, at_stake: dict[int, list[Stakes]]
) -> list[list[RoleChange]]:
    """Return people's role gains, their losses, and the roles they keep through another source.

    `at_stake` has, by person id, the repositories to compare.
    """
    gains, losses, kept = RoleChangeGroups(), RoleChangeGroups(), RoleChangeGroups()
    for people in group_alike_people(before, after, at_stake):
        person, later = people[0], get_current_person(after, people[0])
        for key in set().union(*at_stake[person.id]):
            repo, sources = before.repos[key], list_person_sources(after, later, after.repos[key])
            old = combine_roles(list_person_sources(before, person, repo))
            new = combine_roles(sources)
            unsure = not all(any_covers(new, source.grant.role) for source in sources)
            for role in (gained := subtract_roles(new, old)):
                had = get_strongest(old)
                gains.add(
                    people, key, before=had, after=role, uncertain=unsure, in_addition=had in new
                )
            through = sources[0].source if new else ""
            if not new and can_read_anyway(repo, later):
                new, through = (READ,), f"its {repo.visibility} visibility"
            left = get_strongest(new)
            for role in (lost := subtract_roles(old, new)):
                losses.add(people, key, before=role, after=left, through=through, uncertain=unsure)
            # Only someone who had a role can keep it.
            if old and not (gained or lost) and any(s.get(key) for s in at_stake[person.id]):
                kept.add(people, key, before=left, after=left, through=through, uncertain=unsure)
    return [groups.build(before) for groups in (gains, losses, kept)]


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


def _get_team_roles(org: Org, team_id: int, repo_id: int) -> Roles:
    """Return a team's direct and inherited roles on a repository, strongest first."""
    team = org.teams.get(team_id)
    return combine_roles(iter_team_sources(org, team, repo_id)) if team else ()


def _find_lost_source_role(before: Org, after: Org, team_id: int, repo_id: int) -> Role | None:
    """Return the highest role on a repository among the sources of access that a team loses."""
    if team_id not in before.teams or team_id not in after.teams:
        return None
    old, new = (
        {
            (source.teams[-1].id, source.org_role): source
            for source in iter_team_sources(org, org.teams[team_id], repo_id)
        }
        for org in (before, after)
    )
    return best_role(
        source
        for key, source in old.items()
        if key not in new or not covers(new[key].assured, source.assured)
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


def _find_removed_role(before: Org, after: Org, subject: Subject, repo_id: int) -> Role | None:
    """Return the role on a repository that a removed membership or direct access gave a person."""
    person_id = subject.person.id if subject.person else 0

    def get_role(org: Org) -> Role | None:
        if subject.team_id == NO_TEAM:
            grant = (org.repos[repo_id].collaborators or {}).get(person_id)
            return grant.role if grant else None
        team = org.teams.get(subject.team_id)
        if team and person_id in team.members:
            return get_team_access(org, team, repo_id).role
        return None

    return None if get_role(after) else get_role(before)
