"""Loads the repositories, custom roles and organization roles that the viewer can see."""

from msgspec import Struct
from msgspec.structs import replace

from dashboard.github.errors import IncompleteReply
from dashboard.org.access.unknowns import CUSTOM_ROLES, ORG_ROLES
from dashboard.org.model import UNKNOWN_ROLE, Org, OrgRole, Repo
from dashboard.org.roles import ADMIN, Role
from dashboard.services.sync.call_pool import CallPool


class ReposAndRoles(Struct, frozen=True):
    """An organization's repositories and roles. None means that the viewer cannot see a list."""

    repos: list[Repo]
    custom_roles: list[Role] | None
    org_roles: tuple[OrgRole, ...] | None
    may_have_custom_roles: bool
    org_roles_known: bool

    def added_to(self, org: Org) -> Org:
        return replace(
            org,
            repos={repo.id: repo for repo in self.repos},
            custom_roles=tuple(self.custom_roles or ()),
            org_roles=self.org_roles or (),
            org_roles_known=self.org_roles_known,
        )


def fetch_repos_and_roles(calls: CallPool, org: Org) -> ReposAndRoles:
    orgs, viewer = calls.github.orgs, org.viewer
    org_roles = calls.start_coordinator(_fetch_org_roles, calls, org) if viewer.owner else None
    repos = orgs.repos(org.login, calls.spread)
    # GitHub lists custom roles to owners, and to anyone who is admin of a repository.
    may_ask = viewer.owner or any(repo.viewer_role == ADMIN for repo in repos)
    custom = calls.optional(orgs.custom_roles, org.login, about=CUSTOM_ROLES) if may_ask else None
    # An owner who is refused the list has none. Anyone else may just not be allowed to see it.
    has_none = viewer.owner and viewer.token_sees_all and CUSTOM_ROLES in calls.refusals
    maybe = bool(custom) or (custom is None and not has_none)
    held = calls.result(org_roles) if org_roles else None
    known = held is not None and ORG_ROLES not in calls.refusals
    return ReposAndRoles(repos, custom, held, maybe, known)


def _fetch_org_roles(calls: CallPool, org: Org) -> tuple[OrgRole, ...] | None:
    """Fetch the organization roles that anyone holds. Uncertainty goes in `calls.refusals`."""
    orgs = calls.github.orgs
    roles = calls.optional(orgs.repository_wide_roles, org.login, about=ORG_ROLES)
    if roles is None:
        return None
    lists = [(role_id, kind) for role_id in roles for kind in ("teams", "users")]
    holders = dict(
        calls.each(
            lambda wanted: orgs.list_assignments(org.login, *wanted),
            lists,
            lambda _: ORG_ROLES,
            keeps_reserve=False,
        )
    )
    if len(holders) < len(lists):
        return None
    held, doubts = [], []
    for key, role in roles.items():
        teams, people = holders[key, "teams"], holders[key, "users"]
        direct = [*teams.values(), *people.values()]
        if direct and role.role == UNKNOWN_ROLE:
            doubts.append(f"GitHub did not say what access the role {role.name} gives.")
        elif direct:
            held.append(replace(role, team_ids=frozenset(teams), person_ids=frozenset(people)))
            # Only a team can pass a role on, and only to another holder.
            if teams and len(direct) > 1 and not all(direct):
                doubts.append(f"GitHub did not say who has the role {role.name} directly.")
    if doubts:
        calls.refusals[ORG_ROLES] = IncompleteReply(" ".join(doubts))
    return tuple(held)
