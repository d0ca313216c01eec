"""REST calls for teams. Each works with a team's slug URL, id URL or legacy id URL."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from msgspec import Struct

from dashboard.github.errors import NotFound, Refused
from dashboard.github.payloads import (
    MembershipPayload,
    OrgPayload,
    ProjectPayload,
    RepoPayload,
    TeamPayload,
    UserPayload,
)
from dashboard.github.transport import Spread, Transport, path_of
from dashboard.org.model import UNKNOWN_PRIVACY, Settings, Team
from dashboard.org.roles import Role

# Without this media type, the permission check returns 204 and omits the role.
REPOSITORY_MEDIA_TYPE = "application/vnd.github.v3.repository+json"
# The legacy endpoint for setting a role accepts only these.
_LEGACY_PERMISSIONS = ("pull", "push", "admin")


class _Invitation(Struct):
    login: str | None = None
    email: str | None = None


class _Group(Struct):
    group_name: str


class _Groups(Struct):
    groups: list[_Group] | None = None


class TeamsApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def list(self, org: str, spread: Spread = map) -> list[Team]:
        payloads = self._transport.get_all_at_once(
            path_of("orgs", org, "teams"), TeamPayload, spread
        )
        return [payload.team() for payload in payloads]

    def mine(self) -> Sequence[tuple[OrgPayload, Team]]:
        """List the teams that the signed-in user is directly in, across organizations."""
        payloads = self._transport.get_all("/user/teams", TeamPayload)
        return [(item.organization, item.team()) for item in payloads if item.organization]

    def create(
        self,
        org: str,
        settings: Settings,
        *,
        maintainers: Sequence[str] = (),
        repo_names: Sequence[str] = (),
    ) -> Team:
        """Create a team.

        `repo_names` are full names. The team gets Read on them, since this endpoint cannot give
        more.
        """
        fields = {
            "name": settings.name,
            "description": settings.description,
            # If omitted, GitHub makes the team secret where it can, which exposes nothing.
            "privacy": None if settings.privacy == UNKNOWN_PRIVACY else settings.privacy,
            "notification_setting": settings.notification_setting,
            "parent_team_id": settings.parent_id,
            "ldap_dn": settings.ldap_dn,
            "maintainers": [*maintainers],
            "repo_names": [*repo_names],
        }
        body = {key: value for key, value in fields.items() if value}
        path = path_of("orgs", org, "teams")
        return self._transport.write_for(TeamPayload, "POST", path, body).team()

    def set_ldap_dn(self, team_id: int, ldap_dn: str) -> None:
        path = path_of("admin", "ldap", "teams", team_id, "mapping")
        self._transport.write("PATCH", path, {"ldap_dn": ldap_dn})

    def by_slug(self, org: str, slug: str) -> "TeamApi":
        return TeamApi(self._transport, path_of("orgs", org, "teams", slug))

    def by_id(self, org_id: int, team_id: int, name: str = "") -> "TeamApi":
        """Return a client for one team, addressed by id so that a rename cannot misdirect it.

        `name` is used only in error messages.
        """
        if name:
            self._transport.actions.remember_name("team", team_id, name)
        return TeamApi(self._transport, path_of("organizations", org_id, "team", team_id))

    def by_legacy_id(self, team_id: int) -> "TeamApi":
        return TeamApi(self._transport, path_of("teams", team_id))


class TeamApi:
    def __init__(self, transport: Transport, path: str) -> None:
        self._transport = transport
        self._path = path
        self._legacy = path.startswith("/teams/")

    def get(self) -> Team:
        return self.locate()[1]

    def locate(self) -> tuple[OrgPayload | None, Team]:
        """Fetch the team, and its organization if the response includes it."""
        payload = self._transport.get(self._path, TeamPayload)
        self._transport.actions.remember_name("team", payload.id, payload.name)
        return payload.organization, payload.team()

    def update(self, changes: Mapping[str, Any]) -> Team:
        """Update only the given settings. A `parent_id` of None makes it a top-level team."""
        body = {"parent_team_id" if key == "parent_id" else key: changes[key] for key in changes}
        if self._legacy and "name" not in body:
            body["name"] = self.get().name
        return self._transport.write_for(TeamPayload, "PATCH", self._path, body).team()

    def delete(self) -> None:
        self._transport.write("DELETE", self._path)

    def children(self) -> list[Team]:
        return [
            item.team() for item in self._transport.get_all(self._build_path("teams"), TeamPayload)
        ]

    def repos(self, custom_roles: Sequence[Role] = ()) -> dict[int, Role]:
        """Fetch the team's roles by repository id. Inherited ones are included, and not marked.

        Raises IncompleteReply if a role is missing, or has no name and may be in `custom_roles`.
        """
        return self.list_roles(custom_roles)[0]

    def list_roles(self, custom_roles: Sequence[Role] = ()) -> tuple[dict[int, Role], bool]:
        """Fetch the team's roles by repository id, and whether GitHub named every role."""
        path = self._build_path("repos")
        payloads = self._transport.get_all(path, RepoPayload)
        with self._transport.actions.name_request("GET", path):
            roles = {payload.id: payload.role(custom_roles) for payload in payloads}
        return roles, all(payload.role_name for payload in payloads)

    def repo_access(self, owner: str, repo: str) -> RepoPayload | None:
        """Fetch a repository with the team's direct or inherited role, or None without access."""
        try:
            path = self._build_path("repos", owner, repo)
            return self._transport.get(path, RepoPayload, accept=REPOSITORY_MEDIA_TYPE)
        except NotFound:
            return None

    def set_repo_role(self, owner: str, repo: str, role: Role) -> None:
        path = self._build_path("repos", owner, repo)
        if self._legacy and role.api_name not in _LEGACY_PERMISSIONS:
            org, team = self._fetch_org_and_team()
            path = path_of("organizations", org.id, "team", team.id, "repos", owner, repo)
        self._transport.write("PUT", path, {"permission": role.api_name})

    def remove_repo(self, owner: str, repo: str) -> None:
        self._transport.write("DELETE", self._build_path("repos", owner, repo))

    def projects(self) -> dict[str, str]:
        """Fetch the team's roles on classic projects, by project key."""
        payloads = self._transport.get_all(self._build_path("projects"), ProjectPayload)
        return {str(payload.id): payload.role() for payload in payloads}

    def project_role(self, project_id: int) -> str | None:
        try:
            return self._transport.get(
                self._build_path("projects", project_id), ProjectPayload
            ).role()
        except NotFound:
            return None

    def set_project_role(self, project_id: int, role: str) -> None:
        self._transport.write("PUT", self._build_path("projects", project_id), {"permission": role})

    def remove_project(self, project_id: int) -> None:
        self._transport.write("DELETE", self._build_path("projects", project_id))

    def members(self, role: str = "all") -> list[UserPayload]:
        """List members, including those of child teams, which only some organizations mark."""
        return self._transport.get_all(self._build_path("members"), UserPayload, role=role)

    def membership(self, login: str) -> MembershipPayload | None:
        try:
            return self._transport.get(self._build_path("memberships", login), MembershipPayload)
        except NotFound:
            return None

    def set_membership(self, login: str, role: str) -> MembershipPayload:
        path = self._build_path("memberships", login)
        return self._transport.write_for(MembershipPayload, "PUT", path, {"role": role})

    def remove_membership(self, login: str) -> None:
        self._transport.write("DELETE", self._build_path("memberships", login))

    def invitations(self) -> list[str]:
        """List the invited usernames or email addresses. Enterprise Server has no invitations."""
        payloads = self._transport.get_all(self._build_path("invitations"), _Invitation)
        return [item.login or item.email or "" for item in payloads]

    def idp_groups(self) -> list[str]:
        """List the identity provider groups linked to the team, by either kind of sync.

        If GitHub refuses the call, that kind of sync is not in use.
        """
        return self.find_idp_groups() or []

    def find_idp_groups(self) -> list[str] | None:
        """List the team's identity provider groups, or return None if GitHub omits the list."""
        synced: list[str] | None = []
        external: list[str] | None = []
        with suppress(Refused):
            if synced := self._fetch_groups(self._build_path("team-sync", "group-mappings")):
                return synced
        with suppress(Refused):
            external = self._fetch_external_groups()
        return external or (None if synced is None else external)

    def _fetch_external_groups(self) -> list[str] | None:
        """Fetch the team's external groups, trying again by slug after a 404 by id.

        GitHub documents this endpoint only by slug.
        """
        if self._path.startswith("/orgs/"):
            return self._fetch_groups(self._build_path("external-groups"))
        if not self._legacy:
            with suppress(NotFound):
                return self._fetch_groups(self._build_path("external-groups"))
        org, team = self._fetch_org_and_team()
        return self._fetch_groups(path_of("orgs", org.login, "teams", team.slug, "external-groups"))

    def _fetch_groups(self, path: str) -> list[str] | None:
        groups = self._transport.get(path, _Groups).groups
        return None if groups is None else [group.group_name for group in groups]

    def _fetch_org_and_team(self) -> tuple[OrgPayload, Team]:
        org, team = self.locate()
        if org is None:
            raise NotFound(
                f"GitHub did not say which organization has {team.name}. Refresh, then try again."
            )
        return org, team

    def _build_path(self, *segments: object) -> str:
        return self._path + path_of(*segments)
