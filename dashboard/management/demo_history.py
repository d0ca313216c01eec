"""Creates the demo's history by undoing sample changes, then recording each day in order."""

from collections.abc import Collection, Sequence
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone
from msgspec.structs import replace

from dashboard.models import Account, History
from dashboard.org.learning import facts
from dashboard.org.learning.facts import Update, apply_updates
from dashboard.org.model import Grant, Org, Person, Roster, Settings, Standing, Team
from dashboard.org.roles import BUILT_IN, WRITE
from dashboard.org.uses.naming import slugify_team_name
from dashboard.services import history

DAYS = 120
# Ids for removed people and deleted teams start here, far above the simulator's ids.
FIRST_FREE_ID = 900_000


def backfill_history(
    org: Org, keeper: Account, scopes: Collection[str], changes: Sequence[dict[str, Any]]
) -> History:
    """Turn history on, and record a daily checkpoint for each of the past `DAYS` days."""
    states, now = [org], timezone.now()
    for days_ago in range(DAYS):
        earlier = states[-1]
        for change in (change for change in changes if change["days"] == days_ago):
            earlier = _undo_change(earlier, change)
        states.append(earlier)
    with transaction.atomic():
        kept = history.turn_on(org.id, org.login, keeper)
        history.list_actions(org.id).update(at=now - timedelta(days=DAYS))
        for days_ago in range(DAYS, 0, -1):
            at = now - timedelta(days=days_ago)
            history.record_checkpoint(kept, history.CompleteSync(states[days_ago], at, at, scopes))
    return kept


def _undo_change(org: Org, change: dict[str, Any]) -> Org:
    """Return the organization as it was before a sample change."""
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
            return apply_updates(with_them, [facts.MemberSeen(team.id, left, "member")])
        case "team.destroy" if repo := org.repo_by_name(change["was"]):
            roster = Roster({someone.id: "member" for someone in org.members_by_login[10:90:30]})
            name, grants = change["team"], {repo.id: Grant(WRITE)}
            gone = Team(
                new_id, "", slugify_team_name(name), Settings(name), roster=roster, grants=grants
            )
            return apply_updates(org, [facts.TeamSeen(gone)])
    return apply_updates(org, [_build_undo_update(org, change, person)])


def _build_undo_update(org: Org, change: dict[str, Any], person: Person | None) -> Update:
    """Return the update that undoes a sample change."""
    was, action = change.get("was", ""), change["action"]
    team, repo = org.team_by_name(change.get("team", "")), org.repo_by_name(change.get("repo", ""))
    grant = Grant(BUILT_IN[was]) if was in BUILT_IN else None
    if team and repo:
        return facts.GrantsSeen(team.id, {repo.id: grant})
    if team and person:
        return facts.MemberSeen(team.id, person, was or None)
    if repo and person:
        return facts.CollaboratorSeen(repo.id, person, grant)
    if person:
        return facts.PersonGone(person)
    assert team, change
    if action == "team.rename":
        return facts.TeamSeen(
            replace(team, slug=slugify_team_name(was), settings=replace(team.settings, name=was))
        )
    if parent := org.team_by_name(was):
        return facts.TeamSeen(replace(team, settings=replace(team.settings, parent_id=parent.id)))
    return facts.TeamGone(team.id)
