"""A minimal organization built from log rows, for work that has no cached data."""

from collections.abc import Iterable

from dashboard.models import ChangeRow, SignIn
from dashboard.org.edits import NO_TEAM
from dashboard.org.model import Org, Repo, Settings, Stage, Team
from dashboard.services import connections


def build_minimal_org(
    signed_in: SignIn, org_id: int, org_login: str, rows: Iterable[ChangeRow]
) -> Org:
    """Build an organization that has only the teams and repositories that these rows name."""
    account, teams, repos = signed_in.account, {}, {}
    for row in rows:
        if row.team_id != NO_TEAM:
            teams[row.team_id] = Team(row.team_id, "", "", Settings(row.team_name))
        if row.repo_id:
            repos[row.repo_id] = Repo(row.repo_id, "", row.repo_name)
    viewer = connections.build_viewer(
        account.github_id, account.login, signed_in.scopes, owner=False
    )
    return Org(org_id, org_login, org_login, viewer, Stage.OUTLINE, teams=teams, repos=repos)
