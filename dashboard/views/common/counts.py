"""A team's counts as text, which follow the nesting as GitHub's own do."""

import sys

from dashboard.org.access.paths import grants_known, team_repo_ids
from dashboard.org.memory import remembered
from dashboard.org.model import Org, Stage


@remembered("teams", most=sys.maxsize)
def member_count(org: Org, team_id: int) -> str:
    team = org.teams[team_id]
    known = all(below.roster for below in org.subtree(team))
    return f"{len(org.all_members(team)):,}" if known else _unknown(org)


@remembered("teams", "repos", most=sys.maxsize)
def repo_count(org: Org, team_id: int) -> str:
    team = org.teams[team_id]
    return f"{len(team_repo_ids(org, team)):,}" if grants_known(org, team) else _unknown(org)


def _unknown(org: Org) -> str:
    return "…" if org.stage is Stage.OUTLINE else "?"
