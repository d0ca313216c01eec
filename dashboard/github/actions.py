"""Describes each GitHub call in plain words, so that an error can say which call failed."""

import re
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any
from urllib.parse import unquote

from cachetools import LRUCache

from dashboard.github.errors import BadCredentials, GitHubError, ReserveKept
from dashboard.org.model import Repo, Team

# The pattern for each placeholder in a route. URLs that use an id have a separate group.
_PLACEHOLDERS = {
    "ORG": r"/(?:orgs/(?P<org>[^/]+)|organizations/(?P<org_id>\d+))",
    "TEAM": r"/(?:orgs/[^/]+/teams/(?P<team>[^/]+)"
    r"|(?:organizations/\d+/team|teams)/(?P<team_id>\d+))",
    "REPO": r"/(?:repos/(?P<repo>[^/]+/[^/]+)|repositories/(?P<repo_id>\d+))",
    "USER": r"/(?P<user>[^/]+)",
    "NUMBER": r"/(?P<number>\d+)",
}
_REQUESTS = {
    "GET /meta": "get the server's version",
    "GET /user": "get your account",
    "GET /user/orgs": "list your organizations",
    "GET /user/teams": "list your teams",
    "GET /user/memberships ORG": "check your membership in {org}",
    "GET /user NUMBER": "get the account with ID {number}",
    "GET /users USER": "get the account {user}",
    "PATCH /admin/ldap TEAM /mapping": "set the LDAP group of {team}",
    "GET ORG": "get the settings of {org}",
    "GET ORG /audit-log": "read the audit log of {org}",
    "GET ORG /custom-repository-roles": "list the custom roles of {org}",
    "GET ORG /invitations": "list the invitations to {org}",
    "GET ORG /members": "list the members of {org}",
    "GET ORG /memberships USER": "check whether {user} is a member of {org}",
    "DELETE ORG /memberships USER": "remove {user} from {org}",
    "GET ORG /organization-roles": "list the organization roles of {org}",
    "GET ORG /organization-roles NUMBER /teams": "list the teams with role {number} in {org}",
    "GET ORG /organization-roles NUMBER /users": "list the people with role {number} in {org}",
    "GET ORG /projects": "list the classic projects of {org}",
    "GET ORG /repos": "list the repositories of {org}",
    "GET ORG /teams": "list the teams of {org}",
    "POST ORG /teams": "create a team in {org}",
    "GET TEAM": "get the settings of {team}",
    "PATCH TEAM": "change the settings of {team}",
    "DELETE TEAM": "delete {team}",
    "GET TEAM /external-groups": "list the identity provider groups of {team}",
    "GET TEAM /team-sync/group-mappings": "list the identity provider groups of {team}",
    "GET TEAM /invitations": "list the invitations to {team}",
    "GET TEAM /members": "list the members of {team}",
    "GET TEAM /memberships USER": "check whether {user} is in {team}",
    "PUT TEAM /memberships USER": "set the membership of {user} in {team}",
    "DELETE TEAM /memberships USER": "remove {user} from {team}",
    "GET TEAM /projects": "list the classic projects of {team}",
    "GET TEAM /projects NUMBER": "check the role of {team} on classic project {number}",
    "PUT TEAM /projects NUMBER": "set the role of {team} on classic project {number}",
    "DELETE TEAM /projects NUMBER": "remove {team} from classic project {number}",
    "GET TEAM /repos": "list the repositories of {team}",
    "GET TEAM REPO": "check the role of {team} on {repo}",
    "PUT TEAM REPO": "set the role of {team} on {repo}",
    "DELETE TEAM REPO": "remove {team} from {repo}",
    "GET TEAM /teams": "list the child teams of {team}",
    "GET REPO": "get {repo}",
    "GET REPO /collaborators": "list the collaborators of {repo}",
    "PUT REPO /collaborators USER": "set the role of {user} on {repo}",
    "DELETE REPO /collaborators USER": "remove {user} from {repo}",
    "GET REPO /collaborators USER /permission": "check the role of {user} on {repo}",
    "GET REPO /invitations": "list the invitations to {repo}",
    "DELETE REPO /invitations NUMBER": "cancel an invitation to {repo}",
    "GET REPO /keys": "list the deploy keys of {repo}",
    "GET REPO /teams": "list the teams with access to {repo}",
}
# Descriptions of GraphQL calls, by operation name.
_QUERIES = {
    "CanCreateTeams": "check whether you can create teams in {login}",
    "CodeOwners": "read CODEOWNERS in {repo}",
    "Collaborators": "list the collaborators of {repo}",
    "DeployKeyCounts": "count the deploy keys of {repo}",
    "DirectMembersLike": "check whether {login} is in {team}",
    "IndividualRole": "check the direct access of {login} to {repo}",
    "LdapTeams": "list the LDAP teams of {login}",
    "LinkProject": "link a project to {team}",
    "People": "list the members of {login}",
    "Projects": "list the projects of {login}",
    "Rules": "list the branch protections, rulesets and environments of {repo}",
    "RulesetReviewers": "list the ruleset reviewers of {repo}",
    "SetProjectRole": "set the role of {team} on a project",
    "TeamContents": "list the members and repositories of {team}",
    "TeamInvitations": "list the invitations to {team}",
    "TeamProjects": "list the projects of {team}",
    "UnlinkProject": "unlink a project from {team}",
}
_NOUNS = {"org": "organization", "team": "team", "repo": "repository"}
_PLURALS = {"team": "teams", "repo": "repositories"}

# A call's description, and the names that appear in it.
Action = tuple[str, list[str]]


class Actions:
    """Adds a description of the failed call to errors, using cached names in place of ids."""

    def __init__(self) -> None:
        self._names = LRUCache[tuple[str, str], str](maxsize=200)
        self._lock = threading.Lock()

    def remember_name(self, kind: str, key: int | str, name: str) -> None:
        """Cache the name for an id or node id. `kind` is "org", "team" or "repo"."""
        with self._lock:
            self._names[kind, str(key)] = name

    def remember_nodes(self, items: Sequence[Team | Repo]) -> None:
        """Cache the name of a query's only subject. Errors about several give a count instead."""
        if len(items) == 1:
            kind = "team" if isinstance(items[0], Team) else "repo"
            self.remember_name(kind, items[0].node_id, items[0].name)

    def name_request(self, method: str, path: str) -> AbstractContextManager[None]:
        """Return a context manager that adds this REST call's description to any GitHub error."""
        return _annotate_errors(lambda: self._describe_request(method, path))

    def name_query(
        self, document: str, variables: Mapping[str, Any]
    ) -> AbstractContextManager[None]:
        """Return a context manager that adds this query's description to any GitHub error."""
        return _annotate_errors(lambda: self._describe_query(document, variables))

    def _describe_request(self, method: str, path: str) -> Action:
        for route, words in _REQUESTS.items():
            verb, *parts = route.split()
            pattern = "".join(_PLACEHOLDERS.get(part, part) for part in parts)
            if verb == method and (match := re.fullmatch(pattern, path)):
                return self._fill_in_names(words, match)
        return f"{method} {path}", path.split("/")

    def _fill_in_names(self, words: str, match: re.Match[str]) -> Action:
        found = {key: unquote(value) for key, value in match.groupdict().items() if value}
        labels, names = dict(found), list(found.values())
        for kind, noun in _NOUNS.items():
            key = found.get(f"{kind}_id", "")
            if name := found.get(kind) or self._get_name(kind, key):
                labels[kind] = f"the {noun} {name}"
                names.append(name)
            else:
                labels[kind] = f"the {noun} with ID {key}"
        return words.format_map(labels), names

    def _describe_query(self, document: str, variables: Mapping[str, Any]) -> Action:
        operation = re.match(r"\s*(?:query|mutation) (?:More)?(\w+)", document)
        words = _QUERIES.get(operation[1] if operation else "", "run a GraphQL query")
        single = (value for key, value in variables.items() if re.fullmatch(r"id\d*|team", key))
        ids, login = variables.get("ids") or list(single), variables.get("login", "")
        labels, names = {"login": login}, [login]
        for kind, plural in _PLURALS.items():
            if len(ids) != 1:
                labels[kind] = f"{len(ids)} {plural}"
            elif name := self._get_name(kind, ids[0]):
                labels[kind] = f"the {_NOUNS[kind]} {name}"
                names.append(name)
            else:
                labels[kind] = f"a {_NOUNS[kind]}"
        return words.format_map(labels), names

    def _get_name(self, kind: str, key: str) -> str:
        with self._lock:
            return self._names.get((kind, key), "")


@contextmanager
def _annotate_errors(describe: Callable[[], Action]) -> Iterator[None]:
    try:
        yield
    except (BadCredentials, ReserveKept):
        # A bad token has nothing to do with the call, and ReserveKept means no call was made.
        raise
    except GitHubError as error:
        if not error.action:
            error.action, names = describe()
            error.names = tuple(part for name in names for part in name.split("/") if part)
        raise
