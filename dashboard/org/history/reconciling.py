"""Sets a reading against the last state, so that what either could not see is never a change."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from dashboard.org.access.blind_spots import CUSTOM_ROLES
from dashboard.org.access.paths import cell
from dashboard.org.history.definitions import with_roles_as_in
from dashboard.org.history.states import (
    DETAILS,
    GRANTS,
    MEMBERS,
    NAMES,
    ONLOOKER,
    ORG_ROLES,
    SHARED,
    State,
)
from dashboard.org.learning import needs
from dashboard.org.learning.details import Detail, known, unread
from dashboard.org.model import Certainty, Grant, Org, Person, Repo, Roster, Settings, Team
from dashboard.org.roles import BUILT_IN, Role

Cells = Mapping[int, Grant]
Fields = TypeVar("Fields", Repo, Settings)

_NAMING: tuple[str, ...] = (Detail.LISTING, Detail.COLLABORATORS, Detail.ROLE_NAMES)


class Reconciled(NamedTuple):
    # The last state, with what the reading shows to have been there all along.
    before: State
    after: State
    # Pairs of a team's or person's id and a repository's, whose change only details could show.
    hazy: set[tuple[int, int]]


def level(role: Role | None) -> int:
    return BUILT_IN[role.base].strength if role else 0


def differs(old: Grant | None, new: Grant | None) -> bool:
    """Whether the two cannot be the same grant. One that is not exact is only an upper bound."""
    if old is None or new is None:
        either = old or new
        return either is not None and either.certainty is not Certainty.POSSIBLE
    if old.exact and new.exact:
        return old.role != new.role
    exact, bound = (old, new) if old.exact else (new, old)
    return exact.exact and not _alike(old, new) and level(exact.role) > level(bound.role)


def reconciled(last: State, read: Org, known_until: datetime) -> Reconciled:
    """`read` holds no detail that was carried over. `known_until` is when `last` was read."""
    if last.custom_roles and read.refusals.get(CUSTOM_ROLES):
        read = _with_names_unread(read, last.custom_roles)
    elif any(detail in read.refusals for detail in _NAMING):
        read = _with_refusals_unread(read)
    return _Reconciler(with_roles_as_in(last, read), read).result(known_until)


def _with_refusals_unread(read: Org) -> Org:
    """A detail that GitHub refused is as unknown as one that was not asked for."""
    asked = {
        Detail.LISTING: {key for team in read.teams.values() for key in team.grants or ()},
        Detail.COLLABORATORS: {key for key, repo in read.repos.items() if repo.collaborators},
        Detail.ROLE_NAMES: {key for key, team in read.teams.items() if not team.roles_named},
    }
    refused: dict[str, frozenset[int]] = {
        detail: unread(read, detail) | (ids - known(read, detail))
        for detail, ids in asked.items()
        if detail in read.refusals
    }
    return replace(read, unread_details=read.unread_details | refused)


def _with_names_unread(read: Org, custom_roles: tuple[Role, ...]) -> Org:
    """A read that is refused the custom roles assumes there are none. History knows better."""
    teams = {key: replace(team, roles_named=False) for key, team in read.teams.items()}
    refusals = read.refusals | dict.fromkeys(_NAMING, "")
    return _with_refusals_unread(
        replace(read, teams=teams, custom_roles=custom_roles, refusals=refusals)
    )


def _alike(one: Grant, other: Grant) -> bool:
    """GraphQL gives a custom role as its base, and a new built-in one by name alone."""
    return one.role.base == other.role.base or one.role.name == other.role.name


class _Reconciler:
    def __init__(self, last: State, read: Org) -> None:
        self._last, self._read = last, read
        self._detailed = not needs.for_all_access(read)
        self._listed = known(read, Detail.LISTING)
        self._unknown: set[str] = set() if self._detailed else {DETAILS}
        self._hazy: set[tuple[int, int]] = set()
        self._teams_before, self._repos_before = dict(last.teams), dict(last.repos)

    def result(self, known_until: datetime) -> Reconciled:
        last, read = self._last, self._read
        teams = {key: self._team(team) for key, team in read.teams.items()}
        repos = {key: self._repo(repo) for key, repo in read.repos.items()}
        roles = read if read.org_roles_known or not last.org_roles_known else last
        self._unknown |= set() if read.org_roles_known else {ORG_ROLES}
        after = State(
            read.id,
            read.login,
            read.name,
            ONLOOKER,
            enterprise_server=read.enterprise_server,
            base_permission=read.base_permission,
            teams=teams,
            repos=repos,
            people=self._people(repos),
            custom_roles=read.custom_roles,
            org_roles=roles.org_roles,
            org_roles_known=roles.org_roles_known,
            unknown={key: last.unknown.get(key, known_until) for key in self._unknown},
        )
        before = replace(last, teams=self._teams_before, repos=self._repos_before)
        if not last.org_roles_known:
            before = replace(before, org_roles=after.org_roles)
        return Reconciled(before, after, self._hazy)

    def _people(self, repos: Mapping[int, Repo]) -> dict[int, Person]:
        """An outsider is in the organisation only by a grant. REST's lists have no real names."""
        sharing = set().union(*(repo.collaborators or () for repo in repos.values()))
        earlier = self._last.people
        people = {key: earlier[key] for key in sharing & earlier.keys()} | self._read.people
        return {
            key: replace(person, name=earlier[key].name)
            if not person.name and key in earlier
            else person
            for key, person in people.items()
            if key in sharing or not person.outside
        }

    def _team(self, team: Team) -> Team:
        old = self._last.teams.get(team.id)
        if "parent_id" in team.unreported:  # What it inherits cannot be told from its own.
            team = replace(team, grants=None)
        was_roster, roster = self._rosters(old, team)
        was_grants, grants, named = self._grants(old, team)
        settings = replace(team.settings, ldap_dn="") if team.settings.ldap_dn else team.settings
        unreported = team.unreported
        if old:
            was, settings = _fill_unreported(old.settings, old.unreported, settings, unreported)
            unreported = tuple(field for field in unreported if field in old.unreported)
            if was_roster is not old.roster or was_grants is not old.grants or old.unreported:
                before = replace(old, settings=was, roster=was_roster, grants=was_grants)
                self._teams_before[team.id] = before
        kept = Team(
            team.id, team.node_id, team.slug, settings, team.enterprise, roster, grants, named
        )
        return replace(kept, unreported=unreported)

    def _rosters(self, old: Team | None, team: Team) -> tuple[Roster | None, Roster | None]:
        was, people = old.roster if old else None, self._read.people
        if team.roster is None:
            self._unknown.add(f"{MEMBERS}{team.id}")
            members = {} if was is None else was.members
            stayed = {
                k: role for k, role in members.items() if k in people and not people[k].outside
            }
            return was, Roster(stayed, exact=was.exact) if was else None
        now = Roster(team.members, exact=team.roster.exact)
        if old is None or was is None:
            return now, now
        if was.exact and now.exact:
            return was, now
        # Either list may count people in child teams, who are then no change.
        lists = ((self._last, old), (self._read, team))
        below = {k for org, top in lists for child in org.subtree(top)[1:] for k in child.members}
        members = {key: role for key, role in was.members.items() if key not in below}
        members |= {key: role for key, role in now.members.items() if key in below}
        return Roster(members, exact=was.exact), now

    def _grants(
        self, old: Team | None, team: Team
    ) -> tuple[dict[int, Grant] | None, dict[int, Grant] | None, bool]:
        was, was_named = (old.grants, old.roles_named) if old else (None, True)
        if team.grants is None:
            self._unknown.add(f"{GRANTS}{team.id}")
            return was, was and {k: g for k, g in was.items() if k in self._read.repos}, was_named
        now = team.grants | {
            key: Grant(team.grants[key].role, Certainty.POSSIBLE)
            for key in team.untraced & team.grants.keys()
        }
        unnamed = set() if team.roles_named else now.keys() - self._listed
        if old is None or was is None:
            return now, now, not unnamed
        if was == now:
            return was, now, was_named or not unnamed

        def masked(repo_id: int, role: Role) -> bool:
            return level(cell(self._last, old, repo_id).floor) >= level(role)

        before, after, hazy, fresh = self._settled(was, now, was_named, unnamed, masked)
        self._hazy.update((team.id, key) for key in hazy)
        return before, after, not unnamed or (was_named and unnamed.isdisjoint(fresh))

    def _repo(self, repo: Repo) -> Repo:
        old = self._last.repos.get(repo.id)
        was, now = old.collaborators if old else None, repo.collaborators
        named = was_named = f"{NAMES}{repo.id}" not in self._last.unknown
        unnamed = set(now or ()) if repo.id in unread(self._read, Detail.COLLABORATORS) else set()
        if now is None:
            self._unknown.add(f"{SHARED}{repo.id}")
            now = was and {key: grant for key, grant in was.items() if not self._has_left(key)}
        elif was is None:
            was, named = now, not unnamed
        elif was == now:
            named = was_named or not unnamed
        else:
            was, now, hazy, fresh = self._settled(was, now, was_named, unnamed, lambda *_: False)
            self._hazy.update((key, repo.id) for key in hazy)
            named = not unnamed or (was_named and unnamed.isdisjoint(fresh))
        if old and (old.unreported or repo.unreported or was is not old.collaborators):
            still = tuple(field for field in repo.unreported if field in old.unreported)
            old, repo = _fill_unreported(old, old.unreported, repo, repo.unreported)
            repo = replace(repo, unreported=still)
            self._repos_before[repo.id] = replace(old, collaborators=was)
        if not named:
            self._unknown.add(f"{NAMES}{repo.id}")
        return replace(repo, viewer_role=None, collaborators=now)

    def _has_left(self, person_id: int) -> bool:
        return not self._last.people[person_id].outside and person_id not in self._read.people

    def _settled(
        self,
        was: Cells,
        now: Cells,
        was_named: bool,
        unnamed: set[int],
        masked: Callable[[int, Role], bool],
    ) -> tuple[dict[int, Grant], dict[int, Grant], list[int], list[int]]:
        """Both sides, the keys whose change is hazy, and the keys that take the reading's word."""
        before, after, hazy, fresh = dict(was), dict(now), [], []
        for key in was.keys() | now.keys():
            old, new = was.get(key), now.get(key)
            alike = old is not None and new is not None and _alike(old, new)
            unasked = new is not None and new.certainty is Certainty.POSSIBLE and not self._detailed
            if old == new:
                continue
            if (
                old
                and alike
                and (unasked or (key in unnamed and (old.exact or not new or not new.exact)))
            ):
                after[key] = old
            elif unasked and not differs(old, new) and (old is None or old.exact):
                _put(after, key, old)
            else:
                fresh.append(key)
                named_at_last = old is not None and alike and old.role.built_in and not was_named
                if named_at_last or not differs(old, new):
                    _put(before, key, new)
                elif (
                    alike
                    or (new and not new.exact and old is None)
                    or all(masked(key, grant.role) for grant in (old, new) if grant)
                ):
                    hazy.append(key)
        return before, after, hazy, fresh


def _fill_unreported(
    old: Fields, unreported_then: Sequence[str], new: Fields, unreported_now: Sequence[str]
) -> tuple[Fields, Fields]:
    """Copy each field that GitHub left out of one side from the other, so that it is no change."""
    # Whether a repository is public is always reported. Only private or internal is in doubt.
    if isinstance(old, Repo) and isinstance(new, Repo) and old.public != new.public:
        unreported_then, unreported_now = (
            [field for field in fields if field != "visibility"]
            for fields in (unreported_then, unreported_now)
        )
    new = replace(new, **{field: getattr(old, field) for field in unreported_now})
    return replace(old, **{field: getattr(new, field) for field in unreported_then}), new


def _put(cells: dict[int, Grant], key: int, grant: Grant | None) -> None:
    if grant:
        cells[key] = grant
    else:
        cells.pop(key, None)
