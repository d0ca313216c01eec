"""An organization's state as history stores it, and patches between two states."""

from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.model import Grant, Org, OrgRole, Person, Repo, Team, Viewer
from dashboard.org.roles import Role

K = TypeVar("K")
V = TypeVar("V")

# Keys of `State.unknown`. The first four are followed by a team's or a repository's id.
MEMBERS, GRANTS, REPO_COLLABORATORS, REPO_ROLE_NAMES = "members:", "grants:", "shared:", "names:"
ORG_ROLES, DETAILS = "org_roles", "details"

# The viewer of a past state. Only owners' syncs are recorded, and the past is read-only.
HISTORY_VIEWER = Viewer(0, "", owner=True, read_only=True)


class State(Org, frozen=True):
    """An organization at one checkpoint.

    Data that the sync could not load keeps its last known value, if it had one.
    """

    # The data that could not be loaded, each with the time that it was last known.
    unknown: dict[str, datetime] = {}
    # The `at` URL parameter for links. Set only when the state is loaded for display.
    at: str = ""


class OrgFields(Struct, frozen=True):
    """The organization-level fields of a state, as a patch stores them."""

    id: int
    login: str
    name: str
    enterprise_server: bool
    base_permission: str | None
    custom_roles: tuple[Role, ...]
    org_roles: tuple[OrgRole, ...]
    org_roles_known: bool


class Patch(Struct, omit_defaults=True):
    """The difference that turns one state into another. A value of None removes an item.

    Patches are stored, so never rename a field.
    """

    about: OrgFields | None = None
    # These omit members, grants and collaborators, which have their own fields below.
    teams: dict[int, Team | None] = {}
    repos: dict[int, Repo | None] = {}
    people: dict[int, Person | None] = {}
    members: dict[int, dict[int, str | None]] = {}
    grants: dict[int, dict[int, Grant | None]] = {}
    shared: dict[int, dict[int, Grant | None]] = {}
    unknown: dict[str, datetime | None] = {}

    def merge_patch(self, later: "Patch") -> None:
        """Merge another patch into this one in place, as if it were applied afterward."""
        self.about = later.about or self.about
        self.teams.update(later.teams)
        self.repos.update(later.repos)
        self.people.update(later.people)
        self.unknown.update(later.unknown)
        _merge_nested(self.members, later.members)
        _merge_nested(self.grants, later.grants)
        _merge_nested(self.shared, later.shared)


EMPTY_STATE = State(0, "", "", HISTORY_VIEWER)


def compute_patch(old: State, new: State) -> Patch:
    """Return the patch that turns `old` into `new`."""
    teams = list_changed_keys(old.teams, new.teams)
    repos = list_changed_keys(old.repos, new.repos)

    def diff_nested(
        holders: Iterable[int],
        part: Callable[[State], Mapping[int, K]],
        of: Callable[[K], Mapping[int, V] | None],
    ) -> dict[int, dict[int, V | None]]:
        """Return the changed members or grants of each of these teams or repositories."""

        def held(state: State, key: int) -> Mapping[int, V]:
            return (of(part(state)[key]) or {}) if key in part(state) else {}

        found = ((key, _diff_mappings(held(old, key), held(new, key))) for key in holders)
        return {key: differing for key, differing in found if differing}

    return Patch(
        about=_get_org_fields(new) if _get_org_fields(new) != _get_org_fields(old) else None,
        teams=_diff_mappings(
            *({k: _strip_team(s.teams[k]) for k in teams if k in s.teams} for s in (old, new))
        ),
        repos=_diff_mappings(
            *({k: _strip_repo(s.repos[k]) for k in repos if k in s.repos} for s in (old, new))
        ),
        people=_diff_mappings(old.people, new.people),
        members=diff_nested(teams, lambda state: state.teams, lambda team: team.members),
        grants=diff_nested(teams, lambda state: state.teams, lambda team: team.grants),
        shared=diff_nested(repos, lambda state: state.repos, lambda repo: repo.collaborators),
        unknown=_diff_mappings(old.unknown, new.unknown),
    )


def build_state(whole: Patch) -> State:
    """Build a state from a patch against the empty state.

    Equal grants and roles share one object, to save memory.
    """
    about, one = whole.about, dict[object, object]().setdefault
    assert about

    def held(cells: Mapping[int, Mapping[int, V | None]], key: int) -> dict[int, V]:
        return {k: one(v, v) for k, v in cells.get(key, {}).items() if v}  # type: ignore[misc]

    def team_with_contents(team: Team) -> Team:
        roster = team.roster and replace(team.roster, members=held(whole.members, team.id))
        grants = None if team.grants is None else held(whole.grants, team.id)
        return replace(team, roster=roster, grants=grants)

    def repo_with_contents(repo: Repo) -> Repo:
        shared = repo.collaborators is not None and repo.id in whole.shared
        return replace(repo, collaborators=held(whole.shared, repo.id)) if shared else repo

    return State(
        about.id,
        about.login,
        about.name,
        HISTORY_VIEWER,
        enterprise_server=about.enterprise_server,
        base_permission=about.base_permission,
        custom_roles=about.custom_roles,
        org_roles=about.org_roles,
        org_roles_known=about.org_roles_known,
        teams={key: team_with_contents(team) for key, team in whole.teams.items() if team},
        repos={key: repo_with_contents(repo) for key, repo in whole.repos.items() if repo},
        people={key: person for key, person in whole.people.items() if person},
        unknown={key: since for key, since in whole.unknown.items() if since},
    )


def drop_carried_over_data(state: State, at: str) -> State:
    """Return a state for display, without data carried over from an earlier checkpoint."""
    teams, repos = dict(state.teams), dict(state.repos)
    for key in list_unknown_ids(state, MEMBERS):
        teams[key] = replace(teams[key], roster=None)
    for key in list_unknown_ids(state, GRANTS):
        teams[key] = replace(teams[key], grants=None)
    for key in list_unknown_ids(state, REPO_COLLABORATORS):
        repos[key] = replace(repos[key], collaborators=None)
    return replace(state, teams=teams, repos=repos, at=at)


def list_unknown_ids(state: State, part: str) -> list[int]:
    """Return the ids of the teams or repositories for which `part` could not be loaded."""
    return [int(key.removeprefix(part)) for key in state.unknown if key.startswith(part)]


def list_changed_keys(old: Mapping[K, V], new: Mapping[K, V]) -> list[K]:
    """Return the keys that were removed, added or changed between two mappings."""
    if old is new:
        return []
    gone = [key for key in old if key not in new]
    return gone + [
        k for k, value in new.items() if (was := old.get(k)) is not value and was != value
    ]


def _diff_mappings(old: Mapping[K, V], new: Mapping[K, V]) -> dict[K, V | None]:
    """Return the new value of each changed key, with None for a removed key."""
    return {key: new.get(key) for key in list_changed_keys(old, new)}


def _merge_nested(cells: dict[int, dict[int, V]], later: Mapping[int, Mapping[int, V]]) -> None:
    for key, some in later.items():
        cells.setdefault(key, {}).update(some)


def _get_org_fields(state: State) -> OrgFields:
    return OrgFields(*(getattr(state, field) for field in OrgFields.__struct_fields__))


def _strip_team(team: Team) -> Team:
    """Return the team with its members and grants emptied."""
    roster = team.roster and replace(team.roster, members={})
    return replace(team, roster=roster, grants=team.grants and {})


def _strip_repo(repo: Repo) -> Repo:
    """Return the repository with its collaborators emptied."""
    return replace(repo, collaborators=repo.collaborators and {})


def find_redefined_roles(old: Org, new: Org) -> dict[Role, Role]:
    """Map each custom role that was renamed or redefined to its new version.

    Roles have no ids in the model. If exactly one role disappears and one with the same base role
    appears, that counts as a rename.
    """
    was, now = ({role.name: role for role in org.custom_roles} for org in (old, new))
    found = {was[name]: now[name] for name in was if name in now and was[name] != now[name]}
    gone, added = was.keys() - now.keys(), now.keys() - was.keys()
    if len(gone) == len(added) == 1:
        before, after = was[gone.pop()], now[added.pop()]
        found |= {before: after} if before.base == after.base else {}
    return found


def find_renamed_org_roles(old: Org, new: Org) -> dict[str, str]:
    """Map old to new names for organization roles that differ only by name."""
    was, now = ({held.name: held for held in org.org_roles} for org in (old, new))
    return {
        before: after
        for before in sorted(was.keys() - now.keys())
        for after in now.keys() - was.keys()
        if replace(was[before], name=after) == now[after]
    }


def apply_role_definitions(state: State, later: Org) -> State:
    """Return the state with its grants updated to the custom role definitions in `later`."""
    if not (roles := find_redefined_roles(state, later)):
        return state

    def update_roles(grants: Mapping[int, Grant] | None) -> dict[int, Grant] | None:
        if grants is None:
            return None
        return {key: replace(g, role=roles.get(g.role, g.role)) for key, g in grants.items()}

    return replace(
        state,
        teams={key: replace(t, grants=update_roles(t.grants)) for key, t in state.teams.items()},
        repos={
            key: replace(repo, collaborators=update_roles(repo.collaborators))
            for key, repo in state.repos.items()
        },
    )
