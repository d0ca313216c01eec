"""What is one person's own in an organisation: what waits for them, and what of theirs ends."""

from dataclasses import dataclass
from datetime import datetime

from dashboard.models import Account, Snapshot
from dashboard.org.access import asking, authority
from dashboard.org.model import Org
from dashboard.services import access_requests, temporary
from dashboard.views.access_requests.wording import Shown, shown
from dashboard.views.common import links

MOST_OF_EACH = 5


@dataclass(frozen=True)
class Ending:
    what: str
    url: str
    ends_at: datetime
    more_time_url: str


@dataclass(frozen=True)
class Own:
    org: Org
    to_decide: list[Shown]
    more_to_decide: int
    asked: list[Shown]
    ending: list[Ending]


def own(account: Account, snapshot: Snapshot, org: Org) -> Own:
    waiting = access_requests.inbox(account, snapshot, org)
    asked = [*waiting.mine, *access_requests.lately_settled(account, org)]
    return Own(
        org,
        [shown(org, account, item) for item in waiting.to_decide[:MOST_OF_EACH]],
        len(waiting.to_decide[MOST_OF_EACH:]),
        [shown(org, account, item) for item in asked[:MOST_OF_EACH]],
        endings(account, org)[:MOST_OF_EACH],
    )


def endings(account: Account, org: Org) -> list[Ending]:
    return [_ending(org, held) for held in temporary.held_by_viewer(account, org)]


def _ending(org: Org, held: temporary.Holding) -> Ending:
    team, repo = held.team, held.repo
    if team is None:
        assert repo
        what = f"{str(held.role).capitalize()} on {repo.name}"
        return Ending(what, links.repo_url(org, repo), held.ends_at, "")
    url = links.team_url(org, team)
    if repo is None:
        ask_url = "" if authority.administers(org, team) else links.ask_url(org, team)
        return Ending(f"Your place in {team.name}", url, held.ends_at, ask_url)
    ask_url = links.ask_url(org, team, repo, held.role) if asking.must_ask(org, team, repo) else ""
    what = f"{str(held.role).capitalize()} on {repo.name}, through {team.name}"
    return Ending(what, f"{url}repos/", held.ends_at, ask_url)
