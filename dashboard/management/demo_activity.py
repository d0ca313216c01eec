"""Creates the demo's sample history, requests and temporary access through the real services."""

from collections.abc import Collection, Sequence
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import transaction
from django.utils import timezone
from msgspec.structs import replace

from dashboard.forms.fields import parse_duration, resolve_teams
from dashboard.models import Account, History, SignIn
from dashboard.org import edits
from dashboard.org.model import Grant, Org, Person, Roster, Settings, Standing, Team, Viewer
from dashboard.org.planning.preview import Preview
from dashboard.org.references.team_references import slugify_team_name
from dashboard.org.roles import BUILT_IN, WRITE
from dashboard.org.updates import needs, org_updates
from dashboard.org.updates.org_updates import Update, apply_updates
from dashboard.services import access_requests, accounts, changes, connections, history, snapshots

DAYS = 120
# Ids for removed people and deleted teams start here, far above the simulator's ids.
FIRST_FREE_ID = 900_000


def backfill_history(
    org: Org, owner: Account, scopes: Collection[str], changes: Sequence[dict[str, Any]]
) -> History:
    """Turn history on, and record a daily checkpoint for each of the past `DAYS` days."""
    states, now = [org], timezone.now()
    for days_ago in range(DAYS):
        earlier = states[-1]
        for change in (change for change in changes if change["days"] == days_ago):
            earlier = _undo_change(earlier, change)
        states.append(earlier)
    with transaction.atomic():
        kept = history.turn_on(org.id, org.login, owner)
        history.list_actions(org.id).update(at=now - timedelta(days=DAYS))
        for days_ago in range(DAYS, 0, -1):
            at = now - timedelta(days=days_ago)
            history.record_checkpoint(kept, history.CompleteSync(states[days_ago], at, at, scopes))
    return kept


def _undo_change(org: Org, change: dict[str, Any]) -> Org:
    """Return the organization as it was before one change in the demo's sample history."""
    was, new_id = change.get("was"), FIRST_FREE_ID + change["days"]
    person = org.person_by_login(change.get("login", ""))
    match change["action"]:
        case "org.update_default_repository_permission":
            return replace(org, base_permission=was)
        case "org.update_member" if person:
            plain = replace(person, standing=Standing.MEMBER)
            return replace(org, people=org.people | {person.id: plain})
        case "org.remove_member" if team := org.team_by_name(change["was"]):
            left = Person(new_id, change["login"], change["login"].replace("-", " ").title())
            with_them = replace(org, people=org.people | {left.id: left})
            return apply_updates(with_them, [org_updates.MemberSeen(team.id, left, "member")])
        case "team.destroy" if repo := org.repo_by_name(change["was"]):
            roster = Roster({someone.id: "member" for someone in org.members_by_login[10:90:30]})
            name, grants = change["team"], {repo.id: Grant(WRITE)}
            gone = Team(
                new_id, "", slugify_team_name(name), Settings(name), roster=roster, grants=grants
            )
            return apply_updates(org, [org_updates.TeamSeen(gone)])
    return apply_updates(org, [_build_undo_update(org, change, person)])


def _build_undo_update(org: Org, change: dict[str, Any], person: Person | None) -> Update:
    """Return the patch to an `Org` that reverses one change in the demo's sample history."""
    was, action = change.get("was", ""), change["action"]
    team, repo = org.team_by_name(change.get("team", "")), org.repo_by_name(change.get("repo", ""))
    grant = Grant(BUILT_IN[was]) if was in BUILT_IN else None
    if team and repo:
        return org_updates.GrantsSeen(team.id, {repo.id: grant})
    if team and person:
        return org_updates.MemberSeen(team.id, person, was or None)
    if repo and person:
        return org_updates.CollaboratorSeen(repo.id, person, grant)
    if person:
        return org_updates.PersonGone(person)
    assert team, change
    if action == "team.rename":
        renamed = replace(
            team, slug=slugify_team_name(was), settings=replace(team.settings, name=was)
        )
        return org_updates.TeamSeen(renamed)
    if parent := org.team_by_name(was):
        moved = replace(team.settings, parent_id=parent.id)
        return org_updates.TeamSeen(replace(team, settings=moved))
    return org_updates.TeamGone(team.id)


def create_sample_activity(
    owner_token: str, org_login: str, activity: dict[str, list[dict[str, Any]]]
) -> None:
    """Create the demo's sample history, temporary access and pending requests."""
    signed_in = accounts.sign_in(owner_token)
    snapshot, scopes = snapshots.authorize_snapshot(signed_in, org_login), signed_in.scopes or ()
    org = snapshots.sync_now(snapshot)
    while wanted := needs.for_all_access(org):
        org = snapshots.load_details(snapshot, wanted)
    kept = backfill_history(org, signed_in.account, scopes, activity["history"])
    github = connections.get_github_client(signed_in)
    history.take_checkpoint(github, org.viewer, scopes, kept, lambda *_: None)
    granted = org
    for spec in activity["temporary"]:
        granted = _add_temporary_member(signed_in, granted, spec)
    for spec in activity["requests"]:
        _create_request(granted, spec)


def _create_request(org: Org, spec: dict[str, Any]) -> None:
    """Create one of the demo's pending access requests, as described in sample.toml."""
    author, name = _find_person(org, spec["by"]), spec.get("repo")
    account, _ = Account.objects.get_or_create(
        host=settings.GITHUB_HOST.web,
        github_id=author.id,
        defaults={"login": author.login, "name": author.name},
    )
    wanted = access_requests.RequestInput(
        resolve_teams(org, [spec["team"]])[0],
        name if spec.get("hidden") else name and org.repo_by_name(name),
        BUILT_IN.get(spec.get("role", "")),
        parse_duration(spec.get("lasts", "")),
        reason=spec["reason"],
    )
    as_author = replace(org, viewer=Viewer(author.id, author.login, owner=False))
    access_requests.create_requests(account, as_author, [wanted])


def _add_temporary_member(signed_in: SignIn, org: Org, spec: dict[str, Any]) -> Org:
    """Add someone to a team temporarily, and return the organization with them in it."""
    team, lasts = resolve_teams(org, [spec["team"]])[0], parse_duration(spec["lasts"])
    edit = edits.set_membership(team, _find_person(org, spec["login"]), "member")
    preview = Preview(org, [replace(edit, until=timezone.now() + lasts if lasts else None)])
    changes.confirm_draft(changes.create_draft(signed_in, preview, reason=spec["reason"]), preview)
    return preview.after


def _find_person(org: Org, name: str) -> Person:
    """Return the person with this username, or else the last member of the team with this name."""
    return org.person_by_login(name) or org.people[max(resolve_teams(org, [name])[0].members)]
