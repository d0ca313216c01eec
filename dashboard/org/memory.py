"""Keeps what has been worked out from an organisation, for as long as it stays true.

An organisation is never changed in place, so a result passes to each copy until a part that it was
worked out from changes. Callers must not change what they are given.
"""

from collections.abc import Callable, Hashable, Set
from functools import wraps
from typing import Any, Concatenate, Literal, ParamSpec, TypeVar

Owner = TypeVar("Owner")
P = ParamSpec("P")
R = TypeVar("R")

# The first four are fields. "rosters" is who is in which team, and the teams' order. "nesting"
# is which teams there are, and under which.
Part = Literal["teams", "repos", "people", "refusals", "rosters", "nesting"]
# By function: the parts that it reads, and its results by argument.
Memory = dict[object, tuple[tuple[Part, ...], dict[Hashable, Any]]]


def remembered(
    *parts: Part, most: int = 8
) -> Callable[[Callable[Concatenate[Owner, P], R]], Callable[Concatenate[Owner, P], R]]:
    """For a function of an organisation, and hashable arguments, that reads these of its parts."""

    def decorate(work: Callable[Concatenate[Owner, P], R]) -> Callable[Concatenate[Owner, P], R]:
        @wraps(work)
        def recall(org: Owner, /, *args: P.args, **kwargs: P.kwargs) -> R:
            _, results = _memory(org).setdefault(work, (parts, {}))
            key = (args, *kwargs.items())
            try:
                result: R = results[key]
            except KeyError:
                if len(results) >= most:
                    results.clear()
                result = results[key] = work(org, *args, **kwargs)
            return result

        return recall

    return decorate


def carry_over(old: object, new: object, changed: Set[Part]) -> None:
    _memory(new).update(
        (work, (parts, results.copy()))
        for work, (parts, results) in list(_memory(old).items())
        if changed.isdisjoint(parts)
    )


def _memory(org: object) -> Memory:
    memory: Memory = vars(org).setdefault("_memory", {})
    return memory
