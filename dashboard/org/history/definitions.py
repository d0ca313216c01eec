"""Edits to a role itself, which would otherwise look like a new grant to each of its holders."""

from collections.abc import Mapping

from msgspec.structs import replace

from dashboard.org.history.states import State
from dashboard.org.model import Grant, Org
from dashboard.org.roles import Role


def redefined(old: Org, new: Org) -> dict[Role, Role]:
    """The model has no ids for roles, so one that goes as another like it comes was renamed."""
    was, now = ({role.name: role for role in org.custom_roles} for org in (old, new))
    found = {was[name]: now[name] for name in was if name in now and was[name] != now[name]}
    gone, come = was.keys() - now.keys(), now.keys() - was.keys()
    if len(gone) == len(come) == 1:
        before, after = was[gone.pop()], now[come.pop()]
        found |= {before: after} if before.base == after.base else {}
    return found


def renamed_org_roles(old: Org, new: Org) -> dict[str, str]:
    was, now = ({held.name: held for held in org.org_roles} for org in (old, new))
    return {
        before: after
        for before in sorted(was.keys() - now.keys())
        for after in now.keys() - was.keys()
        if replace(was[before], name=after) == now[after]
    }


def with_roles_as_in(state: State, later: Org) -> State:
    """Its grants, as they stand under the later definitions."""
    if not (roles := redefined(state, later)):
        return state

    def followed(grants: Mapping[int, Grant] | None) -> dict[int, Grant] | None:
        if grants is None:
            return None
        return {key: replace(g, role=roles.get(g.role, g.role)) for key, g in grants.items()}

    return replace(
        state,
        teams={key: replace(t, grants=followed(t.grants)) for key, t in state.teams.items()},
        repos={
            key: replace(repo, collaborators=followed(repo.collaborators))
            for key, repo in state.repos.items()
        },
    )
