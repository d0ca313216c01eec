"""A user's requests and expiring access in one organization."""

from dataclasses import dataclass
from datetime import datetime

from dashboard.models import Account, Snapshot
from dashboard.org.access import asking, authority
from dashboard.org.model import Org
from dashboard.services import access_requests, temporary
from dashboard.views.access_requests.wording import RequestDisplay, display_request
from dashboard.views.common import links

ITEMS_PER_LIST = 5


@dataclass(frozen=True)
class ExpiringItem:
    """One entry in the "Expiring soon" list."""

    what: str
    url: str
    ends_at: datetime
    more_time_url: str


@dataclass(frozen=True)
class PersonalSummary:
    """A user's requests to review, requests sent and expiring access in one organization."""

    org: Org
    to_decide: list[RequestDisplay]
    more_to_decide: int
    asked: list[RequestDisplay]
    ending: list[ExpiringItem]


def build_personal_summary(account: Account, snapshot: Snapshot, org: Org) -> PersonalSummary:
    """Return the user's requests to review, requests sent and expiring access, a few of each."""
    inbox_items = access_requests.get_inbox(account, snapshot, org)
    asked = [*inbox_items.mine, *access_requests.list_recently_decided(account, org)]
    return PersonalSummary(
        org,
        [display_request(org, account, item) for item in inbox_items.to_decide[:ITEMS_PER_LIST]],
        len(inbox_items.to_decide[ITEMS_PER_LIST:]),
        [display_request(org, account, item) for item in asked[:ITEMS_PER_LIST]],
        list_expiring_items(account, org)[:ITEMS_PER_LIST],
    )


def list_expiring_items(account: Account, org: Org) -> list[ExpiringItem]:
    """Return the user's temporary memberships and repository access, ready for display."""
    return [_build_expiring_item(org, held) for held in temporary.held_by_viewer(account, org)]


def _build_expiring_item(org: Org, held: temporary.TemporaryAccess) -> ExpiringItem:
    team, repo = held.team, held.repo
    if team is None:
        assert repo
        what = f"{str(held.role).capitalize()} access to {repo.name}"
        return ExpiringItem(what, links.repo_url(org, repo), held.ends_at, "")
    url = links.team_url(org, team)
    if repo is None:
        ask_url = "" if authority.can_manage_team(org, team) else links.new_request_url(org, team)
        return ExpiringItem(f"Your {team.name} membership", url, held.ends_at, ask_url)
    ask_url = (
        links.new_request_url(org, team, repo, held.role)
        if asking.must_request_access(org, team, repo)
        else ""
    )
    what = f"{str(held.role).capitalize()} access to {repo.name}, through {team.name}"
    return ExpiringItem(what, f"{url}repos/", held.ends_at, ask_url)
