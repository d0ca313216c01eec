"""Caches a per-team calculation, and repeats it only for the teams that an edit can affect."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

from dashboard.org.memoization import memoized
from dashboard.org.model import Org, Team

T = TypeVar("T")


class _TeamCache:
    """The teams and results of the previous run.

    Copies of an organization share this object, so both are replaced in one assignment.
    """

    run: tuple[dict[int, Team], dict[int, list[Any]]] = ({}, {})


@memoized("repos", "people")
def _get_cache(_org: Org, _work: Hashable) -> _TeamCache:
    return _TeamCache()


def compute_per_team(
    org: Org, work: Callable[..., Iterable[T]], *arguments: Hashable
) -> dict[int, list[T]]:
    """Run `work` for every team, reusing cached results for teams that have not changed.

    Returns the non-empty results by team id, in tree order. `work` takes the organization, a team
    and `arguments`. It may read the team's ancestors, but no other team.
    """
    cache = _get_cache(org, (work, arguments))
    earlier, results = cache.run
    stale = {key for key, team in org.teams.items() if earlier.get(key) is not team}
    if gone := earlier.keys() - org.teams.keys():
        stale.update(team.id for team in org.teams.values() if team.parent_id in gone)
    if len(stale) < len(org.teams):
        stale.update([below.id for key in stale for below in org.subtree(org.teams[key])])
    results = results | {key: list(work(org, org.teams[key], *arguments)) for key in stale}
    results = {key: found for key in org.tree_positions if (found := results.get(key))}
    cache.run = org.teams, results
    return results
