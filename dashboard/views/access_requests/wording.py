"""Titles and labels for requests, using only the names that the reader can see."""

from dataclasses import dataclass

from django.urls import reverse

from dashboard.models import AccessRequest, Account
from dashboard.org.model import Org
from dashboard.org.wording import format_duration, format_utc
from dashboard.services import access_requests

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
    mine, state = request.account_id == reader.id, State(request.state)
    # That someone has taken it up would tell its author that the name is a real one.
    if mine and request.by_typed_name and state is State.APPROVED:
        state = State.OPEN
    url = reverse("request", args=[org.login, request.id])
    return RequestDisplay(
        request, _title(org, request, mine=mine), _span(request), state, url, mine
    )


def _title(org: Org, request: AccessRequest, *, mine: bool) -> str:
    known, repo = org.teams.get(request.team_id), access_requests.repo_of(org, request)
    team = known.name if known else request.team_name
    waiting = request.state in (State.OPEN, State.APPROVED)
    who = "You requested" if mine else f"{request.account.login} request{'s' if waiting else 'ed'}"
    if not request.repo_name:
        return f"{who} more time in {team}" if request.more_time else f"{who} to join {team}"
    access = f"{request.role} access to {repo.name if repo else request.repo_name}"
    return f"{who} {'more time with ' * request.more_time}{access} for the team {team}"


def _span(request: AccessRequest) -> str:
    if request.lasts:
        return f"For {format_duration(request.lasts)}{' more' * request.more_time}"
    return f"Until {format_utc(request.until)}" if request.until else "No expiration"
