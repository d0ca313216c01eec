"""The table row for a person's direct access to a repository, or their invitation to it."""

from dataclasses import dataclass
from datetime import datetime

from dashboard.forms.people import get_displayed_role
from dashboard.org.access.collaborator_access import find_repo_invitation, get_direct_grant
from dashboard.org.edits import NO_TEAM, Subject, cannot_set_collaborator_role
from dashboard.org.model import Invitation, Org, Person, Repo
from dashboard.org.roles import NO_ROLE, Role
from dashboard.views.editing.role_rows import Label, RoleButton, can_change

Ends = dict[tuple[int, str], datetime]


@dataclass(frozen=True)
class CollaboratorRow:
    repo: Repo
    person: Person
    seen: str
    label: Label
    built_in: list[RoleButton]
    custom: list[RoleButton]
    cannot_remove: str
    invitation: Invitation | None
    ends_at: datetime | None

    @property
    def id(self) -> str:
        return f"p{self.person.id}-{self.repo.id}"

    @property
    def title(self) -> str:
        return f"{self.person.login} on {self.repo.name}"

    @property
    def changeable(self) -> bool:
        return can_change(*self.built_in, *self.custom)

    @property
    def custom_held(self) -> RoleButton | None:
        return next((button for button in self.custom if button.held), None)


def build_collaborator_row(org: Org, repo: Repo, person: Person, ends: Ends) -> CollaboratorRow:
    grant = get_direct_grant(repo, person)
    own = grant.role if grant and grant.exact else None

    def button(role: Role) -> RoleButton:
        if role == own:
            return RoleButton(role.name, "own", "")
        return RoleButton(role.name, "", cannot_set_collaborator_role(org, repo, person, role))

    roles = org.assignable_roles | ({own.name: own} if own else {})
    seen = get_displayed_role(org, repo, person)
    return CollaboratorRow(
        repo,
        person,
        seen,
        Label(seen, own.base if own else NO_ROLE),
        built_in=[button(role) for role in roles.values() if role.built_in],
        custom=[button(role) for role in roles.values() if not role.built_in],
        cannot_remove=cannot_set_collaborator_role(org, repo, person, None),
        invitation=None if grant else find_repo_invitation(org, repo.id, person),
        ends_at=ends.get((NO_TEAM, Subject(repo_id=repo.id, person=person).target)),
    )
