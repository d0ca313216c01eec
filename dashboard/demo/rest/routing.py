"""Routes a REST call to its handler, and checks the token's scopes."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import urlencode

from ..messages import REST_PREFIX, ApiError, Call, Reply, not_found
from ..tokens import NOT_ACCESSIBLE, SSO_REQUIRED
from ..viewer import SimViewer
from .request import RestRequest

Handler = Callable[[RestRequest], Reply]

# A route that starts with one of these keys is served at each of the key's URL forms.
ADDRESS_FORMS = {
    "ORG": ("/orgs/{org}", "/organizations/{org_id}"),
    "TEAM": (
        "/orgs/{org}/teams/{slug}",
        "/organizations/{org_id}/team/{team_id}",
        "/teams/{team_id}",
    ),
    "REPO": ("/repos/{owner}/{repo}", "/repositories/{repo_id}"),
}
LEGACY_HEADERS = {
    "Deprecation": "Sat, 01 Feb 2020 00:00:00 GMT",
    "Sunset": "Mon, 01 Feb 2021 00:00:00 GMT",
}


@dataclass(frozen=True)
class RestRoute:
    method: str
    pattern: re.Pattern[str]
    handler: Handler
    scopes: tuple[str, ...]
    only: str | None


ROUTES: list[RestRoute] = []


def route(
    method: str, template: str, scopes: tuple[str, ...] = (), *, only: str | None = None
) -> Callable[[Handler], Handler]:
    """Register a handler. A token needs any one of `scopes`. `only` is "cloud" or "ghes"."""

    def register(handler: Handler) -> Handler:
        head, slash, tail = template.partition("/")
        for form in ADDRESS_FORMS.get(head, (head,)):
            pattern = re.sub(r"\{(\w+)\}", _build_capture_group, form + slash + tail)
            ROUTES.append(RestRoute(method, re.compile(pattern), handler, scopes, only))
        return handler

    return register


def _build_capture_group(placeholder: re.Match[str]) -> str:
    """Turn a `{name}` in a URL template into a named group of a regular expression."""
    name = placeholder[1]
    return f"(?P<{name}>[0-9]+)" if name.endswith("_id") else f"(?P<{name}>[^/]+)"


def answer(viewer: SimViewer, call: Call) -> Reply:
    """Run the handler whose route matches a REST call, or raise 404."""
    product = "ghes" if viewer.site.ghes else "cloud"
    for candidate in ROUTES:
        offered = candidate.method == call.method and candidate.only in (None, product)
        if offered and (match := candidate.pattern.fullmatch(call.path)):
            return _run_handler(candidate, RestRequest(viewer, call, match.groupdict()))
    raise not_found()


def get_endpoint_name(call: Call) -> str:
    """Return a name that is the same for all calls to one operation, in any URL form."""
    for candidate in ROUTES:
        if candidate.method == call.method and candidate.pattern.fullmatch(call.path):
            return f"{call.method} {candidate.handler.__module__}.{candidate.handler.__name__}"
    return f"{call.method} {call.path}"


def _run_handler(found: RestRoute, request: RestRequest) -> Reply:
    """Check a request's organization and token scopes, then run its route's handler."""
    try:
        _check_organization(request)
        _check_scopes(found, request)
        _redirect_former_name(request)
        reply = found.handler(request)
    except ApiError as error:
        reply = error.reply
    if not request.viewer.token.fine_grained:
        reply.headers["X-Accepted-OAuth-Scopes"] = ", ".join(found.scopes)
    if request.is_legacy:
        reply.headers |= LEGACY_HEADERS
    return reply


def _check_organization(request: RestRequest) -> None:
    """Raise 404 if the URL names another organization, or 403 if the token needs SSO."""
    world, params = request.world, request.params
    if not request.is_org(params.get("org", world.login)):
        raise not_found()
    if int(params.get("org_id", world.id)) != world.id:
        raise not_found()
    concerns_organization = params.keys() - {"login", "account_id"}
    if concerns_organization and request.viewer.token.sso_blocked:
        url = f"{request.site.url}/orgs/{world.login}/sso?authorization_request=simulated"
        raise ApiError(403, SSO_REQUIRED, headers={"X-GitHub-SSO": f"required; url={url}"})


def _check_scopes(found: RestRoute, request: RestRequest) -> None:
    token = request.viewer.token
    if not found.scopes or token.allows(found.scopes):
        return
    if token.fine_grained:
        needed = "members=read" if found.method == "GET" else "members=write"
        raise ApiError(403, NOT_ACCESSIBLE, headers={"X-Accepted-GitHub-Permissions": needed})
    raise ApiError(403, f"You need one of these scopes: {', '.join(found.scopes)}.")


def _redirect_former_name(request: RestRequest) -> None:
    """Redirect a repository's old name. As on GitHub, team routes return 404 for it instead."""
    world, params = request.world, request.params
    if not request.call.path.startswith("/repos/"):
        return
    owner, name = params["owner"], params["repo"].lower()
    in_use = request.is_org(owner) and any(r.name.lower() == name for r in world.repos.values())
    repo_id = world.former_repo_names.get(f"{owner.lower()}/{name}")
    if repo_id and not in_use:
        rest = "".join(f"/{part}" for part in request.call.path.split("/")[4:])
        query = f"?{urlencode(request.call.query)}" if request.call.query else ""
        moved = f"{request.site.url}{REST_PREFIX}/repositories/{repo_id}{rest}{query}"
        raise ApiError(301, "Moved Permanently", headers={"Location": moved})
