"""Creates the demo's sample history, requests and temporary access through the real services."""

from typing import Any

from django.conf import settings
from django.utils import timezone
from msgspec.structs import replace

from dashboard.forms.end_time import parse_duration
from dashboard.forms.fields import resolve_teams
from dashboard.management import demo_history
from dashboard.models import Account, SignIn
from dashboard.org import edits
from dashboard.org.learning import needs
from dashboard.org.model import Org, Person, Team, Viewer
from dashboard.org.planning.preview import Preview
from dashboard.org.roles import BUILT_IN
from dashboard.services import access_requests, accounts, changes, connections, history, snapshots


def create_sample_activity(
    owner_token: str, org_login: str, activity: dict[str, list[dict[str, Any]]]
) -> None:
    """Create the demo's sample history, temporary access and pending requests."""
    signed_in = accounts.sign_in(owner_token)
    snapshot, scopes = snapshots.authorize_snapshot(signed_in, org_login), signed_in.scopes or ()
    org = snapshots.sync_now(snapshot)
    while wanted := needs.for_all_access(org):
        org = snapshots.load_details(snapshot, wanted)
    kept = demo_history.backfill_history(org, signed_in.account, scopes, activity["history"])
    github = connections.get_github_client(signed_in)
    history.take_checkpoint(github, org.viewer, scopes, kept, lambda *_: None)
    granted = org
    for spec in activity["temporary"]:
        granted = _add_temporary_member(signed_in, granted, spec)
    for spec in activity["requests"]:
        _create_request(granted, spec)


def _create_request(org: Org, spec: dict[str, Any]) -> None:
    author, name = _find_person(org, spec["by"]), spec.get("repo")
    account, _ = Account.objects.get_or_create(
        host=settings.GITHUB_HOST.web,
        github_id=author.id,
        defaults={"login": author.login, "name": author.name},
    )
    wish = access_requests.RequestInput(
        _find_team(org, spec["team"]),
        name if spec.get("hidden") else name and org.repo_by_name(name),
        BUILT_IN.get(spec.get("role", "")),
        parse_duration(spec.get("lasts", "")),
        reason=spec["reason"],
    )
    as_author = replace(org, viewer=Viewer(author.id, author.login, owner=False))
    access_requests.create_requests(account, as_author, [wish])


def _add_temporary_member(signed_in: SignIn, org: Org, spec: dict[str, Any]) -> Org:
    """Add someone to a team temporarily, and return the organization with them in it."""
    team, lasts = _find_team(org, spec["team"]), parse_duration(spec["lasts"])
    edit = edits.set_membership(team, _find_person(org, spec["login"]), "member")
    preview = Preview(org, [replace(edit, until=timezone.now() + lasts if lasts else None)])
    changes.confirm(changes.draft(signed_in, preview, reason=spec["reason"]), preview)
    return preview.after


def _find_team(org: Org, name: str) -> Team:
    return resolve_teams(org, [name])[0]


def _find_person(org: Org, name: str) -> Person:
    """Return the person with this username, or else the last member of the team with this name."""
    return org.person_by_login(name) or org.people[max(_find_team(org, name).members)]
