"""Repository roles: how they rank, and how each API spells them."""

from collections.abc import Iterable

from .world import World

RANKS = {"read": 10, "triage": 20, "write": 30, "maintain": 40, "admin": 50}
# The sixth built-in level, under its coming name and its present one.
NEW_LEVELS = ("moderate", "triage_plus")
NEW_LEVEL_RANK = 25
REST_NAMES = {"read": "pull", "write": "push"}
PAGE_NAMES = {rest: page for page, rest in REST_NAMES.items()}
PROJECT_ROLES = ("read", "write", "admin")


def rank(world: World, role: str | None) -> int:
    if role is None:
        return 0
    if role in world.custom_roles:
        return RANKS[world.custom_roles[role]] + 1
    return RANKS.get(role, NEW_LEVEL_RANK)


def strongest(world: World, roles: Iterable[str | None]) -> str | None:
    """The highest role. Names settle a tie, so that the order of grants never matters."""
    return max(filter(None, roles), key=lambda role: (rank(world, role), role), default=None)


def rest_name(role: str) -> str:
    return REST_NAMES.get(role, role)


def graphql_name(world: World, role: str) -> str:
    """GraphQL has no value for a custom role, and shows its base."""
    return world.custom_roles.get(role, role).upper()


def permission_flags(world: World, role: str | None) -> dict[str, bool]:
    held = rank(world, role)
    return {rest_name(level): held >= needed for level, needed in RANKS.items()}
