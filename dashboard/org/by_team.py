"""Results for every team, worked out again after an edit only for the teams that it can affect."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

from dashboard.org.memory import remembered
from dashboard.org.model import Org, Team

T = TypeVar("T")


class _Last:
    """Shared by an organisation's copies, so the teams and their results are swapped as one."""

    run: tuple[dict[int, Team], dict[int, list[Any]]] = ({}, {})


@remembered("repos", "people")
def _last(_org: Org, _work: Hashable) -> _Last:
    return _Last()


def by_team(org: Org, work: Callable[..., Iterable[T]], *arguments: Hashable) -> dict[int, list[T]]:
    """By team id, in tree order, without those that have nothing.

    `work` takes the organisation, a team and `arguments`. It may read the team's ancestors, and
    no other team.
    """
    last = _last(org, (work, arguments))
    earlier, results = last.run
    stale = {key for key, team in org.teams.items() if earlier.get(key) is not team}
    if gone := earlier.keys() - org.teams.keys():
        stale.update(team.id for team in org.teams.values() if team.parent_id in gone)
    if len(stale) < len(org.teams):
        stale.update([below.id for key in stale for below in org.subtree(org.teams[key])])
    results = results | {key: list(work(org, org.teams[key], *arguments)) for key in stale}
    results = {key: found for key in org.tree_positions if (found := results.get(key))}
    last.run = org.teams, results
    return results
