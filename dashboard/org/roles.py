"""Repository roles, their order, and the names that GitHub's pages and APIs use for them."""

from collections.abc import Iterable, Mapping

from msgspec import Struct

# Weakest first. The key is the name on GitHub's pages, the value the REST API's.
API_SPELLINGS = {
    "read": "pull",
    "triage": "triage",
    "write": "push",
    "maintain": "maintain",
    "admin": "admin",
}
_PAGE_SPELLINGS = {api: page for page, api in API_SPELLINGS.items()}
_STRENGTHS = {name: 2 * (position + 1) for position, name in enumerate(API_SPELLINGS)}

NO_ROLE = "none"
PROJECT_ROLES = ("read", "write", "admin")
TEAM_ROLES = ("member", "maintainer")


class Role(Struct, frozen=True, array_like=True):
    """A built-in or custom repository role. `base` is the built-in role that it extends."""

    name: str
    base: str

    @property
    def built_in(self) -> bool:
        return self.name == self.base

    @property
    def strength(self) -> int:
        return _STRENGTHS[self.base] + (self.name != self.base)

    @property
    def api_name(self) -> str:
        return API_SPELLINGS[self.name] if self.built_in else self.name

    def __str__(self) -> str:
        return self.name


BUILT_IN = {name: Role(name, name) for name in API_SPELLINGS}
READ, TRIAGE, WRITE, MAINTAIN, ADMIN = BUILT_IN.values()


def built_in_role(spelling: str) -> Role | None:
    """Return the built-in role for a name as GitHub's pages, REST or GraphQL spell it."""
    lowered = spelling.lower()
    return BUILT_IN.get(_PAGE_SPELLINGS.get(lowered, lowered))


def reported_role(name: str | None, flags: Mapping[str, bool]) -> Role:
    """Build a role from a REST response's role name and `permissions` flags.

    Older servers say "push" alongside a true `maintain` flag, so the higher of the two counts.
    """
    flagged = [BUILT_IN[page] for page, api in API_SPELLINGS.items() if flags.get(api)]
    base = flagged[-1] if flagged else READ
    if not name:
        return base
    if named := built_in_role(name):
        return max(named, base, key=strength)
    return Role(name, base.name)


def strength(role: Role | None) -> int:
    """Return a role's rank for sorting, or 0 for no role."""
    return role.strength if role else 0


def covers(held: Role | None, wanted: Role | None) -> bool:
    """Return whether `held` surely allows all that `wanted` does.

    A custom role is covered only by itself and by admin.
    """
    if held is None or wanted is None:
        return wanted is None
    return held in (wanted, ADMIN) or (wanted.built_in and held.strength >= wanted.strength)


def any_covers(held: Iterable[Role | None], wanted: Role | None) -> bool:
    """Return whether any of the held roles surely allows all that `wanted` does."""
    return wanted is None or any(covers(role, wanted) for role in held)


def drop_covered(roles: Iterable[Role | None]) -> tuple[Role, ...]:
    """Return the roles that no other covers, strongest first. Custom roles can leave several."""
    kept: list[Role] = []
    for role in sorted(filter(None, roles), key=strength, reverse=True):
        if not any_covers(kept, role):
            kept.append(role)
    return tuple(kept)


def role_name(role: Role | None) -> str:
    return role.name if role else NO_ROLE
