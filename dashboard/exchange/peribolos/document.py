"""Reads and writes peribolos YAML, the format in which Kubernetes configures its organizations."""

import textwrap
from collections.abc import Iterator
from typing import Any

from msgspec import Struct
from yaml import Node, ScalarNode, SequenceNode

from dashboard.exchange.peribolos import yaml_nodes
from dashboard.exchange.peribolos.yaml_nodes import (
    format_position,
    is_null,
    read_list,
    read_mapping,
    read_text,
)
from dashboard.exchange.problems import BadFile, check_row_count
from dashboard.org.browsing.search import find_closest_name
from dashboard.org.model import UNKNOWN_PRIVACY, Certainty, Org, Team
from dashboard.org.wording import counted, join_names

TEAM_KEYS = ("description", "privacy", "maintainers", "members", "repos", "teams", "previously")


class Mention(Struct, frozen=True):
    """A person or repository named in the file, with the line that it is on."""

    place: str
    name: str
    role: str = ""


class TeamEntry(Struct, eq=False):
    """One team in a peribolos file. A field is None if the file omits it."""

    place: str
    name: str
    parent: "TeamEntry | None"
    has_children: bool = False
    previously: list[str] = []
    description: str | None = None
    privacy: str | None = None
    people: dict[str, list[Mention]] = {}  # By team role, for the lists that are given.
    repos: list[Mention] | None = None
    other_keys: list[str] = []


class Document(Struct, frozen=True):
    """The parsed content of a peribolos file, for one organization."""

    teams: list[TeamEntry]  # Parents first.
    # These are compared with the organization, and never applied to it.
    people: dict[str, list[Mention]]  # Its admins and members, for the lists that are given.
    base_permission: str | None


def parse_peribolos(text: str, org_login: str) -> Document:
    """Parse one organization's section of a peribolos file, or raise BadFile."""
    top = read_mapping(yaml_nodes.parse(text), "the file")
    if "orgs" in top:
        orgs = {login.lower(): pair for login, pair in read_mapping(top["orgs"][1], "orgs").items()}
        if org_login.lower() not in orgs:
            described = ", ".join(orgs) or "no organization"
            raise BadFile(f"The file describes {described}, not {org_login}.")
        top = read_mapping(orgs[org_login.lower()][1], org_login)
    if "teams" not in top:
        raise BadFile("The file has no teams section, and nothing else in it can be imported.")
    entries = list(_parse_teams(top["teams"][1], None))
    lists = (part for e in entries for part in (e.previously, e.repos or (), *e.people.values()))
    check_row_count(len(entries) + sum(map(len, lists)))
    people = {
        key: [Mention(format_position(n), n.value) for n in node.value if isinstance(n, ScalarNode)]
        for key in ("admins", "members")
        if key in top and isinstance(node := top[key][1], SequenceNode)
    }
    check_row_count(sum(map(len, people.values())))
    _, base = top.get("default_repository_permission", (None, None))
    is_given = isinstance(base, ScalarNode) and not is_null(base)
    return Document(entries, people, base.value if base and is_given else None)


def write_peribolos(org: Org) -> Iterator[bytes]:
    """Yield the organization as peribolos YAML."""
    described: dict[str, Any] = {
        "admins": [person.login for person in org.owners],
        "members": [person.login for person in org.members_by_login if not person.owner],
    }
    if org.base_permission:
        described["default_repository_permission"] = org.base_permission
    described["teams"] = _serialize_teams(org, org.children(None))
    # A download cannot show notes, so the warning goes in a YAML comment.
    warning = "".join(c if c.isprintable() else " " for c in _describe_custom_roles(org))
    comment = "".join(f"# {line}\n" for line in textwrap.wrap(warning, 98, break_on_hyphens=False))
    yield (comment + yaml_nodes.dump_as_text({"orgs": {org.login: described}})).encode()


def list_export_warnings(org: Org) -> list[str]:
    """Return warnings about what a peribolos export omits or cannot represent exactly."""
    notes = [warning] if (warning := _describe_custom_roles(org)) else []
    if any(team.enterprise for team in org.teams.values()):
        notes.append("Enterprise teams are left out, as peribolos cannot manage them.")
    grants = (grant for team in org.teams.values() for grant in (team.grants or {}).values())
    if any(grant.certainty is Certainty.HIDDEN for grant in grants):
        notes.append(
            "Where a higher role hides a team's direct role, the file has the higher role."
        )
    if untraced := [team.name for team in org.tree_order if team.untraced]:
        notes.append(
            f"Some permissions of {join_names(untraced)} may come from an organization role."
        )
    unsure = [
        f"{team.name} on {org.repos[repo_id].name}"
        for team in org.tree_order
        for repo_id, grant in (team.grants or {}).items()
        if grant.certainty is Certainty.POSSIBLE and not team.enterprise
    ]
    if unsure:
        notes.append(
            f"The file leaves out {counted(len(unsure), 'possible direct role')}: "
            f"{join_names(unsure)}. "
            "GitHub does not say whether these roles are direct or only inherited."
        )
    return notes


def _describe_custom_roles(org: Org) -> str:
    """Return a warning about the custom roles in the export, or an empty string.

    They are written as they are: with a built-in role instead, peribolos would take them away.
    """
    found = [
        f"{team.name} has {grant.role.name} on {org.repos[repo_id].name}"
        for team in org.tree_order
        for repo_id, grant in sorted((team.grants or {}).items())
        if not (team.enterprise or grant.role.built_in or grant.certainty is Certainty.POSSIBLE)
    ]
    if not found:
        return ""
    return (
        f"peribolos does not support custom roles, and will reject this file: "
        f"{join_names(found, most=10)}. "
        "Replace each with a built-in role before you run peribolos. teamsui can import it as is."
    )


def _parse_teams(teams: Node, parent: TeamEntry | None) -> Iterator[TeamEntry]:
    """Yield an entry for each team in a `teams` mapping, parents before their children."""
    for name, (key, node) in read_mapping(teams, "teams").items():
        fields = {}
        for field, (field_key, value) in read_mapping(node, name).items():
            if field not in TEAM_KEYS and (near := find_closest_name(field, TEAM_KEYS)):
                place = format_position(field_key)
                raise BadFile(f"{place}: a team has no {field}. Did you mean {near}?")
            fields[field] = value
        entry = TeamEntry(format_position(key), name.strip(), parent)
        entry.other_keys = [field for field in fields if field not in TEAM_KEYS]
        for setting in ("description", "privacy"):
            if setting in fields and not is_null(fields[setting]):
                setattr(entry, setting, read_text(fields[setting], setting))
        if "previously" in fields:
            entry.previously = [m.name for m in _parse_names(fields["previously"], "previously")]
        for role in ("maintainer", "member"):
            if f"{role}s" in fields:
                entry.people[role] = _parse_names(fields[f"{role}s"], f"{role}s")
        if "repos" in fields:
            entry.repos = [
                Mention(format_position(repo_key), repo, read_text(role_node, "a role"))
                for repo, (repo_key, role_node) in read_mapping(fields["repos"], "repos").items()
            ]
        if parent:
            parent.has_children = True
        yield entry
        if "teams" in fields:
            yield from _parse_teams(fields["teams"], entry)


def _parse_names(node: Node, what: str) -> list[Mention]:
    """Return the names in a YAML list, with their line numbers. `what` names the list in errors."""
    items = read_list(node, what)
    return [Mention(format_position(item), read_text(item, f"each of {what}")) for item in items]


def _serialize_teams(org: Org, teams: list[Team]) -> dict[str, Any]:
    """Return teams as the `teams` mapping of a peribolos file, without enterprise teams."""
    return {team.name: _serialize_team(org, team) for team in teams if not team.enterprise}


def _serialize_team(org: Org, team: Team) -> dict[str, Any]:
    """Return a team and its child teams as the mapping that a peribolos file has for it."""

    def logins(role: str) -> list[str]:
        held = (org.people[key].login for key, value in team.members.items() if value == role)
        return sorted(held, key=str.lower)

    repos = {
        org.repos[repo_id].name: grant.role.name
        for repo_id, grant in (team.grants or {}).items()
        if grant.certainty is not Certainty.POSSIBLE
    }
    described = {
        "description": team.settings.description,
        "privacy": team.settings.privacy,
        "maintainers": logins("maintainer"),
        "members": logins("member"),
        "repos": dict(sorted(repos.items())),
    }
    if team.settings.privacy == UNKNOWN_PRIVACY:
        del described["privacy"]
    # Omit unknown lists: an empty list would mean that the team has none.
    if team.roster is None:
        del described["maintainers"], described["members"]
    if team.grants is None:
        del described["repos"]
    children = org.children(team)
    return described | {"teams": _serialize_teams(org, children)} if children else described
