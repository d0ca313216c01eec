"""Endpoints to list, create, update and delete teams."""

from ..messages import ApiError, Reply, invalid, not_found
from ..roles import PAGE_NAMES
from ..tokens import READ_TEAMS, WRITE_TEAMS
from ..world import SimRepo, SimTeam, User
from .request import RestRequest
from .routing import route

PRIVACIES = ("secret", "closed")
NOTIFICATION_SETTINGS = ("notifications_enabled", "notifications_disabled")
MAX_NAME_LENGTH = 255


@route("GET", "ORG/teams", READ_TEAMS)
def list_teams(request: RestRequest) -> Reply:
    if not request.viewer.is_member:
        raise ApiError(403, "You must be a member of the organization to list its teams.")
    teams = request.viewer.teams
    kind = request.option("team_type", ("all", "enterprise", "organization"))
    if kind != "all" and not request.site.ghes:
        teams = [team for team in teams if team.enterprise == (kind == "enterprise")]
    return request.page(teams, request.show.team)


@route("GET", "TEAM", READ_TEAMS)
def get_team(request: RestRequest) -> Reply:
    return Reply(body=request.show.full_team(request.team))


@route("GET", "TEAM/teams", READ_TEAMS)
def list_children(request: RestRequest) -> Reply:
    return request.page(request.access.children(request.team), request.show.team)


@route("POST", "ORG/teams", WRITE_TEAMS)
def create_team(request: RestRequest) -> Reply:
    if not request.viewer.can_create_teams:
        raise ApiError(403, "You are not allowed to create teams in this organization.")
    name = _validate_name(request, None)
    parent = _validate_parent(request, None)
    privacy = request.choice("privacy", PRIVACIES, "closed" if parent else "secret")
    _check_secrecy(privacy, is_child=parent is not None, is_parent=False)
    notifications = request.choice(
        "notification_setting", NOTIFICATION_SETTINGS, NOTIFICATION_SETTINGS[0]
    )
    description = _parse_description(request, None)
    ldap_dn = request.field("ldap_dn", str, "") if request.site.ghes else ""
    maintainers = [
        _validate_maintainer(request, str(x)) for x in request.field("maintainers", list, [])
    ]
    repos = [_validate_initial_repo(request, str(x)) for x in request.field("repo_names", list, [])]
    role = PAGE_NAMES[request.choice("permission", PAGE_NAMES, "pull")]

    team = request.world.add_team(name)
    team.description, team.privacy, team.notification_setting = description, privacy, notifications
    team.ldap_dn = ldap_dn or None
    team.members = {user.id: "maintainer" for user in (request.viewer.user, *maintainers)}
    team.repos = {repo.id: role for repo in repos}
    team.pending_404s = request.quirks.new_team_404s
    if parent and not request.quirks.create_ignores_parent:
        team.parent_id = parent.id
    request.note("team.create", team=team.slug)
    return Reply(201, request.show.full_team(team), {"Location": request.show.team_url(team)})


@route("PATCH", "TEAM", WRITE_TEAMS)
def update_team(request: RestRequest) -> Reply:
    team = require_maintained_team(request)
    renaming = "name" in request.body or request.is_legacy
    name = _validate_name(request, team) if renaming else team.name
    parent_id = team.parent_id
    if request.body.get("parent_team_id", parent_id) != parent_id:
        parent = _validate_parent(request, team)
        parent_id = parent.id if parent else None
    privacy = request.choice("privacy", PRIVACIES, team.privacy)
    is_parent = bool(request.access.children(team))
    _check_secrecy(privacy, is_child=parent_id is not None, is_parent=is_parent)
    notifications = request.choice(
        "notification_setting", NOTIFICATION_SETTINGS, team.notification_setting
    )
    description = _parse_description(request, team.description)

    if name != team.name:
        request.world.rename_team(team, name)
        request.note("team.rename", team=team.slug)
    team.description, team.privacy, team.notification_setting = description, privacy, notifications
    if not request.quirks.update_ignores_parent:
        team.parent_id = parent_id
    return Reply(body=request.show.full_team(team))


@route("DELETE", "TEAM", WRITE_TEAMS)
def delete_team(request: RestRequest) -> Reply:
    team = require_maintained_team(request)
    if request.access.children(team) and not request.viewer.is_owner:
        raise ApiError(403, "Only organization owners can delete a team that has child teams.")
    request.world.delete_team(team)
    request.note("team.destroy", team=team.slug)
    return Reply(204)


@route("PATCH", "/admin/ldap/teams/{team_id}/mapping", WRITE_TEAMS, only="ghes")
def map_to_ldap(request: RestRequest) -> Reply:
    # GitHub asks for a site administrator. Owners stand in for one.
    if not request.viewer.is_owner:
        raise not_found()
    if "ldap_dn" not in request.body:
        raise invalid("ldap_dn", code="missing_field")
    request.team.ldap_dn = request.field("ldap_dn", str, "") or None
    return Reply(body=request.show.team(request.team) | request.show.ldap_mapping(request.team))


def require_org_team(request: RestRequest) -> SimTeam:
    """Return the requested team, or raise 422 if it is an enterprise team."""
    if request.team.enterprise:
        raise ApiError(422, "This operation is not supported for enterprise teams.")
    return request.team


def require_maintained_team(request: RestRequest) -> SimTeam:
    """Return the requested team, or raise 403 unless the caller maintains it."""
    team = require_org_team(request)
    if not request.viewer.maintains(team):
        raise ApiError(403, "You must be an organization owner or a maintainer of this team.")
    return team


def _validate_name(request: RestRequest, team: SimTeam | None) -> str:
    name = request.field("name", str, "").strip()
    if not name:
        raise invalid("name", code="missing_field")
    if len(name) > MAX_NAME_LENGTH:
        message = f"name is too long (maximum is {MAX_NAME_LENGTH} characters)"
        raise invalid("name", message, code="custom")
    if any(t.name.lower() == name.lower() for t in request.world.teams.values() if t is not team):
        raise invalid("data", "Name must be unique for this org", code="unprocessable")
    return name


def _parse_description(request: RestRequest, current: str | None) -> str | None:
    if request.body.get("description", current) is None:
        return None
    return request.field("description", str, current or "")


def _validate_parent(request: RestRequest, team: SimTeam | None) -> SimTeam | None:
    if request.body.get("parent_team_id") is None:
        return None
    parent = request.world.teams.get(request.field("parent_team_id", int, 0))
    if parent is None or not request.viewer.sees_team(parent):
        raise invalid("parent_team_id", "Parent team does not exist")
    if parent.privacy == "secret" or parent.enterprise:
        kind = "an enterprise" if parent.enterprise else "a secret"
        raise invalid("parent_team_id", f"Parent team can't be {kind} team", code="custom")
    if any(above is team for above in request.access.lineage(parent)):
        message = "Parent team can't be the team itself or one of its descendants"
        raise invalid("parent_team_id", message, code="custom")
    if not request.viewer.maintains(parent):
        raise ApiError(403, "You must be an organization owner or a maintainer of the parent team.")
    return parent


def _check_secrecy(privacy: str, *, is_child: bool, is_parent: bool) -> None:
    """Raise 422 if a secret team would have a parent or a child team."""
    if privacy == "secret" and (is_child or is_parent):
        message = f"Visibility can't be secret for a {'child' if is_child else 'parent'} team"
        raise invalid("data", message, code="unprocessable")


def _validate_maintainer(request: RestRequest, login: str) -> User:
    try:
        user = request.world.user(login)
    except KeyError:
        user = None
    if user is None or not request.access.is_member(user):
        raise invalid("maintainers", f"{login} is not a member of the organization")
    request.call.reached.add(user.id)
    return user


def _validate_initial_repo(request: RestRequest, full_name: str) -> SimRepo:
    owner, _, name = full_name.partition("/")
    try:
        repo = request.world.repo(name) if request.is_org(owner) else None
    except KeyError:
        repo = None
    if repo is None or repo.archived or not request.viewer.holds("admin", repo):
        raise invalid("repo_names", f"{full_name} can't be added to the team")
    return repo
