"""Questions about people that a snapshot does not answer."""

from dashboard.models import SignIn, Snapshot
from dashboard.org.learning.facts import IdpGroupsSeen
from dashboard.org.model import Org, Person, Team
from dashboard.services import accounts, snapshot_store, waiting_room


def find_user(signed_in: SignIn, login: str) -> Person | None:
    with waiting_room.seat(signed_in.account_id):
        return accounts.github_for(signed_in).users.find(login)


def check_idp_sync(signed_in: SignIn, snapshot: Snapshot, org: Org, team: Team) -> list[str]:
    """Asked when a team's members are opened, since it takes up to two calls for each team."""
    with waiting_room.seat(signed_in.account_id):
        groups = accounts.github_for(signed_in).teams.by_id(org.id, team.id).idp_groups()
    snapshot_store.amend(snapshot, [IdpGroupsSeen(team.id, tuple(groups))])
    return groups
