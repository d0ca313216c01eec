"""Validation and labels for a team's settings, shared by creating and updating a team."""

from collections.abc import Mapping
from typing import Any

from msgspec.structs import replace

from dashboard.org.access import permissions
from dashboard.org.access.access_sources import granted_repo_ids
from dashboard.org.edits.kind import Refusal, refuse_if, team_name
from dashboard.org.model import Org, Settings, Team

LABELS = {
    "name": "Name",
    "description": "Description",
    "privacy": "Privacy",
    "notification_setting": "Notifications",
    "parent_id": "Parent",
    "ldap_dn": "LDAP DN",
}
_VALUES = {
    "privacy": {"closed": "visible"},
    "notification_setting": {"notifications_enabled": "on", "notifications_disabled": "off"},
}


def cannot_be_parent(org: Org, team: Team | None, parent: Team) -> str:
    if parent.secret:
        return f"{parent.name} is secret, and a secret team cannot have child teams."
    if parent.enterprise:
        return f"{parent.name} is an enterprise team, and those cannot have child teams."
    if team and any(above.id == team.id for above in org.lineage(parent)):
        return f"{team.name} cannot go under itself or one of its own child teams."
    return ""


def parent_refusal(org: Org, settings: Settings) -> Refusal | None:
    parent = org.teams.get(settings.parent_id or 0)
    return refuse_if(permissions.cannot_move_under(org, parent), "parent") if parent else None


def settings_refusal(org: Org, team: Team | None, settings: Settings) -> Refusal | None:
    if team is None or settings.name.casefold() != team.name.casefold():
        namesake = org.team_by_name(settings.name)
        if namesake:
            return Refusal(f"There is already a team named {namesake.name}.", "name")
    if settings.privacy == "secret" and settings.parent_id:
        return Refusal(
            "A secret team cannot have a parent. Make it visible, or clear the parent.", "privacy"
        )
    if settings.privacy == "secret" and team and org.children(team):
        return Refusal("A team with child teams cannot be secret. Move them out first.", "privacy")
    if settings.parent_id and (team is None or settings.parent_id != team.parent_id):
        parent = org.teams.get(settings.parent_id)
        if parent is None:
            return Refusal("The parent team no longer exists. Choose another.", "parent")
        return refuse_if(cannot_be_parent(org, team, parent), "parent")
    return None


def setting_text(org: Org, key: str, value: Any) -> str:
    if key == "parent_id" and value:
        return team_name(org, value)
    return _VALUES.get(key, {}).get(value, value) or "none"


def with_parent_id(settings: Settings, new_ids: Mapping[int, int]) -> Settings:
    return replace(settings, parent_id=new_ids.get(settings.parent_id or 0, settings.parent_id))


def inherited_repo_ids(org: Org, settings: Settings) -> set[int]:
    parent = org.teams.get(settings.parent_id or 0)
    return granted_repo_ids(org, parent) if parent else set()
