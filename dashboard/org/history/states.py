"""An organization's state as history saves it at a checkpoint, and patches between two states."""

from collections.abc import Collection, Mapping
from datetime import datetime
from typing import Any, TypeVar

from msgspec import Struct
from msgspec.structs import asdict, replace

from dashboard.org.model import Grant, Org, OrgRole, Person, Repo, Team, Viewer
from dashboard.org.roles import ADMIN, Role
from dashboard.org.wording import join_names

K = TypeVar("K")
V = TypeVar("V")

# Keys of `State.unknown`. The first four are followed by a team's or a repository's id.
MEMBERS, GRANTS, REPO_COLLABORATORS, REPO_ROLE_NAMES = "members:", "grants:", "shared:", "names:"
ORG_ROLES, DETAILS = "org_roles", "details"
NO_ORG_ROLES = "GitHub did not list organization roles, so access through them is not shown."

# The viewer of a past state. Only owners' syncs are recorded, and the past is read-only.
HISTORY_VIEWER = Viewer(0, "", owner=True, read_only=True)


class State(Org, frozen=True):
    """An organization as history saved it at one time, which is called a checkpoint.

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
    """Return the patch that turns one saved state of the organization, `old`, into `new`."""
    patch = Patch(
        about=OrgFields(**fields)
        if (fields := get_org_fields(new)) != get_org_fields(old)
        else None,
        people=_diff_mappings(old.people, new.people),
        unknown=_diff_mappings(old.unknown, new.unknown),
    )
    for key in list_changed_keys(old.teams, new.teams):
        teams = old.teams.get(key), new.teams.get(key)
        patch.teams |= _diff_mappings(*({key: _strip_team(x)} if x else {} for x in teams))
        if members := _diff_mappings(*(team.members if team else {} for team in teams)):
            patch.members[key] = members
        if grants := _diff_mappings(*(x.grants or {} if x else {} for x in teams)):
            patch.grants[key] = grants
    for key in list_changed_keys(old.repos, new.repos):
        repos = old.repos.get(key), new.repos.get(key)
        patch.repos |= _diff_mappings(*({key: _strip_repo(x)} if x else {} for x in repos))
        if grants := _diff_mappings(*(x.collaborators or {} if x else {} for x in repos)):
            patch.shared[key] = grants
    return patch


def build_state(whole: Patch) -> State:
    """Build an organization's state from a patch that adds all of it to the empty state."""
    assert whole.about
    intern = dict[Any, Any]().setdefault  # Equal grants and roles share one object, to save memory.

    def get_values(by_owner: Mapping[int, Mapping[int, V | None]], owner_id: int) -> dict[int, V]:
        """Return one team's or repository's members or roles, leaving out removed ones."""
        return {key: intern(v, v) for key, v in by_owner.get(owner_id, {}).items() if v}

    def add_members_and_grants(team: Team) -> Team:
        roster = team.roster and replace(team.roster, members=get_values(whole.members, team.id))
        grants = None if team.grants is None else get_values(whole.grants, team.id)
        return replace(team, roster=roster, grants=grants)

    def add_collaborators(repo: Repo) -> Repo:
        has_any = repo.collaborators is not None and repo.id in whole.shared
        return replace(repo, collaborators=get_values(whole.shared, repo.id)) if has_any else repo

    return State(
        **asdict(whole.about),
        viewer=HISTORY_VIEWER,
        teams={key: add_members_and_grants(team) for key, team in whole.teams.items() if team},
        repos={key: add_collaborators(repo) for key, repo in whole.repos.items() if repo},
        people={key: person for key, person in whole.people.items() if person},
        unknown={key: since for key, since in whole.unknown.items() if since},
    )


def drop_carried_over_data(state: State, at: str) -> State:
    """Return a saved state for display, without the members and grants that its sync missed.

    The stored state has older values in their place. `at` is the time to put in the page's links.
    """
    teams, repos = dict(state.teams), dict(state.repos)
    for key in _list_unknown_ids(state, MEMBERS):
        teams[key] = replace(teams[key], roster=None)
    for key in _list_unknown_ids(state, GRANTS):
        teams[key] = replace(teams[key], grants=None)
    for key in _list_unknown_ids(state, REPO_COLLABORATORS):
        repos[key] = replace(repos[key], collaborators=None)
    return replace(state, teams=teams, repos=repos, at=at)


def _list_unknown_ids(state: State, part: str) -> list[int]:
    """Return the ids of the teams or repositories whose `part`, such as MEMBERS, did not load."""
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


def _merge_nested(target: dict[int, dict[int, V]], later: Mapping[int, Mapping[int, V]]) -> None:
    """Update each inner dictionary of `target` in place from the matching one in `later`."""
    for key, values in later.items():
        target.setdefault(key, {}).update(values)


def get_org_fields(org: Org) -> dict[str, Any]:
    """Return the organization-level fields that history stores, such as its base permission."""
    return {field: getattr(org, field) for field in OrgFields.__struct_fields__}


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
    was, now = ({role.name: role for role in org.org_roles} for org in (old, new))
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


def count_repo_admins(org: Org) -> int:
    """Count the people, other than owners, who have admin access to at least one repository."""
    roles = [org_role for org_role in org.org_roles if org_role.role == ADMIN]
    admin_team_ids = set().union(*(role.team_ids for role in roles))
    admins = set().union(*(role.person_ids for role in roles))
    for team in org.teams.values():
        if team.id in admin_team_ids or Grant(ADMIN) in (team.grants or {}).values():
            admins |= org.all_members(team)
    for repo in org.repos.values():
        admins.update(k for k, grant in (repo.collaborators or {}).items() if grant == Grant(ADMIN))
    return len(admins - {owner.id for owner in org.owners})


def describe_missing_data(
    state: State, only: Collection[str] = (MEMBERS, GRANTS, REPO_COLLABORATORS, ORG_ROLES)
) -> list[str]:
    """Return a sentence for each kind of data, among `only`, that a checkpoint could not load."""
    found = []
    for part, words, by_id in (
        (MEMBERS, "members of", state.teams),
        (GRANTS, "repositories of", state.teams),
        (REPO_COLLABORATORS, "direct access to", state.repos),
    ):
        if part in only and (ids := _list_unknown_ids(state, part)):
            found.append(f"the {words} {join_names(sorted(by_id[k].name for k in ids), most=8)}")
    if ORG_ROLES in only and ORG_ROLES in state.unknown and state.org_roles_known:
        found.append("organization roles")
    return [f"The checkpoint could not load {what}." for what in found]


def list_caveats(state: State) -> list[str]:
    """Return sentences that explain why the roles in a saved state may be inexact.

    Either the sync skipped costly calls, or the GitHub plan or server never shows the data.
    """
    found = [] if state.org_roles_known else [NO_ORG_ROLES]
    if DETAILS in state.unknown:
        found.append(
            "This checkpoint did not load custom role names, or direct access that is hidden by "
            "inherited access. These are unknown, or shown as they were last seen."
        )
    return found
