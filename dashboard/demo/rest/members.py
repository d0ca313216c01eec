"""Endpoints for a team's members, invitations and identity provider groups."""

from ..messages import ApiError, Json, Reply, invalid, not_found
from ..tokens import READ_TEAMS, WRITE_TEAMS
from ..world import SimTeam, User
from .payloads import FIXED_TIMESTAMP
from .request import RestRequest
from .routing import route
from .teams import require_maintained_team, require_org_team


@route("GET", "TEAM/members", READ_TEAMS)
def list_members(request: RestRequest) -> Reply:
    team, access = request.team, request.access
    wanted = request.option("role", ("all", "member", "maintainer"))
    ids = [i for i in access.member_ids(team) if wanted in ("all", access.membership_role(team, i))]

    def render(user_id: int) -> Json:
        member = request.show.user(request.world.users[user_id])
        if request.quirks.members_show_inherited:
            member["role"] = access.membership_role(team, user_id)
            member["inherited"] = user_id not in team.members
        return member

    return request.page(sorted(ids), render)


@route("GET", "TEAM/memberships/{login}", READ_TEAMS)
def get_membership(request: RestRequest) -> Reply:
    return _build_membership_reply(request, request.team, request.user)


@route("PUT", "TEAM/memberships/{login}", WRITE_TEAMS)
def set_membership(request: RestRequest) -> Reply:
    team = _require_editable_members(request)
    if request.is_org(request.params["login"]):
        message = "Cannot add an organization as a member."
        raise invalid("user", message, code="org", resource="TeamMember")
    user = request.user
    if user.bot:
        raise invalid("user", resource="TeamMember")
    role = request.choice("role", ("member", "maintainer"), "member")
    is_member = request.access.is_member(user)
    if not (is_member or request.viewer.is_owner):
        message = "User isn't a member of this organization. Please invite them first."
        raise invalid("user", message, code="unaffiliated", resource="TeamMember")
    if is_member or request.adds_without_inviting:
        request.world.members.add(user.id)
        team.invited.pop(user.id, None)
        changed = "promote_maintainer" if role == "maintainer" else "demote_maintainer"
        request.note(
            f"team.{changed if user.id in team.members else 'add_member'}",
            team=team.slug,
            user=user.login,
        )
        team.members[user.id] = role
    else:
        if user.id not in request.world.invitees():
            request.world.inviters[user.id] = request.viewer.user.id
        team.invited[user.id] = role
    return _build_membership_reply(request, team, user)


@route("DELETE", "TEAM/memberships/{login}", WRITE_TEAMS)
def remove_membership(request: RestRequest) -> Reply:
    team = _require_editable_members(request)
    if team.members.pop(request.user.id, None):
        request.note("team.remove_member", team=team.slug, user=request.user.login)
    team.invited.pop(request.user.id, None)
    return Reply(204)


@route("GET", "TEAM/invitations", READ_TEAMS, only="cloud")
def list_invitations(request: RestRequest) -> Reply:
    invitees = request.viewer.invitees(require_org_team(request))
    return request.page(invitees, request.show.invitation)


@route("GET", "TEAM/team-sync/group-mappings", READ_TEAMS, only="cloud")
def list_synced_groups(request: RestRequest) -> Reply:
    team = require_maintained_team(request)
    group = {"group_id": str(team.id), "group_name": team.idp_group, "group_description": ""}
    return Reply(body={"groups": [group] if team.idp_group else []})


@route("GET", "TEAM/external-groups", READ_TEAMS)
def list_external_groups(request: RestRequest) -> Reply:
    team = require_maintained_team(request)
    if not (request.site.ghes or request.world.managed_users):
        raise ApiError(400, "This organization is not part of an externally managed enterprise.")
    group = {"group_id": team.id, "group_name": team.idp_group, "updated_at": FIXED_TIMESTAMP}
    return Reply(body={"groups": [group] if team.idp_group else []})


def _require_editable_members(request: RestRequest) -> SimTeam:
    team = require_maintained_team(request)
    if team.idp_group:
        raise ApiError(403, "This team's members are synchronized with an identity provider.")
    if team.ldap_dn and request.site.ghes:
        raise ApiError(403, "This team's members are synchronized with an LDAP group.")
    return team


def _build_membership_reply(request: RestRequest, team: SimTeam, user: User) -> Reply:
    if user.id in request.access.member_ids(team):
        state, role = "active", request.access.membership_role(team, user.id)
    elif user in request.viewer.invitees(team):
        state, role = "pending", team.invited[user.id]
    else:
        raise not_found()
    url = f"{request.show.team_url(team)}/memberships/{user.login}"
    return Reply(body={"state": state, "role": role, "url": url})
