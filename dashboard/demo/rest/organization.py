"""Endpoints for the organization's settings, members and roles."""

from ..messages import ApiError, Json, Reply, not_found
from ..tokens import ADMIN_ORG, WRITE_TEAMS
from ..world import OrganizationRole, SimTeam
from .payloads import TIMESTAMPS
from .request import RestRequest
from .routing import route


@route("GET", "ORG")
def get_org(request: RestRequest) -> Reply:
    org = request.show.full_org()
    if request.viewer.is_owner and request.viewer.token.allows(ADMIN_ORG):
        org["default_repository_permission"] = request.world.base_permission
        org["members_can_create_teams"] = request.world.members_can_create_teams
    return Reply(body=org)


@route("GET", "ORG/members")
def list_members(request: RestRequest) -> Reply:
    world = request.world
    by_role = {
        "all": world.members | world.owners,
        "admin": world.owners,
        "member": world.members - world.owners,
    }
    ids = by_role[request.option("role", list(by_role))]
    # A non-member sees only public members, and no simulated membership is public.
    visible = sorted(ids) if request.viewer.is_member else []
    return request.page(visible, lambda user_id: request.show.user(world.users[user_id]))


@route("DELETE", "ORG/memberships/{login}", ADMIN_ORG)
def remove_membership(request: RestRequest) -> Reply:
    world, user = request.world, request.user
    if not request.viewer.is_owner:
        raise ApiError(403, "You must be an admin to remove an organization membership.")
    if world.owners == {user.id}:
        raise ApiError(403, "You can't remove the last owner of an organization.")
    if request.access.is_member(user) and request.access.list_enterprise_teams(user):
        if user.id in world.indirect_members:
            raise ApiError(403, "Forbidden")
        # Only the direct membership is removed.
        world.indirect_members.add(user.id)
        world.owners.discard(user.id)
    elif request.access.is_member(user):
        world.remove_member(user)
    elif user.id not in world.invitees():
        raise not_found()
    world.cancel_invitation(user.id)
    return Reply(204)


@route("GET", "ORG/invitations", ADMIN_ORG, only="cloud")
def list_org_invitations(request: RestRequest) -> Reply:
    if not request.viewer.is_owner:
        raise not_found()
    invitees = [request.world.users[key] for key in sorted(request.world.invitees())]
    return request.page(invitees, request.show.invitation)


@route("GET", "ORG/custom-repository-roles", WRITE_TEAMS)
def list_custom_roles(request: RestRequest) -> Reply:
    viewer, world = request.viewer, request.world
    if not (viewer.is_owner or any(viewer.holds("admin", repo) for repo in world.repos.values())):
        raise not_found()
    roles = [
        _render_role(request, number, name, base)
        for number, (name, base) in enumerate(world.custom_roles.items(), 1)
    ]
    return Reply(body={"total_count": len(roles), "custom_roles": roles})


@route("GET", "ORG/organization-roles", ADMIN_ORG)
def list_organization_roles(request: RestRequest) -> Reply:
    if not request.viewer.is_owner:
        raise not_found()
    roles = [
        _render_role(request, role.id, role.name, role.base_role)
        | {"source": _describe_role_source(role)}
        for role in request.world.organization_roles.values()
    ]
    return Reply(body={"total_count": len(roles), "roles": roles})


@route("GET", "ORG/organization-roles/{role_id}/teams", ADMIN_ORG)
def list_role_teams(request: RestRequest) -> Reply:
    role = _get_requested_role(request)
    direct = _list_teams_with_role(request, role)
    indirect = {below.id for team in direct for below in request.access.descendants(team)}

    def render(team_id: int) -> Json:
        assignment = _describe_assignment(team_id in role.teams, team_id in indirect)
        return request.show.team(request.world.teams[team_id]) | {"assignment": assignment}

    return request.page(sorted({team.id for team in direct} | indirect), render)


@route("GET", "ORG/organization-roles/{role_id}/users", ADMIN_ORG)
def list_role_users(request: RestRequest) -> Reply:
    role = _get_requested_role(request)
    through: dict[int, list[SimTeam]] = {user_id: [] for user_id in role.users}
    for team in _list_teams_with_role(request, role):
        for user_id in request.access.member_ids(team):
            through.setdefault(user_id, []).append(team)

    def render(user_id: int) -> Json:
        return request.show.user(request.world.users[user_id]) | {
            "assignment": _describe_assignment(user_id in role.users, bool(through[user_id])),
            "inherited_from": [request.show.team_without_parent(team) for team in through[user_id]],
        }

    return request.page(sorted(through), render)


def _get_requested_role(request: RestRequest) -> OrganizationRole:
    role = request.world.organization_roles.get(int(request.params["role_id"]))
    if role is None or not request.viewer.is_owner:
        raise not_found()
    return role


def _list_teams_with_role(request: RestRequest, role: OrganizationRole) -> list[SimTeam]:
    return [team for team in request.access.teams if team.id in role.teams]


def _describe_assignment(direct: bool, indirect: bool) -> str:
    """Return GitHub's word for holding an organization role directly, through a team, or both."""
    if direct and indirect:
        return "mixed"
    return "direct" if direct else "indirect"


def _describe_role_source(role: OrganizationRole) -> str:
    """Return whether GitHub calls an organization role predefined or the organization's own."""
    predefined = role.name == "security_manager" or role.name.startswith("all_repo_")
    return "Predefined" if predefined else "Organization"


def _render_role(request: RestRequest, number: int, name: str, base_role: str | None) -> Json:
    return {
        "id": number,
        "name": name,
        "description": None,
        **({"base_role": base_role} if base_role else {}),
        "permissions": [],
        "organization": request.show.org_account(),
        **TIMESTAMPS,
    }
