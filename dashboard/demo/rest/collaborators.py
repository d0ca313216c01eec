"""Endpoints for a repository's collaborators, invitations and deploy keys."""

from dashboard.demo.messages import node_id

from ..messages import ApiError, Json, Reply, not_found
from ..roles import NEW_LEVELS, PAGE_NAMES, RANKS, rank, rest_name
from ..tokens import REPOS
from ..world import SimDeployKey, SimInvitation, SimRepo
from .payloads import FIXED_TIMESTAMP
from .request import RestRequest
from .routing import route


@route("PUT", "REPO/collaborators/{login}", REPOS)
def add_collaborator(request: RestRequest) -> Reply:
    repo, user, world = _require_editable_repo(request), request.user, request.world
    spelling = request.field("permission", str, "push")
    if spelling not in (*map(rest_name, RANKS), *NEW_LEVELS, *world.custom_roles) or user.bot:
        raise ApiError(422, "Validation Failed")
    role, is_member = PAGE_NAMES.get(spelling, spelling), request.access.is_member(user)
    if is_member and rank(world, role) < RANKS.get(world.base_permission, 0):
        raise ApiError(422, f"Cannot assign {user.login} permission of {role}")
    if is_member or request.adds_without_inviting or user.id in repo.collaborators:
        action = "update_member" if user.id in repo.collaborators else "add_member"
        request.note(f"repo.{action}", repo=repo.name, user=user.login)
        repo.collaborators[user.id] = role
        return Reply(204)
    invitation = SimInvitation(world.new_id(), role, inviter_id=request.viewer.user.id)
    repo.invitations.setdefault(user.id, invitation)
    return Reply(201, _render_invitation(request, user.id))


@route("DELETE", "REPO/collaborators/{login}", REPOS)
def remove_collaborator(request: RestRequest) -> Reply:
    repo = (
        request.repo
        if request.user.id == request.viewer.user.id
        else _require_editable_repo(request)
    )
    if request.world.remove_collaborator(repo, request.user):
        request.note("repo.remove_member", repo=repo.name, user=request.user.login)
    return Reply(204)


@route("GET", "REPO/invitations", REPOS)
def list_repo_invitations(request: RestRequest) -> Reply:
    invitees = list(_require_repo_admin(request).invitations)
    return request.page(invitees, lambda user_id: _render_invitation(request, user_id))


@route("DELETE", "REPO/invitations/{invitation_id}", REPOS)
def revoke_invitation(request: RestRequest) -> Reply:
    invitations, wanted = (
        _require_repo_admin(request).invitations,
        int(request.params["invitation_id"]),
    )
    for user_id, invitation in invitations.items():
        if invitation.id == wanted:
            del invitations[user_id]
            return Reply(204)
    raise not_found()


@route("GET", "REPO/keys", REPOS)
def list_deploy_keys(request: RestRequest) -> Reply:
    def render(key: SimDeployKey) -> Json:
        return {
            "id": key.id,
            "key": "ssh-ed25519 AAAA",
            "url": f"{request.show.api}/repositories/{request.repo.id}/keys/{key.id}",
            "title": key.title,
            "verified": True,
            "created_at": FIXED_TIMESTAMP,
            "read_only": key.read_only,
            "added_by": request.world.users[key.added_by].login if key.added_by else None,
        }

    return request.page(_require_repo_admin(request).deploy_keys, render)


def _require_repo_admin(request: RestRequest) -> SimRepo:
    if not request.viewer.holds("admin", request.repo):
        raise ApiError(403, "Must have admin rights to Repository.")
    return request.repo


def _require_editable_repo(request: RestRequest) -> SimRepo:
    if _require_repo_admin(request).archived:
        raise ApiError(403, "Repository was archived so is read-only.")
    return request.repo


def _render_invitation(request: RestRequest, user_id: int) -> Json:
    world, show = request.world, request.show
    invitation = request.repo.invitations[user_id]
    return {
        "id": invitation.id,
        "node_id": node_id("RI", invitation.id),
        "repository": show.repo(request.repo),
        "invitee": show.user(world.users[user_id]),
        "inviter": show.user(world.users[invitation.inviter_id or min(world.owners)]),
        "permissions": world.custom_roles.get(invitation.role, invitation.role),
        "expired": invitation.expired,
        "created_at": FIXED_TIMESTAMP,
        "url": f"{show.api}/user/repository_invitations/{invitation.id}",
        "html_url": f"{show.web}/{world.login}/{request.repo.name}/invitations",
    }
