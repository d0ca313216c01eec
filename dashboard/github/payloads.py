"""Structs for GitHub's REST responses, and their conversion to the organization model."""

from collections.abc import Iterable, Mapping

from msgspec import UNSET, Struct, UnsetType

from dashboard.github.errors import IncompleteReply
from dashboard.org.model import UNKNOWN_PRIVACY, Person, Project, Repo, Settings, Standing, Team
from dashboard.org.roles import API_SPELLINGS, PROJECT_ROLES, Role, reported_role


def parse_role(
    name: str | None, flags: Mapping[str, bool], custom_roles: Iterable[Role] = ()
) -> Role | None:
    """Return the role that a response reports, or None if it is missing or ambiguous.

    Without a name, a flag settles the role only if every higher flag is there and false,
    and none of `custom_roles` has the same flags.
    """
    if name:
        return reported_role(name, flags)
    for flag in reversed(API_SPELLINGS.values()):
        if flags.get(flag) is not False:
            role = reported_role(None, flags) if flag in flags else None
            return None if role and any(x.base == role.name for x in custom_roles) else role
    return None


def _list_missing(**fields: object) -> tuple[str, ...]:
    return tuple(name for name, value in fields.items() if value is UNSET)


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
    # GitHub sends these two only to owners, so None means unknown.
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
    privacy: str | UnsetType = UNSET
    notification_setting: str | UnsetType = UNSET
    parent: Identified | UnsetType | None = UNSET
    ldap_dn: str | None = None
    type: str = "organization"
    organization: OrgPayload | None = None
    # These three describe the team's access, and apply only in a repository's team list.
    permission: str | None = None
    permissions: dict[str, bool] = {}
    access_source: str | None = None

    def team(self) -> Team:
        # A secret team cannot be nested.
        privacy = self.privacy or ("closed" if self.parent else UNSET)
        unreported = _list_missing(
            privacy=privacy, notification_setting=self.notification_setting, parent_id=self.parent
        )
        settings = Settings(
            name=self.name,
            description=self.description or "",
            privacy=privacy or UNKNOWN_PRIVACY,
            notification_setting=self.notification_setting or "notifications_enabled",
            parent_id=self.parent.id if self.parent else None,
            ldap_dn=self.ldap_dn or "",
        )
        enterprise = self.type == "enterprise" or self.slug.startswith("ent:")
        return Team(self.id, self.node_id, self.slug, settings, enterprise, unreported=unreported)


class RepoPayload(Struct, frozen=True):
    id: int
    node_id: str
    name: str
    private: bool
    visibility: str | None = None
    archived: bool | None = None
    description: str | None = None
    # The team's role in a team's list, and the caller's anywhere else.
    role_name: str | None = None
    permissions: dict[str, bool] = {}
    owner: Owner | None = None

    def role(self, custom_roles: Iterable[Role] = ()) -> Role:
        """Return the role on this repository. Raise IncompleteReply if GitHub omitted it."""
        if role := parse_role(self.role_name, self.permissions, custom_roles):
            return role
        raise IncompleteReply(
            f"GitHub did not say which role the team has on {self.name}. Check it on GitHub."
        )

    def repo(self) -> Repo:
        # A private repository may be internal, which every member of the enterprise can read.
        visibility = self.visibility or (UNSET if self.private else "public")
        archived = UNSET if self.archived is None else self.archived
        # These two flags decide what the viewer may do, and GitHub may leave out the rest.
        has_role = self.permissions.keys() >= {"admin", "push"}
        return Repo(
            id=self.id,
            node_id=self.node_id,
            name=self.name,
            visibility=visibility or "private",
            archived=bool(archived),
            description=self.description or "",
            viewer_role=reported_role(self.role_name, self.permissions) if has_role else None,
            unreported=_list_missing(visibility=visibility, archived=archived),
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
