"""Titles and labels for requests, using only the names that the reader can see."""

from dataclasses import dataclass

from django.urls import reverse

from dashboard.models import AccessRequest, Account
from dashboard.org.model import Org
from dashboard.org.wording import format_duration, format_utc

State = AccessRequest.State


@dataclass(frozen=True)
class RequestDisplay:
    """A request with its texts, ready for a template."""

    request: AccessRequest
    title: str
    span: str
    state: State
    url: str
    mine: bool


def display_request(org: Org, reader: Account, request: AccessRequest) -> RequestDisplay:
    """Return an access request with the title, duration and state that `reader` should see."""
    mine, state = request.account_id == reader.id, State(request.state)
    # That someone has taken it up would tell its author that the name is a real one.
    if mine and request.by_typed_name and state is State.APPROVED:
        state = State.OPEN
    url = reverse("request", args=[org.login, request.id])
    title = _build_title(org, request, mine=mine)
    return RequestDisplay(request, title, _describe_duration(request), state, url, mine)


def _build_title(org: Org, request: AccessRequest, *, mine: bool) -> str:
    """Return a request's title, such as "uma requests to join Web"."""
    known, repo = org.teams.get(request.team_id), request.find_repo(org)
    team = known.name if known else request.team_name
    waiting = request.state in AccessRequest.UNSETTLED
    who = "You requested" if mine else f"{request.account.login} request{'s' if waiting else 'ed'}"
    if not request.repo_name:
        return f"{who} more time in {team}" if request.more_time else f"{who} to join {team}"
    access = f"{request.role} access to {repo.name if repo else request.repo_name}"
    return f"{who} {'more time with ' * request.more_time}{access} for the team {team}"


def _describe_duration(request: AccessRequest) -> str:
    """Say how long the requested access would last, such as "For a day"."""
    if request.lasts:
        return f"For {format_duration(request.lasts)}{' more' * request.more_time}"
    return f"Until {format_utc(request.until)}" if request.until else "No expiration"
