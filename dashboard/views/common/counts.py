"""A team's member and repository counts as text. Like GitHub's, they account for nested teams."""

import sys

from dashboard.org.access.access_sources import grants_known, team_repo_ids
from dashboard.org.memoization import memoized
from dashboard.org.model import Org, Stage


@memoized("teams", most=sys.maxsize)
def member_count(org: Org, team_id: int) -> str:
    team = org.teams[team_id]
    known = all(below.roster for below in org.subtree(team))
    return f"{len(org.all_members(team)):,}" if known else _get_placeholder(org)


@memoized("teams", "repos", most=sys.maxsize)
def repo_count(org: Org, team_id: int) -> str:
    team = org.teams[team_id]
    return (
        f"{len(team_repo_ids(org, team)):,}" if grants_known(org, team) else _get_placeholder(org)
    )


def _get_placeholder(org: Org) -> str:
    return "…" if org.stage is Stage.OUTLINE else "?"
