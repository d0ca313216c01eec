"""The parts of GitHub's REST replies that are used, and their meaning as organisation data."""

from msgspec import Struct

from dashboard.org.model import Person, Project, Repo, Settings, Standing, Team
from dashboard.org.roles import PROJECT_ROLES, Role, reported_role


class Identified(Struct, frozen=True):
    id: int


class Owner(Struct, frozen=True):
    id: int = 0
    login: str = ""


class OrgPayload(Struct, frozen=True):
    id: int
    login: str
    name: str | None = None
    description: str | None = None
    # Both are missing unless an owner asks, and missing does not mean none.
    default_repository_permission: str | None = None
    members_can_create_teams: bool | None = None


class UserPayload(Struct, frozen=True):
    id: int
    login: str
    name: str | None = None
    type: str = "User"
    inherited: bool | None = None
    role: str | None = None
    role_name: str | None = None
    permissions: dict[str, bool] = {}

    def person(self, standing: Standing = Standing.MEMBER) -> Person:
        return Person(self.id, self.login, self.name or "", standing)


class TeamPayload(Struct, frozen=True):
    id: int
    node_id: str
    slug: str
    name: str
    description: str | None = None
    privacy: str = "closed"
    notification_setting: str = "notifications_enabled"
    parent: Identified | None = None
    ldap_dn: str | None = None
    type: str = "organization"
    organization: OrgPayload | None = None
    # These three describe a grant in a repository's team list, and nowhere else.
    permission: str | None = None
    permissions: dict[str, bool] = {}
    access_source: str | None = None

    def team(self) -> Team:
        settings = Settings(
            name=self.name,
            description=self.description or "",
            privacy=self.privacy,
            notification_setting=self.notification_setting,
            parent_id=self.parent.id if self.parent else None,
            ldap_dn=self.ldap_dn or "",
        )
        enterprise = self.type == "enterprise" or self.slug.startswith("ent:")
        return Team(self.id, self.node_id, self.slug, settings, enterprise)


class RepoPayload(Struct, frozen=True):
    id: int
    node_id: str
    name: str
    private: bool
    visibility: str | None = None
    archived: bool = False
    description: str | None = None
    # The team's role in a team's list, and the caller's anywhere else.
    role_name: str | None = None
    permissions: dict[str, bool] = {}
    owner: Owner | None = None

    def role(self) -> Role:
        return reported_role(self.role_name, self.permissions)

    def repo(self) -> Repo:
        return Repo(
            id=self.id,
            node_id=self.node_id,
            name=self.name,
            visibility=self.visibility or ("private" if self.private else "public"),
            archived=self.archived,
            description=self.description or "",
            viewer_role=self.role() if self.permissions else None,
        )


class ProjectPayload(Struct, frozen=True):
    id: int
    name: str
    number: int
    html_url: str
    state: str = "open"
    permissions: dict[str, bool] = {}

    def role(self) -> str:
        return next(
            (role for role in reversed(PROJECT_ROLES) if self.permissions.get(role)), "read"
        )

    def project(self) -> Project:
        closed = self.state == "closed"
        return Project(str(self.id), self.name, self.number, self.html_url, True, closed)


class MembershipPayload(Struct, frozen=True):
    state: str
    role: str
    organization: OrgPayload | None = None
    user: UserPayload | None = None
    # Only for an organization membership. Each is None where GitHub does not say.
    direct_membership: bool | None = None
    # Slugs, such as "ent:platform".
    enterprise_teams_providing_indirect_membership: tuple[str, ...] | None = None
