"""Fetches members, roles and collaborators in bulk, through GraphQL."""

from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import msgspec
from msgspec import Struct

from dashboard.github import queries
from dashboard.github.errors import QueryFailed, said
from dashboard.github.nodes import read_nodes
from dashboard.github.paging import MAX_PAGES
from dashboard.github.query_replies import QueryError, wording
from dashboard.github.transport import Transport
from dashboard.org.model import Person, Repo, Standing, Team
from dashboard.org.roles import ADMIN, READ, Role, built_in_role

T = TypeVar("T")


class TeamContents(Struct, frozen=True):
    """A team's direct members, and its roles by repository id, which may include inherited ones."""

    members: dict[Person, str]
    roles: dict[int, Role]
    viewer_administers: bool


class _CamelCaseStruct(Struct, rename="camel"):
    pass


class _User(_CamelCaseStruct):
    database_id: int
    login: str
    name: str | None = None

    def person(self, standing: Standing) -> Person:
        return Person(self.database_id, self.login, self.name or "", standing)


class _DatabaseId(_CamelCaseStruct):
    database_id: int


class _Edges(Struct, Generic[T]):
    edges: list[T]


class _Member(Struct):
    role: str
    node: _User


class _PermissionEdge(Struct, Generic[T]):
    permission: str
    node: T

    def role(self) -> Role:
        # An unknown role keeps its name. Only REST can tell how strong it is.
        return built_in_role(self.permission) or Role(self.permission.lower(), READ.name)


class _Team(_CamelCaseStruct):
    viewer_can_administer: bool
    members: _Edges[_Member]
    repositories: _Edges[_PermissionEdge[_DatabaseId]]


class _TeamMembers(Struct):
    members: _Edges[_Member]


class _RepoCollaborators(Struct):
    collaborators: _Edges[_PermissionEdge[_User]]


class _Source(_CamelCaseStruct):
    source: dict[str, str]
    role_name: str | None = None
    permission: str = ""

    @property
    def is_admin(self) -> bool:
        return (self.role_name or self.permission).lower() == ADMIN.name


class _Collaborator(_CamelCaseStruct):
    node: _DatabaseId
    permission_sources: list[_Source] | None = None


class _Sources(Struct):
    collaborators: _Edges[_Collaborator] | None = None


class _SourcesResponse(Struct):
    node: _Sources | None = None


class _InviteeNode(Struct):
    login: str


class _InvitationNode(Struct):
    email: str | None = None
    invitee: _InviteeNode | None = None


class _Invitations(Struct):
    nodes: list[_InvitationNode]


class _TeamInvitations(Struct):
    invitations: _Invitations


class _Creator(_CamelCaseStruct):
    viewer_can_create_teams: bool


class _CanCreate(Struct):
    organization: _Creator | None = None


class _EdgePageInfo(_CamelCaseStruct):
    has_next_page: bool
    end_cursor: str | None


class _Page(_CamelCaseStruct):
    page_info: _EdgePageInfo
    edges: list[Any]


class _Listing(Struct):
    organization: dict[str, Any] | None = None


class _LdapTeamEdge(Struct):
    node: _DatabaseId


class BatchesApi:
    """Bulk GraphQL reads. Results are keyed by numeric id, and omit incomplete items."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def team_contents(
        self, teams: Sequence[Team], *, retry: bool = True
    ) -> dict[int, TeamContents]:
        return {
            team_id: TeamContents(
                members={
                    edge.node.person(Standing.MEMBER): edge.role.lower()
                    for edge in node.members.edges
                },
                roles={edge.node.database_id: edge.role() for edge in node.repositories.edges},
                viewer_administers=node.viewer_can_administer,
            )
            for team_id, node in self._fetch_nodes(
                queries.TEAM_CONTENTS, teams, _Team, retry
            ).items()
        }

    def direct_role(self, team: Team, person: Person, *, retry: bool = True) -> str | None:
        """Return a person's role in a team, or None if they are not a direct member."""
        query, ids = queries.DIRECT_MEMBERS_LIKE, [team.node_id]
        self._transport.actions.remember_nodes([team])
        nodes = read_nodes(
            self._transport, query, ids, _TeamMembers, retry=retry, login=person.login
        )
        if team.node_id not in nodes:
            raise QueryFailed(f"GitHub did not return the members of {team.name}. Try again.")
        edges = nodes[team.node_id].members.edges
        return next(
            (edge.role.lower() for edge in edges if edge.node.database_id == person.id), None
        )

    def invitations(
        self, teams: Sequence[Team], *, retry: bool = True
    ) -> dict[int, tuple[str, ...]]:
        return {
            team_id: tuple(
                item.invitee.login if item.invitee else item.email or ""
                for item in node.invitations.nodes
            )
            for team_id, node in self._fetch_nodes(
                queries.TEAM_INVITATIONS, teams, _TeamInvitations, retry
            ).items()
        }

    def collaborators(
        self, repos: Sequence[Repo], *, retry: bool = True
    ) -> dict[int, dict[Person, Role]]:
        return {
            repo_id: {
                edge.node.person(Standing.OUTSIDE): edge.role() for edge in node.collaborators.edges
            }
            for repo_id, node in self._fetch_nodes(
                queries.COLLABORATORS, repos, _RepoCollaborators, retry
            ).items()
        }

    def individual_role(self, repo: Repo, person: Person) -> str | None:
        """Return the name of a collaborator's direct role, or None if GitHub does not report it.

        This works even if they have a stronger role from another source.
        """
        self._transport.actions.remember_nodes([repo])
        data, _ = self._transport.query(
            queries.INDIVIDUAL_ROLE_RECENT,
            _SourcesResponse,
            retry=False,
            id=repo.node_id,
            login=person.login,
        )
        edges = data.node.collaborators.edges if data.node and data.node.collaborators else []
        sources = [
            source
            for edge in edges
            if edge.node.database_id == person.id
            for source in edge.permission_sources or ()
            if source.source.get("__typename") == "Repository"
        ]
        # An owner may get an extra Repository source with admin, just for being an owner. The query
        # returns only direct collaborators, so if no source is lower, their direct role is admin.
        if lower := [source for source in sources if not source.is_admin]:
            return lower[0].role_name
        return ADMIN.name if sources else None

    def people(self, org: str) -> list[Person]:
        """List the organization's owners and members."""
        return [
            edge.node.person(Standing.OWNER if edge.role == "ADMIN" else Standing.MEMBER)
            for edge in self._fetch_all_edges(queries.PEOPLE, org, _Member)
        ]

    def ldap_mapped(self, org: str) -> set[int]:
        """Return the ids of the teams whose members come from LDAP."""
        return {
            edge.node.database_id
            for edge in self._fetch_all_edges(queries.LDAP_TEAMS, org, _LdapTeamEdge)
        }

    def can_create_teams(self, org: str) -> bool:
        data, _ = self._transport.query(queries.CAN_CREATE_TEAMS, _CanCreate, login=org)
        return data.organization is None or data.organization.viewer_can_create_teams

    def _fetch_all_edges(self, document: str, org: str, shape: type[T]) -> list[T]:
        """Fetch every page of one of an organization's lists. Raise if any of it is missing."""
        edges: list[T] = []
        after = None
        errors: list[QueryError] = []
        for _ in range(MAX_PAGES):
            data, errors = self._transport.query(document, _Listing, login=org, after=after)
            if errors or not data.organization:
                break
            try:
                (page,) = (msgspec.convert(value, _Page) for value in data.organization.values())
                edges += msgspec.convert(page.edges, list[shape])  # type: ignore[valid-type]
            except (ValueError, msgspec.ValidationError):
                break
            if not page.page_info.has_next_page:
                return edges
            if page.page_info.end_cursor in (None, after):
                break
            after = page.page_info.end_cursor
        detail = wording(errors)
        with self._transport.actions.name_query(document, {"login": org}):
            raise QueryFailed(
                f"GitHub did not return the whole list. {said(detail)}".strip(), detail
            )

    def _fetch_nodes(
        self, query: queries.NodeQuery, items: Sequence[Team | Repo], shape: type[T], retry: bool
    ) -> dict[int, T]:
        self._transport.actions.remember_nodes(items)
        nodes = read_nodes(
            self._transport, query, [item.node_id for item in items], shape, retry=retry
        )
        return {item.id: nodes[item.node_id] for item in items if item.node_id in nodes}
