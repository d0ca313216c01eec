"""Forms for creating, editing and deleting a team."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import msgspec
from django import forms
from django.http import QueryDict
from msgspec.structs import replace

from dashboard.forms.fields import (
    NamesField,
    OrgForm,
    explain_disabled_matches,
    resolve_members,
    resolve_role_name,
)
from dashboard.forms.lookups import PinnedName, find_team, pin_names
from dashboard.org import edits
from dashboard.org.access import permissions
from dashboard.org.browsing import search
from dashboard.org.edits import (
    NEW_TEAM_ID,
    CreateTeam,
    Edit,
    RefusalKind,
    SetRepoRole,
    UpdateTeam,
    cannot_be_parent,
)
from dashboard.org.model import Org, Person, Settings, Team
from dashboard.org.planning.preview import Preview
from dashboard.org.roles import READ, Role
from dashboard.services import changes

MAX_PARENTS_LISTED = 600
PRIVACY = [("closed", "Visible"), ("secret", "Secret")]
NOTIFICATIONS = [("notifications_enabled", "On"), ("notifications_disabled", "Off")]


@dataclass(frozen=True, slots=True)
class ParentChoice:
    value: str
    label: str
    refusal: str


def cannot_choose_parent(org: Org, team: Team | None, parent: Team) -> str:
    """Return why the user cannot choose this parent team, or "" if they can.

    Keeping the current parent is always allowed.
    """
    if team and team.parent_id == parent.id:
        return ""
    return cannot_be_parent(org, team, parent) or permissions.cannot_move_under(org, parent)


class _SettingsForm(OrgForm):
    name = forms.CharField(max_length=255, error_messages={"required": "Give the team a name."})
    description = forms.CharField(required=False)
    privacy = forms.ChoiceField(choices=PRIVACY, required=False)
    notification_setting = forms.ChoiceField(choices=NOTIFICATIONS, required=False)
    parent = forms.CharField(required=False)
    ldap_dn = forms.CharField(required=False)

    def __init__(
        self, org: Org, team: Team | None, shown: Settings, data: QueryDict | None
    ) -> None:
        initial = msgspec.structs.asdict(shown) | {"parent": str(shown.parent_id or "")}
        super().__init__(org, data, initial=initial)
        self.team, self.shown = team, shown
        if not org.enterprise_server:
            del self.fields["ldap_dn"]

    @property
    def _parent_text(self) -> str:
        """The submitted parent team, or the one that the form opened with if none was sent."""
        if "parent" not in self.data:
            shown = self.initial["parent"]
            return shown and PinnedName(shown, shown)
        return pin_names([self.data["parent"].strip()], self.data, "parent")[0]

    @cached_property
    def chosen_parent(self) -> Team | None:
        return find_team(self.org, self._parent_text)

    @property
    def typed_parent(self) -> str:
        """The parent's slug, for the text box used when there are too many teams to list."""
        return self.chosen_parent.slug if self.chosen_parent else self._parent_text

    @property
    def selected_parent(self) -> str:
        """The parent option to select. Never a disabled one, which browsers do not submit."""
        parent = self.chosen_parent
        if parent and not cannot_choose_parent(self.org, self.team, parent):
            return str(parent.id)
        return str(self.initial["parent"]) if self._parent_text else ""

    @property
    def lists_parents(self) -> bool:
        """Whether there are few enough teams to list them all as possible parents."""
        return len(self.org.teams) <= MAX_PARENTS_LISTED

    @cached_property
    def parent_choices(self) -> list[ParentChoice]:
        org, team = self.org, self.team
        choices = []
        for other in search.get_team_index(org).items:
            stays = other.id == self.shown.parent_id
            if stays or not cannot_be_parent(org, team, other):
                above = org.parent(other)
                label = other.name + (f" (in {above.name})" if above else "")
                refusal = "" if stays else cannot_choose_parent(org, team, other)
                choices.append(ParentChoice(str(other.id), label, refusal))
        return choices

    @property
    def enabled_parents(self) -> list[ParentChoice]:
        return [choice for choice in self.parent_choices if not choice.refusal]

    @property
    def disabled_parents(self) -> list[ParentChoice]:
        return [choice for choice in self.parent_choices if choice.refusal]

    @abstractmethod
    def edits(self) -> list[Edit]: ...

    def clean_parent(self) -> int | None:
        text = self._parent_text
        if self.chosen_parent or not text:
            return self.chosen_parent.id if self.chosen_parent else None
        if (text.id if isinstance(text, PinnedName) else text) == self.initial["parent"]:
            return self.shown.parent_id
        was_typed = not isinstance(text, PinnedName)
        matching = search.get_team_index(self.org).find_matches(text) if was_typed else []
        disabled_reason = explain_disabled_matches(
            matching, lambda other: cannot_choose_parent(self.org, self.team, other)
        )
        raise forms.ValidationError(
            disabled_reason or "There is no such team, or it no longer exists. Choose another."
        )

    def clean(self) -> None:
        if self.errors:
            return
        for step in Preview(self.org, self.edits()).steps:
            if step.refusal and step.refusal.ground is not RefusalKind.MOOT:
                field = "repo" if isinstance(step.edit, SetRepoRole) else step.refusal.field
                self.refuse(field, step.refusal.reason)
                if step.refusal.ground is RefusalKind.CHANGED:
                    self.accept_current_settings()
                return

    def refuse(self, field: str, reason: str) -> None:
        """Add an error to a field, or to the whole form if it has no such field."""
        self.add_error(field if field in self.fields else None, reason)

    def accept_current_settings(self) -> None:
        """Let the next submit overwrite someone else's edit, now that the user has been warned."""
        if self.team:
            typed = UpdateTeam(self.team.id, self.shown, self._get_submitted_settings()).changes
            current = {key: getattr(self.team.settings, key) for key in typed}
            self.shown = replace(self.shown, **current)

    def _get_submitted_settings(self) -> Settings:
        """Return the submitted settings.

        A field keeps its original value if it was not sent, or differs only in whitespace that the
        browser removed.
        """
        typed = {}
        for key, shown in msgspec.structs.asdict(self.shown).items():
            field = key.removesuffix("_id")
            if field not in self.cleaned_data or field not in self.data:
                continue
            value = self.cleaned_data[field]
            if isinstance(self.fields[field], forms.ChoiceField) and not value:
                continue
            if not (isinstance(shown, str) and value == "".join(shown.splitlines()).strip()):
                typed[key] = value
        return replace(self.shown, **typed)


class NewTeamForm(_SettingsForm):
    login = NamesField(required=False)
    repo = NamesField(required=False)
    role = forms.CharField(required=False, initial=READ.name)

    def __init__(self, org: Org, data: QueryDict | None, parent: Team | None = None) -> None:
        super().__init__(org, None, Settings("", parent_id=parent.id if parent else None), data)

    def clean_login(self) -> list[Person]:
        return resolve_members(self.org, self.cleaned_data["login"])

    def clean_role(self) -> Role:
        return resolve_role_name(self.org, self.cleaned_data["role"] or READ.name) or READ

    def edits(self) -> list[Edit]:
        data = self.cleaned_data
        # Add each repository separately, because GitHub's create call can only give Read.
        grants = [SetRepoRole(NEW_TEAM_ID, repo.id, None, data["role"]) for repo in data["repo"]]
        create = CreateTeam(NEW_TEAM_ID, self._get_submitted_settings(), tuple(data["login"]))
        return [create, *grants]


class EditTeamForm(_SettingsForm):
    """Edits a team's settings.

    The form carries the settings it opened with, so a stale tab changes only the edited fields.
    """

    def __init__(self, org: Org, team: Team, data: QueryDict | None) -> None:
        super().__init__(org, team, _parse_original_settings(data) or team.settings, data)
        self.team_id = team.id

    @property
    def seen(self) -> str:
        """The settings that the form opened with, as JSON for a hidden field."""
        return msgspec.json.encode(self.shown).decode()

    def clean_ldap_dn(self) -> str:
        ldap_dn: str = self.cleaned_data["ldap_dn"]
        if self.shown.ldap_dn and not ldap_dn and "ldap_dn" in self.data:
            raise forms.ValidationError("You can only remove an LDAP mapping on GitHub.")
        return ldap_dn

    def edits(self) -> list[Edit]:
        edit = UpdateTeam(self.team_id, self.shown, self._get_submitted_settings())
        return [edit] if edit.changes else []


class DeleteTeamForm(forms.Form):
    name = forms.CharField(required=False)
    children = forms.ChoiceField(choices=[("keep", "keep"), ("delete", "delete")], required=False)
    # The teams that the page listed, so that a child team added later is not deleted by surprise.
    seen = forms.CharField(required=False)

    def __init__(
        self, org: Org, team: Team, data: QueryDict | None, *, keep_children: bool
    ) -> None:
        super().__init__(data)
        self.team = team
        plan = edits.delete_team(org, team, keep_children=keep_children)
        self.preview = changes.build_preview(org, plan)
        self.listed = ",".join(sorted(str(gone.id) for gone in self.preview.deleted_teams))

    def clean_name(self) -> str:
        typed: str = self.cleaned_data["name"]
        if typed.casefold() != self.team.name.strip().casefold():
            raise forms.ValidationError("Type the team's name exactly, to confirm.")
        return typed

    def clean(self) -> None:
        if refusals := [step.refusal for step in self.preview.steps if step.refusal]:
            self.add_error(None, refusals[0].reason)
        if not self.preview.confirmed_by(self.data.get("org", "")):
            self.add_error(None, f"Type {self.preview.before.login} as well, to confirm.")
        if self.cleaned_data.get("seen") not in ("", self.listed):
            self.add_error(None, "The teams under this one have changed. Check the preview again.")


def _parse_original_settings(data: QueryDict | None) -> Settings | None:
    """Return the team settings that a submitted form was opened with, or None if invalid."""
    try:
        return msgspec.json.decode(data.get("seen", ""), type=Settings) if data else None
    except msgspec.DecodeError:
        return None
