"""Detects roles that were renamed or redefined between two states.

Otherwise such a change would look like new access for everyone who has the role.
"""

from collections.abc import Mapping

from msgspec.structs import replace

from dashboard.org.history.states import State
from dashboard.org.model import Grant, Org
from dashboard.org.roles import Role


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
