"""The REST API. Importing an endpoint module registers its routes."""

from . import (
    accounts,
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
    "collaborators",
    "members",
    "organization",
    "permissions",
    "projects",
    "repos",
    "team_repos",
    "teams",
]
