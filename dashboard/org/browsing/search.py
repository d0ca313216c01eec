"""Searches names, and suggests corrections for misspelled ones."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import Generic, TypeVar

from dashboard.org.memoization import memoized
from dashboard.org.model import Org, Person, Repo, Team

T = TypeVar("T")

LONG_NAME = 12


class SearchIndex(Generic[T]):
    """A case-insensitive search index over the names of some items."""

    def __init__(self, items: Iterable[T], names: Callable[[T], tuple[str, ...]]) -> None:
        self.items = sorted(items, key=lambda item: names(item)[0].casefold())
        # Newlines around each name let a substring test find exact and prefix matches.
        self._texts = [("\n" + "\n".join(names(item)) + "\n").casefold() for item in self.items]

    def find_matches(self, query: str) -> list[T]:
        """Return the matching items: exact matches, then prefixes, then the rest, each by name."""
        words = query.strip().removeprefix("@").casefold().split()
        if not words:
            return self.items
        found = [at for at, text in enumerate(self._texts) if words[0] in text]
        for word in words[1:]:
            found = [at for at in found if word in self._texts[at]]
        start = "\n" + " ".join(words)
        found.sort(key=lambda at: -(start in self._texts[at]) - (f"{start}\n" in self._texts[at]))
        return [self.items[at] for at in found]


@memoized("teams")
def get_team_index(org: Org) -> SearchIndex[Team]:
    """Return a cached search index of the organization's teams' names and slugs."""
    return SearchIndex(org.teams.values(), lambda team: (team.name, team.slug))


@memoized("repos")
def get_repo_index(org: Org) -> SearchIndex[Repo]:
    """Return a cached search index of the organization's repositories' names."""
    return SearchIndex(org.repos.values(), lambda repo: (repo.name,))


@memoized("people")
def get_people_index(org: Org) -> SearchIndex[Person]:
    """Return a cached search index of the organization's people's usernames and names."""
    return SearchIndex(org.people.values(), lambda person: (person.login, person.name))


def matches(query: str, *texts: str) -> bool:
    """Return whether every word of the query appears in the texts, ignoring case."""
    haystack = " ".join(texts).casefold()
    return all(word in haystack for word in query.casefold().split())


def find_closest_name(name: str, known: Iterable[str]) -> str | None:
    """Return the known name that is closest to a misspelled one, if any is close."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = get_close_matches(name[:100].casefold(), by_folded, n=1)
    return by_folded[close[0]] if close else None


def find_names_within_typos(typed: str, known: Iterable[str]) -> list[str]:
    """Return the known names within one typo of `typed`, or two if it is long.

    A fuzzy match is too loose for this: among a thousand usernames it finds one for any name.
    """
    typos = 2 if len(typed) >= LONG_NAME else 1
    return [name for name in known if _is_within_typos(typed, name, typos)]


def _is_within_typos(one: str, other: str, typos: int) -> bool:
    """Return whether two names differ by at most this many typos.

    A typo adds, drops or changes a letter, or swaps two.
    """
    if one == other or not typos or abs(len(one) - len(other)) > typos:
        return one == other
    while one[:1] == other[:1]:
        one, other = one[1:], other[1:]
    rests = [(one[1:], other), (one, other[1:]), (one[1:], other[1:])]
    if one[:2] == other[1::-1]:
        rests.append((one[2:], other[2:]))
    return any(_is_within_typos(*rest, typos - 1) for rest in rests)
