"""Aligns a new sync with the last recorded state, so missing data never looks like a change."""

from collections.abc import Mapping, Sequence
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
    get_org_fields,
    list_changed_keys,
)
from dashboard.org.model import Certainty, Grant, Org, Person, Repo, Roster, Settings, Team
from dashboard.org.roles import Role
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail, get_loaded_ids, get_pending_ids

Grants = dict[int, Grant]
Fields = TypeVar("Fields", Repo, Settings)

_ROLE_NAME_DETAILS: tuple[str, ...] = (Detail.LISTING, Detail.COLLABORATORS, Detail.ROLE_NAMES)


class Reconciled(NamedTuple):
    """The previous and the new state, adjusted so that they differ only by real changes."""

    # The last state, plus anything that the sync shows was already there.
    before: State
    after: State
    # (team or person id, repository id) pairs whose change shows only in on-demand details.
    changed_in_details: set[tuple[int, int]]


def reconcile_states(last: State, synced: Org, known_until: datetime) -> Reconciled:
    """Fill the gaps in the last saved state and a new sync from each other, for comparing them.

    Data that one side could not load then never looks like a change. `synced` must hold no data
    from an earlier sync. `known_until` is when `last` was synced.
    """
    if last.custom_roles and synced.refusals.get(CUSTOM_ROLES):
        synced = _mark_role_names_unloaded(synced, last.custom_roles)
    elif any(detail in synced.refusals for detail in _ROLE_NAME_DETAILS):
        synced = _mark_refused_as_unloaded(synced)
    return _Reconciler(apply_role_definitions(last, synced), synced).reconcile(known_until)


def _mark_refused_as_unloaded(synced: Org) -> Org:
    """Mark the role names and collaborators that GitHub refused to list as not loaded yet.

    Both are equally unknown.
    """
    asked = {
        Detail.LISTING: {key for team in synced.teams.values() for key in team.grants or ()},
        Detail.COLLABORATORS: {key for key, repo in synced.repos.items() if repo.collaborators},
        Detail.ROLE_NAMES: {key for key, team in synced.teams.items() if not team.roles_named},
    }
    refused: dict[str, frozenset[int]] = {
        detail: get_pending_ids(synced, detail) | (ids - get_loaded_ids(synced, detail))
        for detail, ids in asked.items()
        if detail in synced.refusals
    }
    return replace(synced, unread_details=synced.unread_details | refused)


def _mark_role_names_unloaded(synced: Org, custom_roles: tuple[Role, ...]) -> Org:
    """Restore the last known custom roles, and mark role names as not loaded.

    When GitHub refuses to list custom roles, a sync assumes that there are none.
    """
    teams = {key: replace(team, roles_named=False) for key, team in synced.teams.items()}
    refusals = synced.refusals | dict.fromkeys(_ROLE_NAME_DETAILS, "")
    return _mark_refused_as_unloaded(
        replace(synced, teams=teams, custom_roles=custom_roles, refusals=refusals)
    )


class _Reconciler:
    """Builds the comparable before and after states from the last state and a new sync."""

    def __init__(self, last: State, synced: Org) -> None:
        self._last, self._synced = last, synced
        self._detailed = not needs.for_all_access(synced)
        self._listed = get_loaded_ids(synced, Detail.LISTING)
        self._unknown: set[str] = set() if self._detailed else {DETAILS}
        self._changed_in_details: set[tuple[int, int]] = set()
        self._teams_before, self._repos_before = dict(last.teams), dict(last.repos)

    def reconcile(self, known_until: datetime) -> Reconciled:
        """Return the last saved state and the new sync, with gaps in each filled from the other."""
        last, synced = self._last, self._synced
        teams = {key: self._reconcile_team(team) for key, team in synced.teams.items()}
        repos = {key: self._reconcile_repo(repo) for key, repo in synced.repos.items()}
        self._unknown |= set() if synced.org_roles_known else {ORG_ROLES}
        after = State(
            **get_org_fields(synced),
            viewer=HISTORY_VIEWER,
            teams=teams,
            repos=repos,
            people=self._reconcile_people(repos),
            unknown={key: last.unknown.get(key, known_until) for key in self._unknown},
        )
        before = replace(last, teams=self._teams_before, repos=self._repos_before)
        if not last.org_roles_known:
            before = replace(before, org_roles=after.org_roles)
        elif not synced.org_roles_known:
            after = replace(after, org_roles=last.org_roles, org_roles_known=True)
        return Reconciled(before, after, self._changed_in_details)

    def _reconcile_people(self, repos: Mapping[int, Repo]) -> dict[int, Person]:
        """Return the people to save: members, and outside collaborators who still have access.

        REST lists have no display names, so a missing one is kept from the last saved state.
        """
        collaborator_ids = set().union(*(repo.collaborators or () for repo in repos.values()))
        earlier = self._last.people
        people = {
            key: earlier[key] for key in collaborator_ids & earlier.keys()
        } | self._synced.people
        return {
            key: replace(person, name=earlier[key].name)
            if not person.name and key in earlier
            else person
            for key, person in people.items()
            if key in collaborator_ids or not person.outside
        }

    def _reconcile_team(self, team: Team) -> Team:
        """Return a synced team as it should be saved, and fill the gaps in its last version."""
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
        """Return a team's old and new member lists, adjusted to differ only by real changes."""
        was, people = old.roster if old else None, self._synced.people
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
        lists = ((self._last, old), (self._synced, team))
        below = {k for org, top in lists for child in org.subtree(top)[1:] for k in child.members}
        members = {key: role for key, role in was.members.items() if key not in below}
        members |= {key: role for key, role in now.members.items() if key in below}
        return Roster(members, exact=was.exact), now

    def _reconcile_team_grants(
        self, old: Team | None, team: Team
    ) -> tuple[Grants | None, Grants | None, bool]:
        """Return a team's old and new repository roles, adjusted to differ only by real changes.

        The third value says whether the names of its custom roles are known.
        """
        was, was_named = (old.grants, old.roles_named) if old else (None, True)
        if team.grants is None:
            self._unknown.add(f"{GRANTS}{team.id}")
            return was, was and {k: g for k, g in was.items() if k in self._synced.repos}, was_named
        now = team.grants | {
            key: Grant(team.grants[key].role, Certainty.POSSIBLE)
            for key in team.untraced & team.grants.keys()
        }
        unnamed = set() if team.roles_named else now.keys() - self._listed
        return self._reconcile_grants(old or team, was, now, was_named, unnamed)

    def _reconcile_repo(self, repo: Repo) -> Repo:
        """Return a synced repository as it should be saved, and fill gaps in its last version."""
        old = self._last.repos.get(repo.id)
        was, now = old.collaborators if old else None, repo.collaborators
        named = f"{REPO_ROLE_NAMES}{repo.id}" not in self._last.unknown
        if now is None:
            self._unknown.add(f"{REPO_COLLABORATORS}{repo.id}")
            now = was and {key: grant for key, grant in was.items() if not self._has_left(key)}
        else:
            pending = repo.id in get_pending_ids(self._synced, Detail.COLLABORATORS)
            unnamed = set(now if pending else ())
            was, now, named = self._reconcile_grants(repo, was, now, named, unnamed)
        if old and (old.unreported or repo.unreported or was is not old.collaborators):
            still = tuple(field for field in repo.unreported if field in old.unreported)
            old, repo = _fill_unreported(old, old.unreported, repo, repo.unreported)
            repo = replace(repo, unreported=still)
            self._repos_before[repo.id] = replace(old, collaborators=was)
        if not named:
            self._unknown.add(f"{REPO_ROLE_NAMES}{repo.id}")
        return replace(repo, viewer_role=None, collaborators=now)

    def _has_left(self, person_id: int) -> bool:
        """Return whether a member in the last saved state is no longer in the organization."""
        return not self._last.people[person_id].outside and person_id not in self._synced.people

    def _reconcile_grants(
        self,
        holder: Team | Repo,
        was: Grants | None,
        now: Grants,
        was_named: bool,
        unnamed: set[int],
    ) -> tuple[Grants, Grants, bool]:
        """Adjust a team's or repository's old and new direct roles to differ only by real changes.

        Returns the old roles, the new roles, and whether the names of custom roles among them are
        known. `was_named` says that of `was`, and `unnamed` has the ids in `now` that lack a name.
        """
        if was is None:
            return now, now, not unnamed
        if was == now:
            return was, now, was_named or not unnamed
        before, after, from_sync = dict(was), dict(now), []
        for key in list_changed_keys(was, now):
            old, new = was.get(key), now.get(key)
            alike = old is not None and new is not None and have_similar_roles(old, new)
            not_loaded = new and new.certainty is Certainty.POSSIBLE and not self._detailed
            lacks_only_name = key in unnamed and old and new and (old.exact or not new.exact)
            if old and alike and (not_loaded or lacks_only_name):
                after[key] = old
            elif not_loaded and not grants_differ(old, new) and (old is None or old.exact):
                _set_or_remove(after, key, old)
            else:
                from_sync.append(key)
                newly_named = old is not None and alike and old.role.built_in and not was_named
                if newly_named or not grants_differ(old, new):
                    _set_or_remove(before, key, new)
                elif (
                    alike
                    or (new and not new.exact and old is None)
                    or self._hides(holder, key, old, new)
                ):
                    ids = (holder.id, key) if isinstance(holder, Team) else (key, holder.id)
                    self._changed_in_details.add(ids)
        return before, after, not unnamed or (was_named and unnamed.isdisjoint(from_sync))

    def _hides(self, holder: Team | Repo, repo_id: int, *grants: Grant | None) -> bool:
        """Return whether `holder` is a team whose other access to a repository hid these roles."""
        if not isinstance(holder, Team):
            return False
        other_access = get_base_strength(get_team_access(self._last, holder, repo_id).floor)
        return all(other_access >= get_base_strength(grant.role) for grant in grants if grant)


def _fill_unreported(
    old: Fields, unreported_then: Sequence[str], new: Fields, unreported_now: Sequence[str]
) -> tuple[Fields, Fields]:
    """Return an old and a new object, with each field that GitHub omitted copied from the other.

    An omitted field then never looks like a change.
    """
    # Whether a repository is public is always reported. Only private or internal is in doubt.
    if isinstance(old, Repo) and isinstance(new, Repo) and old.public != new.public:
        unreported_then, unreported_now = (
            [field for field in fields if field != "visibility"]
            for fields in (unreported_then, unreported_now)
        )
    new = replace(new, **{field: getattr(old, field) for field in unreported_now})
    return replace(old, **{field: getattr(new, field) for field in unreported_then}), new


def _set_or_remove(grants: dict[int, Grant], key: int, grant: Grant | None) -> None:
    """Set `grants[key]` to `grant`, or delete the key if `grant` is None."""
    if grant:
        grants[key] = grant
    else:
        grants.pop(key, None)
