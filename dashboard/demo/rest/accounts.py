"""Endpoints for user profiles, and for the signed-in user's organizations and teams."""

from ..messages import ApiError, Reply, not_found
from ..tokens import LIST_ORGS, READ_TEAMS
from ..world import User
from .request import RestRequest
from .routing import route


@route("GET", "/user")
def get_self(request: RestRequest) -> Reply:
    return Reply(body=request.show.own_profile(request.viewer.user))


@route("GET", "/users/{login}")
def get_user(request: RestRequest) -> Reply:
    show = request.show
    if request.is_org(request.params["login"]):
        return Reply(body=show.profile(show.org_account(), request.world.name))
    return get_user_by_id(request)


@route("GET", "/user/{account_id}")
def get_user_by_id(request: RestRequest) -> Reply:
    user, show = request.user, request.show
    account = show.user(user) | ({"type": "Bot"} if user.bot else {})
    return Reply(body=show.profile(account, user.name))


@route("GET", "/user/orgs", LIST_ORGS)
def list_own_orgs(request: RestRequest) -> Reply:
    listed = request.viewer.is_member and not request.viewer.token.fine_grained
    return _hide_if_sso_blocked(request, request.page([request.show.org()] if listed else [], dict))


@route("GET", "/user/teams", READ_TEAMS)
def list_own_teams(request: RestRequest) -> Reply:
    viewer = request.viewer
    teams = [team for team in viewer.teams if viewer.user.id in team.members]
    return _hide_if_sso_blocked(request, request.page(teams, request.show.full_team))


@route("GET", "/user/memberships/orgs/{org}", READ_TEAMS)
def get_own_membership(request: RestRequest) -> Reply:
    return _build_membership_reply(request, request.viewer.user)


@route("GET", "ORG/memberships/{login}", READ_TEAMS)
def get_membership(request: RestRequest) -> Reply:
    if not request.viewer.is_member:
        raise ApiError(403, "You must be a member of the organization to see its memberships.")
    return _build_membership_reply(request, request.user)


def _build_membership_reply(request: RestRequest, user: User) -> Reply:
    is_member = request.access.is_member(user)
    if not is_member and (request.site.ghes or user.id not in request.world.invitees()):
        raise not_found()
    org = request.show.org()
    membership = {
        "state": "active" if is_member else "pending",
        "role": "admin" if user.id in request.world.owners else "member",
        "url": f"{org['url']}/memberships/{user.login}",
        "organization_url": org["url"],
        "organization": org,
        "user": request.show.user(user),
    }
    if request.site.ghes:
        return Reply(body=membership)
    sources = {
        "direct_membership": user.id not in request.world.indirect_members,
        "enterprise_teams_providing_indirect_membership": [
            team.slug for team in request.access.list_enterprise_teams(user)
        ],
    }
    return Reply(body=membership | sources)


def _hide_if_sso_blocked(request: RestRequest, reply: Reply) -> Reply:
    """Empty the list if the token needs SSO. As on GitHub, only a header says so."""
    if not (request.viewer.token.sso_blocked and request.viewer.is_member):
        return reply
    partial = f"partial-results; organizations={request.world.id}"
    return Reply(body=[], headers={"X-GitHub-SSO": partial})
