"""Matching what someone typed against names."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import Generic, TypeVar

from dashboard.org.memory import remembered
from dashboard.org.model import Org, Person, Repo, Team

T = TypeVar("T")

LONG_NAME = 12


class Catalogue(Generic[T]):
    """Things to search, with their names folded once."""

    def __init__(self, items: Iterable[T], names: Callable[[T], tuple[str, ...]]) -> None:
        self.items = sorted(items, key=lambda item: names(item)[0].casefold())
        # Each name stands between two line ends, so that whole names and beginnings can be told.
        self._texts = [("\n" + "\n".join(names(item)) + "\n").casefold() for item in self.items]

    def best_first(self, query: str) -> list[T]:
        """The items that match: whole names, then beginnings, then the rest, each by name."""
        words = query.strip().removeprefix("@").casefold().split()
        if not words:
            return self.items
        found = [at for at, text in enumerate(self._texts) if words[0] in text]
        for word in words[1:]:
            found = [at for at in found if word in self._texts[at]]
        start = "\n" + " ".join(words)
        found.sort(key=lambda at: -(start in self._texts[at]) - (f"{start}\n" in self._texts[at]))
        return [self.items[at] for at in found]


@remembered("teams")
def teams(org: Org) -> Catalogue[Team]:
    return Catalogue(org.teams.values(), lambda team: (team.name, team.slug))


@remembered("repos")
def repos(org: Org) -> Catalogue[Repo]:
    return Catalogue(org.repos.values(), lambda repo: (repo.name,))


@remembered("people")
def people(org: Org) -> Catalogue[Person]:
    return Catalogue(org.people.values(), lambda person: (person.login, person.name))


def matches(query: str, *texts: str) -> bool:
    """Whether every word of the query is somewhere in the texts, in any letter case."""
    haystack = " ".join(texts).casefold()
    return all(word in haystack for word in query.casefold().split())


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The likeliest meaning of a misspelt name."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = get_close_matches(name[:100].casefold(), by_folded, n=1)
    return by_folded[close[0]] if close else None


def slips_from(typed: str, known: Iterable[str]) -> list[str]:
    """The names that are one slip of the fingers away, or two if the name is long.

    Among a thousand logins `nearest` finds something for any name, so it cannot tell a typo.
    """
    slips = 2 if len(typed) >= LONG_NAME else 1
    return [name for name in known if _within_slips(typed, name, slips)]


def _within_slips(one: str, other: str, slips: int) -> bool:
    """A slip adds, drops or changes a letter, or swaps two."""
    if one == other or not slips or abs(len(one) - len(other)) > slips:
        return one == other
    while one[:1] == other[:1]:
        one, other = one[1:], other[1:]
    rests = [(one[1:], other), (one, other[1:]), (one[1:], other[1:])]
    if one[:2] == other[1::-1]:
        rests.append((one[2:], other[2:]))
    return any(_within_slips(*rest, slips - 1) for rest in rests)


def tree_matches(org: Org, query: str) -> tuple[set[int], set[int]]:
    """Ids of the teams that match, and of those together with their ancestors."""
    found = teams(org).best_first(query)
    return {team.id for team in found}, {above.id for team in found for above in org.lineage(team)}
