"""The text on each team's org chart card, and the grouping of standalone teams.

A standalone team has no parent and no children.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from dashboard.org.access import asking
from dashboard.org.model import Org, Team
from dashboard.views.common.counts import member_count, repo_count

MAINTAINERS_SHOWN = 2
_WORD_END = re.compile(r"(?<=[^\W_])(?=[\W_]|$)")


class PrefixGroup(NamedTuple):
    """Standalone teams whose names start with the same words."""

    # Empty for the group of teams that share no prefix.
    prefix: str
    teams: list[Team]

    @property
    def heading(self) -> str:
        return self.prefix or "Other teams"


def format_counts(org: Org, team: Team) -> str:
    """Return a team's size as text, such as "5 people · 2 repos"."""
    people, repos = member_count(org, team.id), repo_count(org, team.id)
    return (
        f"{people} {'person' if people == '1' else 'people'} · {repos} repo{'s' * (repos != '1')}"
    )


def format_maintainers(org: Org, team: Team) -> str:
    """Return the names of a team's first few maintainers, such as "Ann, Bo +3"."""
    names = [person.name or person.login for person in asking.list_maintainers(org, team)]
    more = f" +{len(names) - MAINTAINERS_SHOWN}" if names[MAINTAINERS_SHOWN:] else ""
    return ", ".join(names[:MAINTAINERS_SHOWN]) + more


def split_roots(org: Org, roots: Sequence[Team]) -> tuple[list[Team], list[PrefixGroup]]:
    """Split root teams into trees (largest first) and groups of standalone teams."""
    standalone = [team for team in roots if not org.children(team)] if len(roots) > 1 else []
    trees = [team for team in roots if org.children(team) or not standalone]
    return sorted(trees, key=lambda team: -len(org.subtree(team))), group_by_prefix(standalone)


def group_by_prefix(teams: Sequence[Team]) -> list[PrefixGroup]:
    """Group teams by the longest whole-word name prefix that they share with another team."""
    sharing: dict[str, list[tuple[str, Team]]] = defaultdict(list)
    for team in teams:
        for end in _WORD_END.finditer(team.name):
            prefix = team.name[: end.start()]
            sharing[prefix.casefold()].append((prefix, team))
    left, groups = {team.id for team in teams}, []
    for key in sorted(sharing, key=len, reverse=True):
        unplaced = [team for _, team in sharing[key] if team.id in left]
        if len(unplaced) > 1:
            groups.append(PrefixGroup(sharing[key][0][0], unplaced))
            left.difference_update(team.id for team in unplaced)
    groups.sort(key=lambda group: group.prefix.casefold())
    return groups + [PrefixGroup("", [team for team in teams if team.id in left])] * bool(left)
