"""Small replies in GitHub's shapes. The address is only ever reached through `responses`."""

import json

from dashboard.github.hosts import Host
from dashboard.org.model import Settings, Team

HOST = Host.from_url("https://github.example")
API = HOST.rest
TOKEN = "ghp_" + "s3cret" * 6
ORG = {"id": 1, "login": "acme"}
LEVELS = ("pull", "triage", "push", "maintain", "admin")


def team_json(number=7, **fields):
    base = {"id": number, "node_id": f"T{number}", "slug": "core", "name": "Core"}
    return base | {"organization": ORG} | fields


def repo_json(number=30, **fields):
    return {"id": number, "node_id": f"R{number}", "name": "api", "private": True} | fields


def user_json(number=50, **fields):
    return {"id": number, "login": "ann", "type": "User"} | fields


def project_json(number=90, **fields):
    return {"id": number, "name": "Plan", "number": 2, "html_url": f"{HOST.web}/plan"} | fields


def flags(highest):
    return {level: LEVELS.index(level) <= LEVELS.index(highest) for level in LEVELS}


def team(number=7):
    return Team(number, f"T{number}", f"team-{number}", Settings(f"Team {number}"))


def connection(items, key="edges", *, after=None):
    """One page of a GraphQL list, whose cursors are offsets."""
    start = int(after or 0)
    info = {"hasNextPage": len(items) > start + 100, "endCursor": str(start + 100)}
    return {"pageInfo": info, key: items[start : start + 100]}


def nodes_reply(variables, node):
    """Answers a query for first or later pages. `node` takes an id and its cursors by list."""
    if "ids" in variables:
        return {"data": {"nodes": [node(key, {}) for key in variables["ids"]]}}
    return {"data": {f"node{at}": node(*asked) for at, asked in enumerate(later_pages(variables))}}


def later_pages(variables):
    """Each node's id and cursors, in a query for later pages."""
    lists = ("members", "repositories", "projectsV2")
    return [
        (
            variables[f"id{at}"],
            {name: variables[f"{name}{at}"] for name in lists if f"{name}{at}" in variables},
        )
        for at in range(len(variables))
        if f"id{at}" in variables
    ]


def body_of(call):
    return json.loads(call.request.body) if call.request.body else None
