"""Matching what someone typed against names."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import TypeVar

from dashboard.org.model import Org, Team

T = TypeVar("T")


def matches(query: str, *texts: str) -> bool:
    """Whether every word of the query is somewhere in the texts, in any letter case."""
    haystack = " ".join(texts).casefold()
    return all(word in haystack for word in query.casefold().split())


def best_first(query: str, items: Iterable[T], texts: Callable[[T], tuple[str, ...]]) -> list[T]:
    """The items that match: whole names, then beginnings, then the rest, each alphabetically."""
    wanted = query.strip().removeprefix("@").casefold()
    words = wanted.split()
    found = []
    for item in items:
        names = [text.casefold() for text in texts(item)]
        haystack = " ".join(names)
        if all(word in haystack for word in words):
            begins = any(name.startswith(wanted) for name in names)
            found.append(((not wanted or wanted not in names, not begins, names[0]), item))
    return [item for _, item in sorted(found, key=lambda pair: pair[0])]


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The likeliest meaning of a misspelt name."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = get_close_matches(name[:100].casefold(), by_folded, n=1)
    return by_folded[close[0]] if close else None


def tree_matches(org: Org, query: str) -> tuple[set[int], set[int]]:
    """Ids of the teams that match, and of those together with their ancestors."""
    found: list[Team] = [t for t in org.teams.values() if matches(query, t.name, t.slug)]
    return {team.id for team in found}, {above.id for team in found for above in org.lineage(team)}
