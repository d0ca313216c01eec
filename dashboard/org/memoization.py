"""Caches values that are computed from an organization.

An organization is immutable, so each modified copy inherits the cached values whose inputs did not
change. Callers must not mutate a cached value.
"""

from collections.abc import Callable, Hashable, Set
from functools import wraps
from typing import Any, Concatenate, Literal, ParamSpec, TypeVar

Owner = TypeVar("Owner")
P = ParamSpec("P")
R = TypeVar("R")

# The parts of an organization that a cached value can depend on. The first four are fields.
# "rosters" is who is in which team, and the teams' order. "nesting" is which teams exist, and their
# parents.
CacheDependency = Literal["teams", "repos", "people", "refusals", "rosters", "nesting"]
# For each function: the parts that it depends on, and its results by argument.
_Cache = dict[object, tuple[tuple[CacheDependency, ...], dict[Hashable, Any]]]


def memoized(
    *parts: CacheDependency, most: int = 8
) -> Callable[[Callable[Concatenate[Owner, P], R]], Callable[Concatenate[Owner, P], R]]:
    """Cache a function's results on the organization until one of `parts` changes.

    The function takes an organization and hashable arguments. At most `most` results are kept.
    """

    def decorate(
        function: Callable[Concatenate[Owner, P], R],
    ) -> Callable[Concatenate[Owner, P], R]:
        @wraps(function)
        def wrapper(org: Owner, /, *args: P.args, **kwargs: P.kwargs) -> R:
            _, results = _get_cache(org).setdefault(function, (parts, {}))
            key = (args, *kwargs.items())
            try:
                result: R = results[key]
            except KeyError:
                if len(results) >= most:
                    results.clear()
                result = results[key] = function(org, *args, **kwargs)
            return result

        return wrapper

    return decorate


def copy_cached_values(old: object, new: object, changed: Set[CacheDependency]) -> None:
    """Copy to a new organization the cached values that do not depend on the changed parts."""
    _get_cache(new).update(
        (function, (parts, results.copy()))
        for function, (parts, results) in list(_get_cache(old).items())
        if changed.isdisjoint(parts)
    )


def _get_cache(org: object) -> _Cache:
    cache: _Cache = vars(org).setdefault("_memory", {})
    return cache
