"""The table rows with role buttons: a team's or a person's access to a repository or project."""

from dataclasses import dataclass
from datetime import datetime
from urllib.parse import urlencode

from dashboard.forms.access import get_displayed_role
from dashboard.models import ChangeRow
from dashboard.org.access import viewer_access
from dashboard.org.access.access_sources import TeamAccess, get_team_access
from dashboard.org.access.collaborator_access import find_repo_invitation, get_direct_grant
from dashboard.org.access.projects import TeamProjectAccess, get_project_access
from dashboard.org.edits import (
    Subject,
    cannot_set_collaborator_role,
    cannot_set_project_role,
    cannot_set_role,
)
from dashboard.org.model import Certainty, Invitation, Org, Person, Project, Repo, Team
from dashboard.org.roles import ADMIN, NO_ROLE, PROJECT_ROLES, Role, role_name
from dashboard.views.common import links

# When temporary access expires, by `Subject.key`.
Ends = dict[tuple[int, str], datetime]


@dataclass(frozen=True, slots=True)
class RoleButton:
    role: str
    # "own", "inherited", "recalled" (set here earlier, and unconfirmed) or "".
    held: str
    refusal: str


def can_change(*buttons: RoleButton) -> bool:
    """Whether any of these role buttons is enabled and would change the role."""
    return any(not (button.refusal or button.held == "own") for button in buttons)


@dataclass(frozen=True, slots=True)
class Label:
    """A role, or a note about one, as plain text. `why` is its tooltip."""

    text: str
    level: str = NO_ROLE
    inherited: bool = False
    why: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class _RepoAccessRow:
    built_in: list[RoleButton]
    custom: list[RoleButton]
    cannot_remove: str
    ends_at: datetime | None

    @property
    def custom_held(self) -> RoleButton | None:
        """The button of the custom role that is held now, if one is."""
        return next((button for button in self.custom if button.held), None)


@dataclass(frozen=True, slots=True)
class RepoRow(_RepoAccessRow):
    team: Team
    repo: Repo
    cell: TeamAccess
    # Where to ask for more, for someone in the team who may not grant it.
    ask_url: str

    @property
    def id(self) -> str:
        return f"{self.team.id}-{self.repo.id}"

    @property
    def how_inherited(self) -> str:
        """The words before the name of the team or organization role that access comes from."""
        return f"Also inherits {self.cell.floor} from" if self.cell.is_own else "Inherited from"

    @property
    def direct_role_note(self) -> Label | None:
        """A note on the team's direct role, where an inherited role is at least as high."""
        own, source = self.cell.own, self.cell.inherited
        if own is None or source is None or self.cell.is_own:
            return None
        if own.certainty is Certainty.HIDDEN:
            why = "GitHub hides a team's direct role while it inherits an equal or higher one."
            return Label("also has direct access, role unknown", why=why)
        if own.exact:
            return Label(f"its direct role is {own.role}")
        return None  # One that may not exist could not change the role.

    @property
    def doubt(self) -> str:
        """A note saying why the team's direct role is uncertain, or "" if it is known."""
        if self.cell.untraced:
            return "Direct access or an organization role. GitHub does not show you which."
        own = self.cell.own
        return "Role unknown. Refresh to load it." if own and not own.exact else ""

    @property
    def changeable(self) -> bool:
        return can_change(*(b for b in (*self.built_in, *self.custom) if not b.held))

    @property
    def locked(self) -> str:
        """Why the viewer can choose no role at all, or ""."""
        others = [button for button in self.built_in if not button.held]
        return "" if self.changeable else others[-1].refusal

    @property
    def label(self) -> Label:
        role = self.cell.role
        level = role.base if role else NO_ROLE
        return Label(role_name(role), level, not self.cell.is_surely_direct, self.locked)

    @property
    def more_time_url(self) -> str:
        """The address for requesting an extension of temporary access, or ""."""
        role = urlencode({"role": role_name(self.cell.role)})
        return f"{self.ask_url}&{role}" if self.ask_url and self.ends_at else ""

    @property
    def can_ask_for_more(self) -> bool:
        return bool(self.ask_url) and self.cell.role != ADMIN


def build_repo_row(org: Org, team: Team, repo: Repo, ends_at: datetime | None = None) -> RepoRow:
    """Build the table row that shows a team's role on a repository, with buttons to change it."""
    held = get_team_access(org, team, repo.id)

    def button(role: Role) -> RoleButton:
        if role == held.role and held.is_own:  # Left enabled, so that it keeps the focus.
            return RoleButton(role.name, "own" if held.is_surely_direct else "inherited", "")
        state = "inherited" if role == held.role else ""
        return RoleButton(role.name, state, cannot_set_role(org, team, repo, role))

    roles = org.assignable_roles | ({held.role.name: held.role} if held.role else {})
    must_request = viewer_access.must_request_access(org, team, repo)
    return RepoRow(
        team,
        repo,
        held,
        built_in=[button(role) for role in roles.values() if role.built_in],
        custom=[button(role) for role in roles.values() if not role.built_in],
        cannot_remove=cannot_set_role(org, team, repo, None),
        ends_at=ends_at,
        ask_url=links.new_request_url(org, team, repo) if must_request else "",
    )


@dataclass(frozen=True)
class ProjectRow:
    team: Team
    project: Project
    cell: TeamProjectAccess
    built_in: list[RoleButton]
    cannot_remove: str
    last_set: ChangeRow | None

    @property
    def id(self) -> str:
        return f"{self.team.id}-{'c' if self.project.classic else 'p'}{self.project.number}"

    @property
    def changeable(self) -> bool:
        return can_change(*self.built_in)

    @property
    def label(self) -> Label:
        role, why = self.cell.role or NO_ROLE, self.built_in[-1].refusal
        if role not in PROJECT_ROLES:
            return Label("has access" if self.cell.role else role, why=why)
        return Label(role, role, not self.cell.own, why)


def build_project_row(
    org: Org, team: Team, project: Project, last_set: ChangeRow | None
) -> ProjectRow:
    """Build the table row that shows a team's role on a project, with buttons to change it.

    `last_set` is the log's latest edit of that role, which GitHub's API does not report.
    """
    held = get_project_access(org, team, project)
    recalled = last_set.edit_data["after"] if last_set and held.own else None
    if project.classic or not recalled:
        last_set = recalled = None

    def button(role: str) -> RoleButton:
        if role == held.own:
            return RoleButton(role, "own", "")
        state = "inherited" if role == held.role else "recalled" if role == recalled else ""
        return RoleButton(role, state, cannot_set_project_role(org, team, project.key, role))

    cannot_remove = cannot_set_project_role(org, team, project.key, None)
    return ProjectRow(team, project, held, [*map(button, PROJECT_ROLES)], cannot_remove, last_set)


@dataclass(frozen=True)
class CollaboratorRow(_RepoAccessRow):
    repo: Repo
    person: Person
    seen: str
    label: Label
    invitation: Invitation | None

    @property
    def id(self) -> str:
        return f"p{self.person.id}-{self.repo.id}"

    @property
    def title(self) -> str:
        return f"{self.person.login} on {self.repo.name}"

    @property
    def changeable(self) -> bool:
        return can_change(*self.built_in, *self.custom)


def build_collaborator_row(org: Org, repo: Repo, person: Person, ends: Ends) -> CollaboratorRow:
    """Build the table row for a person's direct access or invitation to a repository."""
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
        ends_at=ends.get(Subject(repo_id=repo.id, person=person).key),
    )
