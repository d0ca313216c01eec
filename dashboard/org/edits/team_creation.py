"""Creating a team."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from msgspec.structs import replace

from dashboard.org import edits
from dashboard.org.access import permissions
from dashboard.org.edits.kind import (
    EditKind,
    Phase,
    PreviewNeeds,
    Refusal,
    Subject,
    get_current_person,
    refuse_if,
)
from dashboard.org.edits.team_membership import SetMembership
from dashboard.org.edits.team_update import (
    SETTING_LABELS,
    UpdateTeam,
    find_parent_refusal,
    find_settings_refusal,
    format_setting,
    get_inherited_repo_ids,
    with_parent_id,
)
from dashboard.org.model import Org, Person, Roster, Settings, Team, Viewer
from dashboard.org.updates.org_updates import TeamSeen, Update
from dashboard.org.wording import Description, Difference


class CreateTeam(EditKind, frozen=True, tag="create_team"):
    team_id: int
    settings: Settings
    maintainers: tuple[Person, ...] = ()

    @property
    def subject(self) -> Subject:
        return Subject(self.team_id)

    def find_refusal(self, org: Org) -> Refusal | None:
        return (
            refuse_if(permissions.cannot_create(org))
            or find_settings_refusal(org, None, self.settings)
            or find_parent_refusal(org, self.settings)
        )

    def list_updates(self, org: Org) -> list[Update]:
        roster = self.build_first_roster(org)
        team = Team(self.team_id, "", "", self.settings, roster=roster, grants={}, projects={})
        return [TeamSeen(team)]

    def build_first_roster(self, org: Org) -> Roster:
        """Return a new team's members. GitHub makes whoever creates a team its maintainer."""
        maintainers = [org.viewer.id, *(person.id for person in self.maintainers)]
        return Roster(dict.fromkeys(maintainers, "maintainer"), viewer_administers=True)

    def is_reflected_in(self, org: Org) -> bool:
        return self.team_id in org.teams

    def list_replay_updates(self, org: Org, author: Person) -> list[Update]:
        if self.team_id in org.teams:
            return []
        return self.list_updates(replace(org, viewer=Viewer(author.id, author.login, owner=False)))

    def list_implied_members(self, author: Person) -> list[Person]:
        return [person for person in (author, *self.maintainers) if not person.outside]

    def describe(self, org: Org) -> Description:
        settings = [
            Difference(SETTING_LABELS[key], "", format_setting(org, key, value))
            for key in ("description", "privacy", "parent_id", "ldap_dn")
            if (value := getattr(self.settings, key))
        ]
        logins = dict.fromkeys([org.viewer.login, *(person.login for person in self.maintainers)])
        maintainers = Difference("Maintainers", "", ", ".join(logins))
        return Description(f"Create {self.settings.name}", (*settings, maintainers))

    def needs_preview(self, org: Org, *, warned: bool) -> bool:
        return warned

    def plan_undo(self, org: Org) -> Sequence[edits.Edit]:
        return [edits.DeleteTeam(self.team_id)]  # Through the package: each undoes the other.

    def get_phase(self, org: Org) -> Phase:
        return Phase.PLACE

    def reads(self, org: Org) -> PreviewNeeds:
        return PreviewNeeds(repo_ids=get_inherited_repo_ids(org, self.settings))

    @property
    def team_ids(self) -> Iterable[int]:
        return filter(None, [self.settings.parent_id])

    def with_team_ids(self, new_ids: Mapping[int, int]) -> Self:
        settings = with_parent_id(self.settings, new_ids)
        return replace(super().with_team_ids(new_ids), settings=settings)

    def with_current_people(self, org: Org) -> Self:
        maintainers = tuple(get_current_person(org, person) for person in self.maintainers)
        return replace(self, maintainers=maintainers)

    def plan_remainder(self, done: edits.Edit) -> Sequence[edits.Edit]:
        assert isinstance(done, CreateTeam)
        update = UpdateTeam(done.team_id, done.settings, self.settings)
        present = {person.id for person in done.maintainers}
        missing = (
            SetMembership(done.team_id, person, None, "maintainer")
            for person in self.maintainers
            if person.id not in present
        )
        return [update, *missing] if update.changes else [*missing]
