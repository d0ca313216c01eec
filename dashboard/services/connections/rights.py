"""Checks with GitHub that someone can grant access, for decisions that make no write to GitHub."""

from dashboard.github.client import GitHub
from dashboard.github.errors import NotFound, Refused
from dashboard.org.edits import Subject
from dashboard.org.model import Org
from dashboard.org.roles import ADMIN
from dashboard.services.connections.standing import fetch_viewer_membership


def may_grant(github: GitHub, org: Org, subject: Subject, repo_name: str) -> bool:
    """Ask GitHub whether the user can grant this access.

    Owners can. So can an admin of the repository or, if no repository is involved, a maintainer of
    the team.
    """
    standing = fetch_viewer_membership(github, org.login)
    if standing.owner and standing.org_id in (org.id, None):
        return True
    try:
        if subject.repo_id:
            repo = github.orgs.locate_repo(subject.repo_id, org.login, repo_name).repo()
            return repo.viewer_role == ADMIN
        return _is_maintainer(github, org, subject.team_id)
    except NotFound:
        return False


def _is_maintainer(github: GitHub, org: Org, team_id: int) -> bool:
    api, me = github.teams.by_id(org.id, team_id), github.users.me().person
    try:  # REST may count a child team's maintainer as this one's.
        return github.batches.direct_role(api.get(), me) == "maintainer"
    except Refused:
        held = api.membership(me.login)
        return held is not None and (held.state, held.role) == ("active", "maintainer")
