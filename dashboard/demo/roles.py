"""Repository roles: how they rank, and how each API spells them."""

from collections.abc import Iterable

from .world import World

RANKS = {"read": 10, "triage": 20, "write": 30, "maintain": 40, "admin": 50}
# The sixth built-in role, under its future name and its current one.
NEW_LEVELS = ("moderate", "triage_plus")
NEW_LEVEL_RANK = 25
REST_NAMES = {"read": "pull", "write": "push"}
PAGE_NAMES = {rest: page for page, rest in REST_NAMES.items()}
PROJECT_ROLES = ("read", "write", "admin")


def rank(world: World, role: str | None) -> int:
    """Return a number that orders repository roles. A custom role is just above its base."""
    if role is None:
        return 0
    if role in world.custom_roles:
        return RANKS[world.custom_roles[role]] + 1
    return RANKS.get(role, NEW_LEVEL_RANK)


def strongest(world: World, roles: Iterable[str | None]) -> str | None:
    """Return the highest role. Ties are broken by name, so the order never matters."""
    return max(filter(None, roles), key=lambda role: (rank(world, role), role), default=None)


def rest_name(role: str) -> str:
    return REST_NAMES.get(role, role)


def graphql_name(world: World, role: str) -> str:
    """Return a role's GraphQL enum value. A custom role is reported as its base role."""
    return world.custom_roles.get(role, role).upper()


def permission_flags(world: World, role: str | None) -> dict[str, bool]:
    """Return the REST API's `permissions` object: whether a role includes each level."""
    held = rank(world, role)
    return {rest_name(level): held >= needed for level, needed in RANKS.items()}
