"""A user's requests and expiring access in one organization."""

from dataclasses import dataclass
from datetime import datetime

from dashboard.models import Account, Snapshot
from dashboard.org.access import asking, authority
from dashboard.org.model import Org
from dashboard.services import access_requests, temporary
from dashboard.views.access_requests.wording import Shown, shown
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
    to_decide: list[Shown]
    more_to_decide: int
    asked: list[Shown]
    ending: list[ExpiringItem]


def own(account: Account, snapshot: Snapshot, org: Org) -> PersonalSummary:
    """Return the user's requests to review, requests sent and expiring access, a few of each."""
    inbox_items = access_requests.inbox(account, snapshot, org)
    asked = [*inbox_items.mine, *access_requests.lately_settled(account, org)]
    return PersonalSummary(
        org,
        [shown(org, account, item) for item in inbox_items.to_decide[:ITEMS_PER_LIST]],
        len(inbox_items.to_decide[ITEMS_PER_LIST:]),
        [shown(org, account, item) for item in asked[:ITEMS_PER_LIST]],
        endings(account, org)[:ITEMS_PER_LIST],
    )


def endings(account: Account, org: Org) -> list[ExpiringItem]:
    """Return the user's temporary memberships and repository access, ready for display."""
    return [_build_expiring_item(org, held) for held in temporary.held_by_viewer(account, org)]


def _build_expiring_item(org: Org, held: temporary.Holding) -> ExpiringItem:
    team, repo = held.team, held.repo
    if team is None:
        assert repo
        what = f"{str(held.role).capitalize()} access to {repo.name}"
        return ExpiringItem(what, links.repo_url(org, repo), held.ends_at, "")
    url = links.team_url(org, team)
    if repo is None:
        ask_url = "" if authority.administers(org, team) else links.ask_url(org, team)
        return ExpiringItem(f"Your {team.name} membership", url, held.ends_at, ask_url)
    ask_url = links.ask_url(org, team, repo, held.role) if asking.must_ask(org, team, repo) else ""
    what = f"{str(held.role).capitalize()} access to {repo.name}, through {team.name}"
    return ExpiringItem(what, f"{url}repos/", held.ends_at, ask_url)
