"""Sets the demo's history, requests and temporary access going, through the usual services."""

from typing import Any

from django.conf import settings
from django.utils import timezone
from msgspec.structs import replace

from dashboard.forms.end_time import length_of
from dashboard.forms.fields import teams_named
from dashboard.management import demo_history
from dashboard.models import Account, SignIn
from dashboard.org import edits
from dashboard.org.learning import needs
from dashboard.org.model import Org, Person, Team, Viewer
from dashboard.org.planning.preview import Preview
from dashboard.org.roles import BUILT_IN
from dashboard.services import access_requests, accounts, changes, connections, history, snapshots


def start(owner_token: str, org_login: str, activity: dict[str, list[dict[str, Any]]]) -> None:
    signed_in = accounts.sign_in(owner_token)
    snapshot, scopes = snapshots.admit(signed_in, org_login), signed_in.scopes or ()
    org = snapshots.read_now(snapshot)
    while wanted := needs.for_all_access(org):
        org = snapshots.fill(snapshot, wanted)
    kept = demo_history.backfill(org, signed_in.account, scopes, activity["history"])
    github = connections.github_for(signed_in)
    history.take_reading(github, org.viewer, scopes, kept, lambda *_: None)
    granted = org
    for described in activity["temporary"]:
        granted = _grant(signed_in, granted, described)
    for described in activity["requests"]:
        _ask(granted, described)


def _ask(org: Org, described: dict[str, Any]) -> None:
    author, name = _person(org, described["by"]), described.get("repo")
    account, _ = Account.objects.get_or_create(
        host=settings.GITHUB_HOST.web,
        github_id=author.id,
        defaults={"login": author.login, "name": author.name},
    )
    wish = access_requests.Wish(
        _team(org, described["team"]),
        name if described.get("hidden") else name and org.repo_by_name(name),
        BUILT_IN.get(described.get("role", "")),
        length_of(described.get("lasts", "")),
        reason=described["reason"],
    )
    as_author = replace(org, viewer=Viewer(author.id, author.login, owner=False))
    access_requests.ask(account, as_author, [wish])


def _grant(signed_in: SignIn, org: Org, described: dict[str, Any]) -> Org:
    """Add someone to a team temporarily, and return the organization with them in it."""
    team, lasts = _team(org, described["team"]), length_of(described["lasts"])
    edit = edits.set_membership(team, _person(org, described["login"]), "member")
    preview = Preview(org, [replace(edit, until=timezone.now() + lasts if lasts else None)])
    changes.confirm(changes.draft(signed_in, preview, reason=described["reason"]), preview)
    return preview.after


def _team(org: Org, name: str) -> Team:
    return teams_named(org, [name])[0]


def _person(org: Org, name: str) -> Person:
    """By login, or the last member of the team with that name."""
    return org.person_by_login(name) or org.people[max(_team(org, name).members)]
