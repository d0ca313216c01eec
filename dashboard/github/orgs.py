"""REST calls for an organization's people, repositories, roles and classic projects."""

from collections.abc import Sequence
from contextlib import suppress

from msgspec import UNSET, Struct, UnsetType

from dashboard.github.errors import NotFound
from dashboard.github.payloads import (
    MembershipPayload,
    OrgPayload,
    ProjectPayload,
    RepoPayload,
    TeamPayload,
    UserPayload,
    parse_role,
)
from dashboard.github.transport import Spread, Transport, path_of
from dashboard.org.model import UNKNOWN_ROLE, OrgRole, Person, Project, Repo, Standing
from dashboard.org.ownership import Listed
from dashboard.org.roles import BUILT_IN, READ, Role, built_in_role, reported_role

# The role that each predefined role gives on every repository. Responses may omit `base_role`.
_PREDEFINED_BASES = {"security_manager": "read"} | {f"all_repo_{name}": name for name in BUILT_IN}


class _RolePayload(Struct):
    id: int
    name: str
    base_role: str | UnsetType | None = UNSET


class _CustomRoles(Struct):
    custom_roles: list[_RolePayload] | None = None


class _OrgRoles(Struct):
    roles: list[_RolePayload] | None = None


class _Assignee(Struct):
    id: int
    assignment: str | None = None


class _Invitee(Struct):
    id: int
    login: str | None = None
    email: str | None = None


class OrgsApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def get(self, org: str) -> OrgPayload:
        return self._transport.get(path_of("orgs", org), OrgPayload)

    def locate(self, org_id: int, login: str) -> OrgPayload:
        """Fetch an organization by its last known name, or by id if it was renamed."""
        self._transport.actions.remember_name("org", org_id, login)
        with suppress(NotFound):
            if (found := self.get(login)).id == org_id:
                return found
        return self._transport.get(path_of("organizations", org_id), OrgPayload)

    def membership(self, org: str, login: str) -> MembershipPayload | None:
        try:
            path = path_of("orgs", org, "memberships", login)
            return self._transport.get(path, MembershipPayload)
        except NotFound:
            return None

    def remove_membership(self, org: str, login: str) -> None:
        """Remove a member, or cancel an invitation to join."""
        self._transport.write("DELETE", path_of("orgs", org, "memberships", login))

    def invitations(self, org: str) -> tuple[str, ...]:
        """List the invited usernames or email addresses. Enterprise Server has no invitations."""
        found = self._transport.get_all(path_of("orgs", org, "invitations"), _Invitee)
        return tuple(item.login or item.email or "" for item in found)

    def people(self, org: str, standing: Standing) -> list[Person]:
        role = "admin" if standing is Standing.OWNER else "member"
        payloads = self._transport.get_all(path_of("orgs", org, "members"), UserPayload, role=role)
        return [payload.person(standing) for payload in payloads]

    def repos(self, org: str, spread: Spread | None = None) -> list[Repo]:
        # Oldest first, so that a new repository changes only the last page's ETag.
        path, order = path_of("orgs", org, "repos"), {"sort": "created", "direction": "asc"}
        if spread:
            payloads = self._transport.get_all_at_once(path, RepoPayload, spread, **order)
        else:
            payloads = self._transport.get_all(path, RepoPayload, **order)
        return [payload.repo() for payload in payloads]

    def repo(self, org: str, name: str) -> Repo:
        """Fetch a repository by name. An old name works until another repository takes it."""
        return self._transport.get(path_of("repos", org, name), RepoPayload).repo()

    def repo_by_id(self, repo_id: int) -> RepoPayload:
        """Fetch a repository by id, with its current name and owner.

        GitHub redirects a repository's old names to this endpoint.
        """
        return self._transport.get(path_of("repositories", repo_id), RepoPayload)

    def locate_repo(self, repo_id: int, owner: str, name: str) -> RepoPayload:
        """Fetch a repository by its last known name, or by id if it was renamed or transferred."""
        self._transport.actions.remember_name("repo", repo_id, f"{owner}/{name}")
        with suppress(NotFound):
            found = self._transport.get(path_of("repos", owner, name), RepoPayload)
            if found.id == repo_id:
                return found
        return self.repo_by_id(repo_id)

    def repo_teams(self, org: str, repo: str) -> dict[int, Listed]:
        """Fetch a repository's teams and their roles. Teams that only inherit are omitted."""
        payloads = self._transport.get_all(path_of("repos", org, repo, "teams"), TeamPayload)
        return {
            item.id: Listed(reported_role(item.permission, item.permissions), item.access_source)
            for item in payloads
        }

    def collaborators(
        self, org: str, repo: str, custom_roles: Sequence[Role] = ()
    ) -> dict[Person, Role]:
        """Fetch the people with direct access, each with their highest role from any source.

        The role is UNKNOWN_ROLE if GitHub omits it, or sends only flags that also match a custom
        role.
        """
        path = path_of("repos", org, repo, "collaborators")
        found = {}
        for user in self._transport.get_all(path, UserPayload, affiliation="direct"):
            role = parse_role(user.role_name, user.permissions, custom_roles)
            found[user.person(Standing.OUTSIDE)] = role or UNKNOWN_ROLE
        return found

    def custom_roles(self, org: str) -> list[Role] | None:
        """List the custom repository roles, or return None if GitHub's response omits the list."""
        reply = self._transport.get(path_of("orgs", org, "custom-repository-roles"), _CustomRoles)
        if reply.custom_roles is None:
            return None
        return [
            Role(role.name, (built_in_role(role.base_role or "") or READ).name)
            for role in reply.custom_roles
        ]

    def repository_wide_roles(self, org: str) -> dict[int, OrgRole] | None:
        """Fetch the organization roles that apply to every repository, by id, without holders.

        A role that may or may not apply has UNKNOWN_ROLE. Returns None if GitHub's response omits
        the list.
        """
        reply = self._transport.get(path_of("orgs", org, "organization-roles"), _OrgRoles)
        if reply.roles is None:
            return None
        found = {}
        for role in reply.roles:
            if base := role.base_role or _PREDEFINED_BASES.get(role.name):
                found[role.id] = OrgRole(role.name, built_in_role(base) or Role(base, READ.name))
            elif role.base_role is UNSET:
                found[role.id] = OrgRole(role.name, UNKNOWN_ROLE)
        return found

    def role_holders(self, org: str, role_id: int, kind: str) -> frozenset[int]:
        """Return the ids of the "teams" or "users" that hold an organization role directly."""
        return frozenset(self.list_assignments(org, role_id, kind))

    def list_assignments(self, org: str, role_id: int, kind: str) -> dict[int, bool]:
        """Return a role's holders by id, each with whether GitHub says it is held directly."""
        path = path_of("orgs", org, "organization-roles", role_id, kind)
        holders = self._transport.get_all(path, _Assignee)
        return {x.id: x.assignment is not None for x in holders if x.assignment != "indirect"}

    def classic_projects(self, org: str) -> list[Project]:
        path = path_of("orgs", org, "projects")
        return [
            item.project() for item in self._transport.get_all(path, ProjectPayload, state="all")
        ]
