"""Aligns a new sync with the last recorded state, so missing data never looks like a change."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from dashboard.org.access.access_sources import get_team_access
from dashboard.org.access.unknowns import CUSTOM_ROLES
from dashboard.org.edits.repo_role import get_base_strength, grants_differ, have_similar_roles
from dashboard.org.history.states import (
    DETAILS,
    GRANTS,
    HISTORY_VIEWER,
    MEMBERS,
    ORG_ROLES,
    REPO_COLLABORATORS,
    REPO_ROLE_NAMES,
    State,
    apply_role_definitions,
)
from dashboard.org.model import Certainty, Grant, Org, Person, Repo, Roster, Settings, Team
from dashboard.org.roles import Role
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail, get_loaded_ids, get_pending_ids

Cells = Mapping[int, Grant]
Fields = TypeVar("Fields", Repo, Settings)

_ROLE_NAME_DETAILS: tuple[str, ...] = (Detail.LISTING, Detail.COLLABORATORS, Detail.ROLE_NAMES)


class Reconciled(NamedTuple):
    """The previous and the new state, adjusted so that they differ only by real changes."""

    # The last state, plus anything that the sync shows was already there.
    before: State
    after: State
    # (team or person id, repository id) pairs whose change shows only in on-demand details.
    hazy: set[tuple[int, int]]


def reconcile_states(last: State, read: Org, known_until: datetime) -> Reconciled:
    """Fill the gaps in the last state and a new sync from each other, so they can be compared.

    `read` must have no details carried over from an earlier sync. `known_until` is when `last` was
    synced.
    """
    if last.custom_roles and read.refusals.get(CUSTOM_ROLES):
        read = _mark_role_names_unloaded(read, last.custom_roles)
    elif any(detail in read.refusals for detail in _ROLE_NAME_DETAILS):
        read = _mark_refused_as_unloaded(read)
    return _Reconciler(apply_role_definitions(last, read), read).result(known_until)


def _mark_refused_as_unloaded(read: Org) -> Org:
    """Mark the details that GitHub refused as not loaded, since they are just as unknown."""
    asked = {
        Detail.LISTING: {key for team in read.teams.values() for key in team.grants or ()},
        Detail.COLLABORATORS: {key for key, repo in read.repos.items() if repo.collaborators},
        Detail.ROLE_NAMES: {key for key, team in read.teams.items() if not team.roles_named},
    }
    refused: dict[str, frozenset[int]] = {
        detail: get_pending_ids(read, detail) | (ids - get_loaded_ids(read, detail))
        for detail, ids in asked.items()
        if detail in read.refusals
    }
    return replace(read, unread_details=read.unread_details | refused)


def _mark_role_names_unloaded(read: Org, custom_roles: tuple[Role, ...]) -> Org:
    """Restore the last known custom roles, and mark role names as not loaded.

    When GitHub refuses to list custom roles, a sync assumes that there are none.
    """
    teams = {key: replace(team, roles_named=False) for key, team in read.teams.items()}
    refusals = read.refusals | dict.fromkeys(_ROLE_NAME_DETAILS, "")
    return _mark_refused_as_unloaded(
        replace(read, teams=teams, custom_roles=custom_roles, refusals=refusals)
    )


class _Reconciler:
    """Builds the comparable before and after states from the last state and a new sync."""

    def __init__(self, last: State, read: Org) -> None:
        self._last, self._read = last, read
        self._detailed = not needs.for_all_access(read)
        self._listed = get_loaded_ids(read, Detail.LISTING)
        self._unknown: set[str] = set() if self._detailed else {DETAILS}
        self._hazy: set[tuple[int, int]] = set()
        self._teams_before, self._repos_before = dict(last.teams), dict(last.repos)

    def result(self, known_until: datetime) -> Reconciled:
        last, read = self._last, self._read
        teams = {key: self._reconcile_team(team) for key, team in read.teams.items()}
        repos = {key: self._reconcile_repo(repo) for key, repo in read.repos.items()}
        roles = read if read.org_roles_known or not last.org_roles_known else last
        self._unknown |= set() if read.org_roles_known else {ORG_ROLES}
        after = State(
            read.id,
            read.login,
            read.name,
            HISTORY_VIEWER,
            enterprise_server=read.enterprise_server,
            base_permission=read.base_permission,
            teams=teams,
            repos=repos,
            people=self._reconcile_people(repos),
            custom_roles=read.custom_roles,
            org_roles=roles.org_roles,
            org_roles_known=roles.org_roles_known,
            unknown={key: last.unknown.get(key, known_until) for key in self._unknown},
        )
        before = replace(last, teams=self._teams_before, repos=self._repos_before)
        if not last.org_roles_known:
            before = replace(before, org_roles=after.org_roles)
        return Reconciled(before, after, self._hazy)

    def _reconcile_people(self, repos: Mapping[int, Repo]) -> dict[int, Person]:
        """Return the people to record, keeping display names from the last state.

        Outside collaborators are kept only while they have direct access. REST lists have no
        display names.
        """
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

    def _reconcile_team(self, team: Team) -> Team:
        """Return the team to record, and fill the gaps in its previous version."""
        old = self._last.teams.get(team.id)
        if "parent_id" in team.unreported:  # Inherited and direct access cannot be told apart.
            team = replace(team, grants=None)
        was_roster, roster = self._reconcile_members(old, team)
        was_grants, grants, named = self._reconcile_team_grants(old, team)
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

    def _reconcile_members(
        self, old: Team | None, team: Team
    ) -> tuple[Roster | None, Roster | None]:
        """Return a team's comparable member lists, before and after."""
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
        # Either list may include members of child teams, who must not count as a change.
        lists = ((self._last, old), (self._read, team))
        below = {k for org, top in lists for child in org.subtree(top)[1:] for k in child.members}
        members = {key: role for key, role in was.members.items() if key not in below}
        members |= {key: role for key, role in now.members.items() if key in below}
        return Roster(members, exact=was.exact), now

    def _reconcile_team_grants(
        self, old: Team | None, team: Team
    ) -> tuple[dict[int, Grant] | None, dict[int, Grant] | None, bool]:
        """Return a team's grants before and after, and whether its role names are known."""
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

        def is_hidden(repo_id: int, role: Role) -> bool:
            return get_base_strength(
                get_team_access(self._last, old, repo_id).floor
            ) >= get_base_strength(role)

        before, after, hazy, fresh = self._reconcile_grants(was, now, was_named, unnamed, is_hidden)
        self._hazy.update((team.id, key) for key in hazy)
        return before, after, not unnamed or (was_named and unnamed.isdisjoint(fresh))

    def _reconcile_repo(self, repo: Repo) -> Repo:
        """Return the repository to record, and fill the gaps in its previous version."""
        old = self._last.repos.get(repo.id)
        was, now = old.collaborators if old else None, repo.collaborators
        named = was_named = f"{REPO_ROLE_NAMES}{repo.id}" not in self._last.unknown
        unnamed = (
            set(now or ())
            if repo.id in get_pending_ids(self._read, Detail.COLLABORATORS)
            else set()
        )
        if now is None:
            self._unknown.add(f"{REPO_COLLABORATORS}{repo.id}")
            now = was and {key: grant for key, grant in was.items() if not self._has_left(key)}
        elif was is None:
            was, named = now, not unnamed
        elif was == now:
            named = was_named or not unnamed
        else:
            was, now, hazy, fresh = self._reconcile_grants(
                was, now, was_named, unnamed, lambda *_: False
            )
            self._hazy.update((key, repo.id) for key in hazy)
            named = not unnamed or (was_named and unnamed.isdisjoint(fresh))
        if old and (old.unreported or repo.unreported or was is not old.collaborators):
            still = tuple(field for field in repo.unreported if field in old.unreported)
            old, repo = _fill_unreported(old, old.unreported, repo, repo.unreported)
            repo = replace(repo, unreported=still)
            self._repos_before[repo.id] = replace(old, collaborators=was)
        if not named:
            self._unknown.add(f"{REPO_ROLE_NAMES}{repo.id}")
        return replace(repo, viewer_role=None, collaborators=now)

    def _has_left(self, person_id: int) -> bool:
        return not self._last.people[person_id].outside and person_id not in self._read.people

    def _reconcile_grants(
        self,
        was: Cells,
        now: Cells,
        was_named: bool,
        unnamed: set[int],
        is_hidden: Callable[[int, Role], bool],
    ) -> tuple[dict[int, Grant], dict[int, Grant], list[int], list[int]]:
        """Reconcile two sets of grants, so that they differ only by real changes.

        Returns the grants before, the grants after, the keys whose change shows only in on-demand
        details, and the keys whose value comes from the new sync.
        """
        before, after, hazy, fresh = dict(was), dict(now), [], []
        for key in was.keys() | now.keys():
            old, new = was.get(key), now.get(key)
            alike = old is not None and new is not None and have_similar_roles(old, new)
            unasked = new is not None and new.certainty is Certainty.POSSIBLE and not self._detailed
            if old == new:
                continue
            if (
                old
                and alike
                and (unasked or (key in unnamed and (old.exact or not new or not new.exact)))
            ):
                after[key] = old
            elif unasked and not grants_differ(old, new) and (old is None or old.exact):
                _set_or_remove(after, key, old)
            else:
                fresh.append(key)
                newly_named = old is not None and alike and old.role.built_in and not was_named
                if newly_named or not grants_differ(old, new):
                    _set_or_remove(before, key, new)
                elif (
                    alike
                    or (new and not new.exact and old is None)
                    or all(is_hidden(key, grant.role) for grant in (old, new) if grant)
                ):
                    hazy.append(key)
        return before, after, hazy, fresh


def _fill_unreported(
    old: Fields, unreported_then: Sequence[str], new: Fields, unreported_now: Sequence[str]
) -> tuple[Fields, Fields]:
    """Copy each field that GitHub omitted on one side from the other, so it is not a change."""
    # Whether a repository is public is always reported. Only private or internal is in doubt.
    if isinstance(old, Repo) and isinstance(new, Repo) and old.public != new.public:
        unreported_then, unreported_now = (
            [field for field in fields if field != "visibility"]
            for fields in (unreported_then, unreported_now)
        )
    new = replace(new, **{field: getattr(old, field) for field in unreported_now})
    return replace(old, **{field: getattr(new, field) for field in unreported_then}), new


def _set_or_remove(cells: dict[int, Grant], key: int, grant: Grant | None) -> None:
    if grant:
        cells[key] = grant
    else:
        cells.pop(key, None)
