"""The repositories, and the roles that an organisation defines, as far as the viewer may ask."""

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.access.blind_spots import CUSTOM_ROLES, ORG_ROLES
from dashboard.org.model import Org, OrgRole, Repo
from dashboard.org.roles import ADMIN, Role
from dashboard.services.reading.calls import Calls


class ReposAndRoles(Struct, frozen=True):
    """None stands for a list that the viewer cannot see."""

    repos: list[Repo]
    custom_roles: list[Role] | None
    org_roles: tuple[OrgRole, ...] | None
    may_have_custom_roles: bool

    def added_to(self, org: Org) -> Org:
        return replace(
            org,
            repos={repo.id: repo for repo in self.repos},
            custom_roles=tuple(self.custom_roles or ()),
            org_roles=self.org_roles or (),
            org_roles_known=self.org_roles is not None,
        )


def read_repos_and_roles(calls: Calls, org: Org) -> ReposAndRoles:
    orgs, viewer = calls.github.orgs, org.viewer
    org_roles = calls.steer(_org_roles, calls, org) if viewer.owner else None
    repos = orgs.repos(org.login, calls.spread)
    # GitHub lists custom roles to owners, and to anyone who is admin of a repository.
    may_ask = viewer.owner or any(repo.viewer_role == ADMIN for repo in repos)
    custom = calls.optional(orgs.custom_roles, org.login, about=CUSTOM_ROLES) if may_ask else None
    # An owner who is refused the list has none. Anyone else may just not be allowed to see it.
    maybe = bool(custom) or (custom is None and not (viewer.owner and viewer.token_sees_all))
    return ReposAndRoles(repos, custom, calls.result(org_roles) if org_roles else None, maybe)


def _org_roles(calls: Calls, org: Org) -> tuple[OrgRole, ...] | None:
    orgs = calls.github.orgs
    roles = calls.optional(orgs.repository_wide_roles, org.login, about=ORG_ROLES)
    if roles is None:
        return None
    lists = [(role_id, kind) for role_id in roles for kind in ("teams", "users")]
    holders = dict(
        calls.each(
            lambda wanted: orgs.role_holders(org.login, *wanted),
            lists,
            lambda _: ORG_ROLES,
            keeps_reserve=False,
        )
    )
    if len(holders) < len(lists):
        return None
    held = (
        replace(role, team_ids=holders[key, "teams"], person_ids=holders[key, "users"])
        for key, role in roles.items()
    )
    return tuple(role for role in held if role.team_ids or role.person_ids)
