"""Renaming a team, moving it, or changing its other settings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self

from msgspec.structs import asdict, replace

from dashboard.org import edits
from dashboard.org.access import permissions
from dashboard.org.access.access_sources import granted_repo_ids, team_repo_ids
from dashboard.org.edits.kind import (
    EditKind,
    Phase,
    PreviewNeeds,
    Refusal,
    RefusalKind,
    Subject,
    refuse_as_changed,
    refuse_if,
    refuse_missing_team,
    team_name,
)
from dashboard.org.model import Org, Settings, Team
from dashboard.org.references.team_references import find_code_owner_repo_ids
from dashboard.org.updates import needs
from dashboard.org.updates.org_updates import TeamSeen, Update
from dashboard.org.wording import Description, Difference, join_names

_NOUNS = {
    "description": "description",
    "privacy": "visibility",
    "notification_setting": "notifications",
    "ldap_dn": "LDAP DN",
}


class UpdateTeam(EditKind, frozen=True, tag="update_team"):
    """Changes a team's settings. Only those that differ from `before` are written."""

    team_id: int
    before: Settings
    after: Settings

    @property
    def changes(self) -> dict[str, Any]:
        """The new value of each setting that the edit changes."""
        before = asdict(self.before)
        return {key: value for key, value in asdict(self.after).items() if value != before[key]}

    @property
    def moves(self) -> bool:
        """Whether the edit gives the team a different parent."""
        return self.before.parent_id != self.after.parent_id

    def applied_to(self, settings: Settings) -> Settings:
        """Return a copy of `settings` with only this edit's changes made."""
        return replace(settings, **self.changes)

    @property
    def subject(self) -> Subject:
        return Subject(self.team_id)

    @property
    def alters_access(self) -> bool:
        return self.moves

    @property
    def transitions(self) -> Mapping[str, tuple[object, object]]:
        return {key: (getattr(self.before, key), value) for key, value in self.changes.items()}

    def find_refusal(self, org: Org) -> Refusal | None:
        team = org.teams.get(self.team_id)
        if team is None:
            return refuse_missing_team(self.team_id)
        if reason := permissions.cannot_edit(org, team):
            return Refusal(reason)
        settings = self.applied_to(team.settings)
        if settings == team.settings:
            return Refusal(f"{team.name} has these settings already.", ground=RefusalKind.MOOT)
        for key, expected in self.transitions.items():
            if getattr(team.settings, key) not in expected:
                what = _NOUNS.get(key, key.removesuffix("_id"))
                return refuse_as_changed(f"the {what} of {team.name} is different")
        return find_settings_refusal(org, team, settings) or (
            find_parent_refusal(org, settings) if self.moves else None
        )

    def list_updates(self, org: Org) -> list[Update]:
        team = org.teams[self.team_id]
        return [TeamSeen(replace(team, settings=self.applied_to(team.settings)))]

    def is_reflected_in(self, org: Org) -> bool:
        team = org.teams.get(self.team_id)
        return team is None or self.applied_to(team.settings) == team.settings

    def list_prior_updates(self, org: Org) -> list[Update]:
        return UpdateTeam(self.team_id, self.after, self.before).list_updates(org)

    def describe(self, org: Org) -> Description:
        differences = tuple(
            Difference(
                SETTING_LABELS[key],
                format_setting(org, key, before),
                format_setting(org, key, after),
            )
            for key, (before, after) in self.transitions.items()
        )
        return Description(self._summarize(org), differences)

    def _summarize(self, org: Org) -> str:
        """Summarize the edit. Only the first word is a finite verb, so its tense can change."""
        team, renames = team_name(org, self.team_id), "name" in self.changes
        others = [noun for key, noun in _NOUNS.items() if key in self.changes]
        settings = join_names(others, most=len(others))
        also = [f"changing its {settings}"] if others else []
        if self.moves:
            parent_id = self.after.parent_id
            where = f"under {team_name(org, parent_id)}" if parent_id else "to the top level"
            lead = f"Move {team} {where}"
            also = [f"renaming it to {self.after.name}", *also] if renames else also
        elif renames:
            lead = f"Rename {team} to {self.after.name}"
        else:
            return f"Edit the {settings} of {team}" if others else f"Edit {team}"
        return f"{lead}, {join_names(also)}" if also else lead

    def list_warnings(self, before: Org, after: Org) -> Iterator[str]:
        if "ldap_dn" in self.changes:
            yield "At the next LDAP sync, the group's members replace the team's members."

    def needs_preview(self, org: Org, *, warned: bool) -> bool:
        return self.moves or "ldap_dn" in self.changes

    def plan_undo(self, org: Org) -> Sequence[edits.Edit]:
        # The API cannot take an LDAP mapping away again.
        before = replace(self.before, ldap_dn=self.before.ldap_dn or self.after.ldap_dn)
        return [UpdateTeam(self.team_id, self.after, before)] if before != self.after else []

    def describe_undo_limits(self, org: Org) -> Iterator[str]:
        if self.after.ldap_dn and not self.before.ldap_dn:
            yield f"The LDAP mapping of {team_name(org, self.team_id)} stays. Remove it on GitHub."

    def get_phase(self, org: Org) -> Phase:
        if self.changes.get("privacy") == "secret":
            return Phase.HIDE
        return Phase.PLACE if self.moves else Phase.RENAME

    def reads(self, org: Org) -> PreviewNeeds:
        team = org.teams.get(self.team_id)
        if team is None:
            return PreviewNeeds()
        unnamed = "name" in self.changes or self.changes.get("privacy") == "secret"
        uses = needs.for_references(
            org, find_code_owner_repo_ids(org, team) if unnamed else (), rules=False
        )
        if not self.moves:
            return PreviewNeeds(others=uses)
        left = get_inherited_repo_ids(org, self.before)
        held = needs.iter_team_repo_pairs(org, org.subtree(team))
        cells = [(below, key) for below, key in held if key in left]
        parent = org.parent(team)
        uses |= needs.for_references(org, team_repo_ids(org, parent) if parent else ())
        return PreviewNeeds(cells, left | get_inherited_repo_ids(org, self.after), uses)

    @property
    def team_ids(self) -> Iterable[int]:
        return filter(None, [self.team_id, self.after.parent_id])

    def with_team_ids(self, new_ids: Mapping[int, int]) -> Self:
        before, after = with_parent_id(self.before, new_ids), with_parent_id(self.after, new_ids)
        return replace(super().with_team_ids(new_ids), before=before, after=after)

    def plan_remainder(self, done: edits.Edit) -> Sequence[edits.Edit]:
        assert isinstance(done, UpdateTeam)
        return [UpdateTeam(self.team_id, done.after, self.after)]


def move_team(team: Team, parent_id: int | None) -> UpdateTeam:
    """Build the edit that moves a team under a parent, or to the top level for None."""
    return UpdateTeam(team.id, team.settings, replace(team.settings, parent_id=parent_id))


def update_in_steps(team: Team, wanted: Settings) -> list[UpdateTeam]:
    """Split a settings change into edits: visible before any move, and secret after it."""
    now = team.settings
    unmoved = replace(wanted, parent_id=now.parent_id, privacy=min(now.privacy, wanted.privacy))
    steps = ((now, unmoved), (unmoved, wanted))
    return [UpdateTeam(team.id, before, after) for before, after in steps if before != after]


SETTING_LABELS = {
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
    """Return why `parent` cannot be the parent of `team` (None for a new team), or ""."""
    if parent.secret:
        return f"{parent.name} is secret, and a secret team cannot have child teams."
    if parent.enterprise:
        return f"{parent.name} is an enterprise team, and those cannot have child teams."
    if team and any(above.id == team.id for above in org.lineage(parent)):
        return f"{team.name} cannot go under itself or one of its own child teams."
    return ""


def find_parent_refusal(org: Org, settings: Settings) -> Refusal | None:
    """Return why the viewer may not put a team under the parent in these settings, or None."""
    parent = org.teams.get(settings.parent_id or 0)
    return refuse_if(permissions.cannot_move_under(org, parent), "parent") if parent else None


def find_settings_refusal(org: Org, team: Team | None, settings: Settings) -> Refusal | None:
    """Return why GitHub would reject these settings for a team (None for a new one), or None."""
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


def format_setting(org: Org, key: str, value: Any) -> str:
    """Format the value of a team setting for display, such as "visible" for privacy "closed"."""
    if key == "parent_id" and value:
        return team_name(org, value)
    return _VALUES.get(key, {}).get(value, value) or "none"


def with_parent_id(settings: Settings, new_ids: Mapping[int, int]) -> Settings:
    """Return team settings with the parent's id replaced, if `new_ids` maps it to another."""
    return replace(settings, parent_id=new_ids.get(settings.parent_id or 0, settings.parent_id))


def get_inherited_repo_ids(org: Org, settings: Settings) -> set[int]:
    """Return the ids of the repositories that a team with these settings gets from its parent."""
    parent = org.teams.get(settings.parent_id or 0)
    return granted_repo_ids(org, parent) if parent else set()
