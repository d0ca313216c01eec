"""The simulated REST API. Importing an endpoint module registers its routes."""

from . import (
    accounts,
    audit,
    collaborators,
    members,
    organization,
    permissions,
    projects,
    repos,
    team_repos,
    teams,
)
from .routing import answer

__all__ = [
    "accounts",
    "answer",
    "audit",
    "collaborators",
    "members",
    "organization",
    "permissions",
    "projects",
    "repos",
    "team_repos",
    "teams",
]
