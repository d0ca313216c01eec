"""The peribolos format, in which Kubernetes and others keep their organisations."""

import textwrap
from collections.abc import Iterator
from typing import Any

from msgspec import Struct
from yaml import Node, ScalarNode, SequenceNode

from dashboard.exchange.peribolos import yaml_nodes
from dashboard.exchange.peribolos.yaml_nodes import is_null, items_of, pairs_of, place, text_of
from dashboard.exchange.problems import MOST_ROWS, BadFile, too_long
from dashboard.org.browsing.search import nearest
from dashboard.org.model import UNKNOWN_PRIVACY, Certainty, Org, Team
from dashboard.org.wording import counted, listed

TEAM_KEYS = ("description", "privacy", "maintainers", "members", "repos", "teams", "previously")


class Mention(Struct, frozen=True):
    place: str
    name: str
    role: str = ""


class TeamEntry(Struct, eq=False):
    """None stands for what the file does not give."""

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
    teams: list[TeamEntry]  # Parents first.
    # These are compared with the organisation, and never applied to it.
    people: dict[str, list[Mention]]  # Its admins and members, for the lists that are given.
    base_permission: str | None


def read(text: str, org_login: str) -> Document:
    top = pairs_of(yaml_nodes.parse(text), "the file")
    if "orgs" in top:
        orgs = {login.lower(): pair for login, pair in pairs_of(top["orgs"][1], "orgs").items()}
        if org_login.lower() not in orgs:
            raise BadFile(
                f"The file describes {', '.join(orgs) or 'no organisation'}, not {org_login}."
            )
        top = pairs_of(orgs[org_login.lower()][1], org_login)
    if "teams" not in top:
        raise BadFile("The file has no teams section, and nothing else in it can be imported.")
    entries = list(_entries(top["teams"][1], None))
    lists = (part for e in entries for part in (e.previously, e.repos or (), *e.people.values()))
    if len(entries) + sum(map(len, lists)) > MOST_ROWS:
        raise too_long()
    people = {
        key: [
            Mention(place(item), item.value) for item in node.value if isinstance(item, ScalarNode)
        ]
        for key in ("admins", "members")
        if key in top and isinstance(node := top[key][1], SequenceNode)
    }
    if sum(map(len, people.values())) > MOST_ROWS:
        raise too_long()
    _, base = top.get("default_repository_permission", (None, None))
    is_given = isinstance(base, ScalarNode) and not is_null(base)
    return Document(entries, people, base.value if base and is_given else None)


def write(org: Org) -> Iterator[bytes]:
    described: dict[str, Any] = {
        "admins": [person.login for person in org.owners],
        "members": [person.login for person in org.members_by_login if not person.owner],
    }
    if org.base_permission:
        described["default_repository_permission"] = org.base_permission
    described["teams"] = _described(org, org.children(None))
    # A download has nowhere else to say it.
    warning = "".join(c if c.isprintable() else " " for c in _describe_custom_roles(org))
    comment = "".join(f"# {line}\n" for line in textwrap.wrap(warning, 98, break_on_hyphens=False))
    yield (comment + yaml_nodes.dump_as_text({"orgs": {org.login: described}})).encode()


def export_notes(org: Org) -> list[str]:
    notes = [warning] if (warning := _describe_custom_roles(org)) else []
    if any(team.enterprise for team in org.teams.values()):
        notes.append("Enterprise teams are left out, as peribolos cannot manage them.")
    grants = (grant for team in org.teams.values() for grant in (team.grants or {}).values())
    if any(grant.certainty is Certainty.HIDDEN for grant in grants):
        notes.append("A grant whose level GitHub hides is written with the role that hides it.")
    if untraced := [team.name for team in org.tree_order if team.untraced]:
        notes.append(f"Some grants of {listed(untraced)} may come from an organisation role.")
    unsure = [
        f"{team.name} on {org.repos[repo_id].name}"
        for team in org.tree_order
        for repo_id, grant in (team.grants or {}).items()
        if grant.certainty is Certainty.POSSIBLE and not team.enterprise
    ]
    if unsure:
        notes.append(
            f"The file leaves out {counted(len(unsure), 'possible grant')}: {listed(unsure)}. "
            "There GitHub does not say whether the team has a grant of its own, or only inherits."
        )
    return notes


def _describe_custom_roles(org: Org) -> str:
    """Return a warning about the custom roles in the export, or an empty string.

    They are written as they are: with a built-in role instead, peribolos would take them away.
    """
    found = [
        f"{team.name} has {grant.role.name} on {org.repos[repo_id].name}"
        for team in org.tree_order
        for repo_id, grant in (team.grants or {}).items()
        if not (team.enterprise or grant.role.built_in or grant.certainty is Certainty.POSSIBLE)
    ]
    if not found:
        return ""
    return (
        f"peribolos cannot take custom roles, and will reject this file: {listed(found, most=10)}. "
        "Replace each with a built-in role before you run peribolos. teamsui can import it as is."
    )


def _entries(teams: Node, parent: TeamEntry | None) -> Iterator[TeamEntry]:
    for name, (key, node) in pairs_of(teams, "teams").items():
        fields = {}
        for field, (field_key, value) in pairs_of(node, name).items():
            if field not in TEAM_KEYS and (near := nearest(field, TEAM_KEYS)):
                raise BadFile(f"{place(field_key)}: a team has no {field}. Did you mean {near}?")
            fields[field] = value
        entry = TeamEntry(place(key), name.strip(), parent)
        entry.other_keys = [field for field in fields if field not in TEAM_KEYS]
        for setting in ("description", "privacy"):
            if setting in fields and not is_null(fields[setting]):
                setattr(entry, setting, text_of(fields[setting], setting))
        if "previously" in fields:
            entry.previously = [item.name for item in _mentions(fields["previously"], "previously")]
        for role in ("maintainer", "member"):
            if f"{role}s" in fields:
                entry.people[role] = _mentions(fields[f"{role}s"], f"{role}s")
        if "repos" in fields:
            entry.repos = [
                Mention(place(repo_key), repo, text_of(role_node, "a role"))
                for repo, (repo_key, role_node) in pairs_of(fields["repos"], "repos").items()
            ]
        if parent:
            parent.has_children = True
        yield entry
        if "teams" in fields:
            yield from _entries(fields["teams"], entry)


def _mentions(node: Node, what: str) -> list[Mention]:
    return [Mention(place(item), text_of(item, f"each of {what}")) for item in items_of(node, what)]


def _described(org: Org, teams: list[Team]) -> dict[str, Any]:
    return {team.name: _described_team(org, team) for team in teams if not team.enterprise}


def _described_team(org: Org, team: Team) -> dict[str, Any]:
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
    # An empty list would say that there is nothing, where it is only not known.
    if team.roster is None:
        del described["maintainers"], described["members"]
    if team.grants is None:
        del described["repos"]
    children = org.children(team)
    return described | {"teams": _described(org, children)} if children else described
