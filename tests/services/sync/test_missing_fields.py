"""Omits or nulls, in turn, each field that we read and that GitHub's descriptions let be missing.

The fields come from the descriptions and from the client's own structs and queries, so a field
that the client starts to read is tried too. Whatever a sync then says must be true or unknown.
"""

import re
from collections import defaultdict
from contextlib import suppress
from functools import partial
from urllib.parse import urlsplit

import graphql
import msgspec
import pytest

from dashboard.demo.orgfile import world_from_dict
from dashboard.demo.world import SimDeployKey, SimInvitation, SimRule
from dashboard.github.client import GitHub
from dashboard.github.errors import GitHubError
from dashboard.github.hosts import Host
from dashboard.github.transport import Transport
from dashboard.org import unreported
from dashboard.org.model import RULE_KINDS, UNKNOWN_PRIVACY, UNKNOWN_ROLE
from dashboard.org.updates import needs
from dashboard.org.updates.details import METADATA_DETAILS, get_pending_ids
from dashboard.services.sync import one_off
from tests.github import test_rest_contract as contract
from tests.support.acme import acme
from tests.support.openapi import Spec
from tests.support.reference import graphql_schema

UNKNOWN = object()
# Where GitHub's description gives null a meaning of its own.
NULL_MEANS_NONE = {
    "parent": "a top-level team",
    "base_role": "an organization role that gives no access to repositories",
    "bypassActors.nodes.actor": "a bypass for a role, not a team",
    "requiredReviewers": "the option is off",
    "dismissalRestriction": "the option is off",
    "allowedActors": "the option is off",
    "file0": "there is no such file",
}
# Every optional REST field that any call decodes. Before adding one, make its absence "unknown",
# and add what it affects to `summarize`, or test it in test_unknowns.py if no sync reads it.
HANDLED = """
MembershipPayload.direct_membership MembershipPayload.enterprise_teams_providing_indirect_membership
MembershipPayload.user OrgPayload.default_repository_permission OrgPayload.description
OrgPayload.members_can_create_teams OrgPayload.name RepoPayload.archived RepoPayload.description
RepoPayload.owner RepoPayload.permissions RepoPayload.role_name RepoPayload.visibility
TeamPayload.access_source TeamPayload.description TeamPayload.ldap_dn
TeamPayload.notification_setting TeamPayload.parent TeamPayload.permissions TeamPayload.privacy
UserPayload.inherited UserPayload.name UserPayload.permissions UserPayload.role
UserPayload.role_name _Assignee.assignment _CustomRoles.custom_roles _Groups.groups
_Invitation.email _Invitation.expired _Invitation.invitee _Invitation.inviter _Invitation.login
_Invitee.email _Invitee.login _Key.added_by _Meta.installed_version _OrgRoles.roles
_RolePayload.base_role
"""


@pytest.fixture
def world():
    """Has a value other than the obvious default in every optional field."""
    org = acme() | {"default_repository_permission": "read", "custom_roles": {"releaser": "write"}}
    org["organization_roles"] = [{"name": "Auditor", "base_role": "read", "teams": ["Docs"]}]
    org["teams"] += [
        {"name": "Ship", "members": ["max"], "repos": {"runbooks": "releaser"}},
        {"name": "Writers", "parent": "Docs", "members": ["cy"]},
    ]
    world = world_from_dict(org)
    api, oscar, sre = world.repo("api"), world.user("oscar").id, [world.team("SRE").id]
    world.team("Docs").notification_setting = "notifications_disabled"
    world.team("Docs").invited[world.add_user("ivy").id] = "member"
    world.repo("infra").visibility = "internal"
    world.repo("infra").collaborators[oscar] = "releaser"
    world.repo("infra").invitations[world.user("ivy").id] = SimInvitation(world.new_id(), "write")
    api.collaborators[oscar] = "maintain"
    api.invitations[world.user("ivy").id] = SimInvitation(world.new_id(), "admin", expired=True)
    api.deploy_keys.append(SimDeployKey(world.new_id(), "CI", oscar))
    api.files = {".github/CODEOWNERS": "* @acme/sre"}
    api.rules = [
        SimRule(
            1, "protection", "main", dict.fromkeys(("push", "dismiss", "bypass", "force_push"), sre)
        ),
        SimRule(2, "ruleset", "Releases", dict.fromkeys(("bypass", "review", "dismiss"), sre)),
        SimRule(3, "environment", "live", {"review": sre}),
    ]
    return world


def sync(github):
    github.leave_calls("olive", 5000)
    github.leave_calls("olive", 5000, "graphql")

    def list_needs(org):
        asides = {
            (detail, key) for detail in METADATA_DETAILS for key in get_pending_ids(org, detail)
        }
        return needs.for_everything(org) | asides

    return one_off.sync_with_token(github.token("olive"), "acme", lambda *_: None, wants=list_needs)


def if_known(value, known=True):
    return value if known and value is not None else UNKNOWN


def summarize(org):
    """Return what a sync claims, with UNKNOWN wherever it says that it does not know."""

    def summarize_team(team):
        settings, roster = team.settings, team.roster
        assert ("privacy" in team.unreported) == (settings.privacy == UNKNOWN_PRIVACY)
        return {
            **{
                field: UNKNOWN if field in team.unreported else getattr(settings, field)
                for field in ("privacy", "notification_setting", "parent_id")
            },
            "members": if_known(team.members, roster and roster.exact),
            "invited": if_known(roster and roster.invited, roster and "" not in roster.invited),
            "grants": if_known(
                dict.fromkeys(org.repos)
                | {key: if_known(x.role, x.exact) for key, x in (team.grants or {}).items()},
                team.grants is not None and team.roles_named and org.org_roles_known,
            ),
            "projects": if_known(team.projects, not org.projects_problem),
        }

    def summarize_repo(repo):
        rules, file = org.rules.get(repo.id), org.code_owners.get(repo.id)
        invitations, keys = org.repo_invitations.get(repo.id), org.deploy_keys.get(repo.id)
        return {
            "visibility": if_known(repo.visibility, "visibility" not in repo.unreported),
            "archived": if_known(repo.archived, "archived" not in repo.unreported),
            "your role": if_known(repo.viewer_role),
            "collaborators": if_known(
                repo.collaborators
                and {
                    key: if_known(grant.role, grant.role != UNKNOWN_ROLE)
                    for key, grant in repo.collaborators.items()
                }
            ),
            "invitations": if_known(
                {
                    x.id: {"to": x.person.id, "role": x.role, "by": if_known(x.inviter_id)}
                    for x in invitations or ()
                    if not x.expired
                },
                invitations is not None and not unreported.describe_invitations(org, [repo]),
            ),
            "keys": if_known(keys and {k.title: if_known(k.added_by or None) for k in keys}),
            "code owners": if_known(file, file and file.whole),
            **{
                kind: if_known(
                    rules and {rule for rule in rules.found if rule.kind == kind},
                    rules and kind not in rules.unchecked,
                )
                for kind in RULE_KINDS
            },
        }

    return {
        "base permission": if_known(org.base_permission),
        "people": {person.login: person.standing for person in org.members_by_login},
        "invited": if_known(org.invited, "" not in (org.invited or ())),
        "organization roles": if_known(org.org_roles, org.org_roles_known),
        "projects": if_known(org.projects, not org.projects_problem),
        "teams": {team.name: summarize_team(team) for team in org.teams.values()},
        "repositories": {repo.name: summarize_repo(repo) for repo in org.repos.values()},
    }


def list_false_claims(truth, claimed, where=""):
    if isinstance(truth, dict) and isinstance(claimed, dict) and truth.keys() == claimed.keys():
        return [
            claim
            for key in truth
            for claim in list_false_claims(truth[key], claimed[key], f"{where}/{key}")
        ]
    return [] if claimed is UNKNOWN or truth is UNKNOWN or claimed == truth else [where]


def remove_fields(fields, body):
    """Return the body with these fields omitted or null. The key "[]" is each item of a list."""

    def remove(value, keys, how):
        if isinstance(value, list):
            return [None if keys == ("[]",) else remove(item, keys, how) for item in value]
        if not isinstance(value, dict) or keys[0] not in value:
            return value
        if len(keys) > 1:
            return value | {keys[0]: remove(value[keys[0]], keys[1:], how)}
        rest = {key: inner for key, inner in value.items() if key != keys[0]}
        return rest | ({keys[0]: None} if how == "null" else {})

    for keys, how in fields:
        body = remove(body, keys, how)
    return body


def null_means_none(keys, how):
    return how == "null" and ".".join(keys).endswith(tuple(NULL_MEANS_NONE))


@pytest.fixture
def decoded(monkeypatch):
    """Collects the method, path and shape of each REST reply that the client decodes."""
    seen, decode = {}, Transport._decode

    def record(self, response, shape):
        path = urlsplit(response.request.url).path.removeprefix("/api/v3")
        if not path.endswith("graphql"):
            seen[response.request.method, path] = shape
        return decode(self, response, shape)

    monkeypatch.setattr(Transport, "_decode", record)
    return seen


def name_field(shape, keys):
    """Return "Struct.field" if the shape reads the field at these keys, and otherwise None."""

    def walk(kind, keys, name):
        for inner in (*getattr(kind, "types", ()), getattr(kind, "item_type", None)):
            yield from walk(inner, keys, name) if inner else ()
        if not keys or (name and isinstance(kind, msgspec.inspect.DictType)):
            yield name
        for field in getattr(kind, "fields", ()) if keys else ():
            if field.encode_name == keys[0]:
                yield from walk(field.type, keys[1:], f"{kind.cls.__name__}.{field.name}")

    return next(walk(msgspec.inspect.type_info(shape), keys, None), None)


def list_optional_fields(method, path, shape):
    specs = map(Spec.load, contract.SPECS)
    fields = set().union(*(spec.list_optional_fields(method, path) for spec in specs))
    return sorted((keys, how) for keys, how in fields if name_field(shape, keys))


def test_every_optional_rest_field_that_is_decoded_has_been_considered(github, decoded):
    api = GitHub(Host.from_url(github.url), "token")
    github.fail("*", "", status=200, body={}, times=None)
    calls = [
        (getattr(getattr(api, name.split(".")[0]), name.split(".")[1]), arguments[0])
        for name, arguments in contract.CALLS.items()
    ]
    team = api.teams.by_slug("acme", "core")
    calls += [
        (getattr(team, name), arguments[0]) for name, arguments in contract.TEAM_CALLS.items()
    ]
    for call, arguments in calls:
        with suppress(GitHubError):
            call(*arguments)
    found = {
        name_field(shape, keys)
        for (method, path), shape in decoded.items()
        for keys, _ in list_optional_fields(method, path, shape)
    }
    assert sorted(found) == HANDLED.split()


@pytest.mark.parametrize("one_by_one", [False, pytest.param(True, marks=pytest.mark.sweep)])
def test_a_sync_says_nothing_false_when_rest_fields_are_missing(github, decoded, one_by_one):
    github.quirks.graphql_enabled, github.quirks.members_show_inherited = False, True
    truth, routes = summarize(sync(github)), {}
    for (method, path), shape in decoded.items():
        route = re.sub(r"/\d+", r"/\\d+", re.sub("^/repos/acme/[^/]+", "/repos/acme/[^/]+", path))
        routes[f"^{route}$"] = list_optional_fields(method, path, shape)
    false_claims, tried = {}, 0
    for route, fields in routes.items():
        omitted = [field for field in fields if field[1] == "omit"]
        flags = [(keys, how) for keys, how in omitted if keys != ("permissions",)]
        singles = ((field,) for field in fields if not null_means_none(*field))
        for missing in ({*singles, tuple(flags)} if one_by_one else {tuple(omitted)}) - {()}:
            github.clear_faults()
            github.rewrite("GET", route, partial(remove_fields, missing))
            tried += 1
            if claims := list_false_claims(truth, summarize(sync(github))):
                false_claims[route, missing] = claims
    assert false_claims == {}
    assert tried > (40 if one_by_one else 10)


def list_nullable_fields(query, schema):
    """Return the keys to each field or list item in the query's reply that may be null."""
    types, keys, found = graphql.TypeInfo(schema), ["data"], set()

    class Finder(graphql.Visitor):
        def enter_field(self, node, *_):
            keys.append((node.alias or node.name).value)
            kind = types.get_type()
            if kind and graphql.is_nullable_type(kind):
                found.add(tuple(keys))
            listed = graphql.get_nullable_type(kind)
            if graphql.is_list_type(listed) and graphql.is_nullable_type(listed.of_type):
                found.add((*keys, "[]"))

        def leave_field(self, *_):
            keys.pop()

    graphql.visit(graphql.parse(query), graphql.TypeInfoVisitor(types, Finder()))
    return found


@pytest.mark.sweep
def test_a_sync_says_nothing_false_when_a_graphql_field_is_null(github):
    truth, nullable = summarize(sync(github)), defaultdict(set)
    for call in (call for call in github.calls if call.operation):
        for year in ("2023", "2026"):
            fields = list_nullable_fields(call.body["query"], graphql_schema(year))
            nullable[call.operation] |= {k for k in fields if not null_means_none(k, "null")}
    false_claims = {}
    for operation, fields in nullable.items():
        for keys in fields:
            github.clear_faults()
            change = partial(remove_fields, [(keys, "null")])
            github.rewrite("POST", "graphql", change, operation=operation)
            if claims := list_false_claims(truth, summarize(sync(github))):
                false_claims[operation, keys] = claims
    assert false_claims == {}
    assert {"TeamContents", "Rules", "RulesetReviewers", "Projects"} <= nullable.keys()
