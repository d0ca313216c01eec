"""Keeps what has been worked out from an organisation, for as long as it stays true.

An organisation is never changed in place, so a result holds while the parts it was worked out from
are the same objects. Callers must not change what they are given.
"""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

Owner = TypeVar("Owner")
P = ParamSpec("P")
R = TypeVar("R")

# By function: the parts that it reads, and its results by argument.
Memory = dict[object, tuple[tuple[str, ...], dict[Hashable, Any]]]


def remembered(
    *parts: str, most: int = 8
) -> Callable[[Callable[Concatenate[Owner, P], R]], Callable[Concatenate[Owner, P], R]]:
    """For a function of an organisation, and hashable arguments, that reads these of its fields."""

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


def carry_over(old: object, new: object) -> None:
    _memory(new).update(
        (work, entry)
        for work, entry in list(_memory(old).items())
        if all(getattr(old, part) is getattr(new, part) for part in entry[0])
    )


def _memory(org: object) -> Memory:
    memory: Memory = vars(org).setdefault("_memory", {})
    return memory
