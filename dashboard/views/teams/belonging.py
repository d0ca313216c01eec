"""The viewer's membership status, as shown in a team's header."""

from dataclasses import dataclass
from datetime import datetime

from dashboard.models import Account
from dashboard.org.access import asking, authority
from dashboard.org.model import Org, Team
from dashboard.org.wording import join_with_and
from dashboard.services import temporary
from dashboard.views.common import links


@dataclass(frozen=True)
class Belonging:
    """A sentence about the viewer's membership, and the join or leave button beside it."""

    sentence: str
    offer: str = ""
    url: str = ""
    ends_at: datetime | None = None
    more_time_url: str = ""


def describe_viewer_membership(account: Account, org: Org, team: Team) -> Belonging | None:
    """Describe the viewer's membership of a team, or return None if members are not loaded."""
    if team.roster is None:
        return None
    manages = not authority.cannot_change_members(org, team)
    ask_url = "" if manages else links.new_request_url(org, team)
    elsewhere, url = asking.explain_external_membership(team), links.team_url(org, team)
    if role := team.members.get(org.viewer.id):
        ends_at = temporary.get_team_expiry_times(account, org, team.id, "person").get(
            org.viewer.id
        )
        offer = "" if elsewhere else "Leave"
        return Belonging(f"You are a {role} of this team.", offer, f"{url}leave/", ends_at, ask_url)
    through = [
        mine.name
        for mine in org.teams_of(org.viewer.id)
        if any(ancestor.id == team.id for ancestor in org.lineage(mine))
    ]
    sentence = (
        f"You are in this team through {join_with_and(through)}."
        if through
        else "You are not in this team."
    )
    if elsewhere:
        return Belonging(f"{sentence} {elsewhere}")
    return Belonging(sentence, "Request to join" if ask_url else "Join", ask_url or f"{url}join/")
