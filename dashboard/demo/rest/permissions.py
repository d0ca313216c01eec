"""The endpoint that reports one person's role on one repository."""

from ..messages import ApiError, Reply
from ..roles import permission_flags
from ..tokens import REPOS
from .request import RestRequest
from .routing import route

# The older `permission` field knows only these levels. Strongest first, by their flags.
LEGACY_LEVELS = {"admin": "admin", "push": "write", "pull": "read"}


@route("GET", "REPO/collaborators/{login}/permission", REPOS)
def get_permission(request: RestRequest) -> Reply:
    repo = request.repo
    if not request.viewer.can_list_collaborators(repo):
        raise ApiError(403, "Must have push access to view collaborator permission.")
    user = request.user
    open_to_them = not repo.private or (
        repo.visibility == "internal" and request.access.is_member(user)
    )
    role = request.access.user_role(user, repo) or ("read" if open_to_them else "")
    flags = permission_flags(request.world, role or None)
    return Reply(
        body={
            "permission": next((old for flag, old in LEGACY_LEVELS.items() if flags[flag]), "none"),
            "role_name": role,
            "user": request.show.user(user) | {"role_name": role, "permissions": flags},
        }
    )
