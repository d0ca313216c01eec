"""Forms that set the role of a team or a person on a repository, on a project or in a team."""

from functools import partial

from django import forms
from django.http import QueryDict

from dashboard.exchange.problems import MAX_ROWS
from dashboard.forms.fields import (
    ExpiryForm,
    FindUser,
    NamesField,
    OrgForm,
    check_count,
    explain_disabled_matches,
    require_one,
    resolve_members,
    resolve_names,
    resolve_people,
    resolve_role_name,
    resolve_teams,
)
from dashboard.forms.lookups import PinnedName, parse_id
from dashboard.org import edits
from dashboard.org.access import permissions
from dashboard.org.access.access_sources import get_team_access
from dashboard.org.access.projects import get_project_access
from dashboard.org.browsing.search import matches
from dashboard.org.edits import Edit, SetProjectRole
from dashboard.org.edits.collaborator_role import get_collaborator_grant
from dashboard.org.model import Org, Person, Project, Repo, Team
from dashboard.org.roles import NO_ROLE, PROJECT_ROLES, TEAM_ROLES, Role, role_name


class _RoleForm(OrgForm, ExpiryForm):
    """A form that sets a role. `seen` is the role that the page showed, if it showed one."""

    seen = forms.CharField(required=False)

    def _check_not_stale(self, target: str, role: str | None) -> None:
        """Add an error if the current role differs from the one that the page showed."""
        if message := _explain_stale_role(target, role, self.cleaned_data.get("seen")):
            self.add_error(None, message)


class _RepoRoleForm(_RoleForm):
    def clean_role(self) -> Role | None:
        return resolve_role_name(self.org, self.cleaned_data["role"])


class _TeamPageForm(_RoleForm):
    def __init__(self, org: Org, team: Team, data: QueryDict) -> None:
        super().__init__(org, data)
        self.team = team


class RepoRoleForm(_TeamPageForm, _RepoRoleForm):
    """Sets one team's role on the chosen repositories."""

    repo = NamesField(error_messages={"required": "Choose at least one repository."})
    role = forms.CharField(error_messages={"required": "Choose a role."})

    def clean(self) -> None:
        for repo in self.cleaned_data.get("repo", []):
            held = get_team_access(self.org, self.team, repo.id)
            self._check_not_stale(repo.name, role_name(held.role))

    def edits(self) -> list[Edit]:
        repos, role = self.cleaned_data["repo"], self.cleaned_data["role"]
        return self.with_expiry(edits.set_repo_role(self.team, repo.id, role) for repo in repos)


class ProjectRoleForm(_TeamPageForm):
    """Sets one team's role on the chosen projects."""

    project = NamesField(error_messages={"required": "Choose at least one project."})
    role = forms.ChoiceField(choices=[(role, role) for role in (*PROJECT_ROLES, NO_ROLE)])

    def clean_project(self) -> list[Project]:
        names = self.cleaned_data["project"]
        title = " ".join(names).casefold()
        titled = [p for p in self.org.projects.values() if p.title.casefold() == title]
        if len(titled) == 1 and not isinstance(names[0], PinnedName):
            return titled
        matching = [p for p in self.org.projects.values() if matches(title, p.title)]
        message = explain_disabled_matches(
            matching, partial(permissions.cannot_change_project_access, self.org)
        ) or ("No project matches that. Choose one from the list, or type its full title.")
        return resolve_names(names, self.org.projects.get, lambda _: message)

    def clean(self) -> None:
        for project in self.cleaned_data.get("project", []):
            held = get_project_access(self.org, self.team, project)
            self._check_not_stale(project.title, held.role)

    def edits(self) -> list[Edit]:
        projects, role = self.cleaned_data["project"], self.cleaned_data["role"]
        return [_build_project_edit(self.org, self.team, project, role) for project in projects]


class CopyGrantsForm(OrgForm):
    """Chooses the teams to copy a team's repository access to."""

    to = NamesField(error_messages={"required": "Choose at least one team."})

    def clean_to(self) -> list[Team]:
        return resolve_teams(self.org, self.cleaned_data["to"])


class MemberForm(_TeamPageForm):
    """Adds the chosen people to one team, changes their role in it, or removes them."""

    login = NamesField(error_messages={"required": "Choose at least one person."})
    role = forms.ChoiceField(choices=[(r, r) for r in (*TEAM_ROLES, NO_ROLE)], required=False)

    def __init__(self, org: Org, team: Team, data: QueryDict, find_user: FindUser) -> None:
        super().__init__(org, team, data)
        self._find_user = find_user

    def clean_login(self) -> list[Person]:
        return resolve_people(self.org, self.cleaned_data["login"], self._find_user)

    def clean(self) -> None:
        for person in self.cleaned_data.get("login", []):
            self._check_not_stale(person.login, edits.get_team_role(self.team.roster, person))

    def edits(self) -> list[Edit]:
        data = self.cleaned_data
        return self.with_expiry(
            _build_membership_edit(self.team, person, data["role"], may_demote=bool(data["seen"]))
            for person in data["login"]
        )


Target = Repo | Project


def _explain_stale_role(target: str, role: str | None, seen: str | None) -> str:
    """Return an error message if the role has changed since the page showed `seen`, or else ""."""
    if not seen or seen == (role or NO_ROLE):
        return ""
    return (
        f"The role for {target} is {role or NO_ROLE}, but this page showed {seen}. "
        "Check it, then try again."
    )


def parse_cell_keys(org: Org, keys: list[str]) -> list[tuple[Team, Target]]:
    """Parse grid cell keys into (team, repository or project) pairs.

    A key is `TEAM_ID:rREPO_ID` or `TEAM_ID:pPROJECT_KEY`.
    """
    check_count(keys, MAX_ROWS)
    cells = []
    for key in dict.fromkeys(keys):
        team_id, _, column = key.partition(":")
        team = org.teams.get(parse_id(team_id))
        kind, target_id = column[:1], column[1:]
        target = org.projects.get(target_id) if kind == "p" else org.repos.get(parse_id(target_id))
        if team is None or target is None:
            raise forms.ValidationError(
                "A selected team, repository or project no longer exists. Reload the page."
            )
        cells.append((team, target))
    return cells


class CellsForm(OrgForm):
    """Sets one role for the cells that are selected in the permissions grid."""

    cell = NamesField(most=MAX_ROWS, error_messages={"required": "Choose at least one cell."})
    role = forms.CharField(error_messages={"required": "Choose a role."})
    seen = forms.CharField(required=False)

    def __init__(self, org: Org, data: QueryDict) -> None:
        super().__init__(org, data)
        self.edits: list[Edit] = []

    def clean_cell(self) -> list[tuple[Team, Target]]:
        return parse_cell_keys(self.org, self.cleaned_data["cell"])

    def clean(self) -> None:
        if self.errors:
            return
        for team, target in self.cleaned_data["cell"]:
            edit, held = self._build_edit(team, target, self.cleaned_data["role"])
            if message := _explain_stale_role(team.name, held, self.cleaned_data["seen"]):
                raise forms.ValidationError(message)
            self.edits.append(edit)

    def _build_edit(self, team: Team, target: Target, role: str) -> tuple[Edit, str | None]:
        """Return the edit that sets a team's role on a repository or project, and its role now."""
        if isinstance(target, Repo):
            edit = edits.set_repo_role(team, target.id, resolve_role_name(self.org, role))
            return edit, role_name(get_team_access(self.org, team, target.id).role)
        if role not in (*PROJECT_ROLES, NO_ROLE):
            raise forms.ValidationError(f"Choose a role: {', '.join(PROJECT_ROLES)}.")
        held = get_project_access(self.org, team, target)
        return _build_project_edit(self.org, team, target, role), held.role


class TeamsRoleForm(_RepoRoleForm):
    """Sets the chosen teams' role on the given repositories."""

    team = NamesField(error_messages={"required": "Choose at least one team."})
    role = forms.CharField(error_messages={"required": "Choose a role."})

    def __init__(self, org: Org, repos: list[Repo], data: QueryDict) -> None:
        super().__init__(org, data)
        self.repos = repos

    def clean(self) -> None:
        if len(self.cleaned_data.get("team", [])) * len(self.repos) > MAX_ROWS:
            raise forms.ValidationError(f"That is over {MAX_ROWS:,} edits. Narrow the filter.")
        for team in self.cleaned_data.get("team", []):
            for repo in self.repos[:1]:
                held = role_name(get_team_access(self.org, team, repo.id).role)
                if message := _explain_stale_role(team.name, held, self.cleaned_data.get("seen")):
                    raise forms.ValidationError(message)

    def edits(self) -> list[Edit]:
        teams, role = self.cleaned_data["team"], self.cleaned_data["role"]
        found = [edits.set_repo_role(team, repo.id, role) for team in teams for repo in self.repos]
        if role is None:  # Skip repositories where the team has no direct role to remove.
            found = [edit for edit in found if edit.before] or found[:1]
        return self.with_expiry(found)


def get_displayed_role(org: Org, repo: Repo, person: Person) -> str:
    """Return a person's direct role as the page shows it, for detecting a stale form."""
    held = get_collaborator_grant(org, repo, person)
    return NO_ROLE if held is None else held.role.name if held.exact else "unknown"


class CollaboratorRoleForm(_RepoRoleForm):
    """Sets direct access: several people on one repository, or one person on several."""

    repo = NamesField(error_messages={"required": "Choose at least one repository."})
    login = NamesField(error_messages={"required": "Choose at least one person."})
    role = forms.CharField(error_messages={"required": "Choose a role."})

    def __init__(
        self, org: Org, about: Repo | Person, data: QueryDict, find_user: FindUser
    ) -> None:
        super().__init__(org, data)
        self._about, self._find_user = about, find_user
        del self.fields["repo" if isinstance(about, Repo) else "login"]

    def clean_login(self) -> list[Person]:
        return resolve_people(self.org, self.cleaned_data["login"], self._find_user)

    @property
    def pairs(self) -> list[tuple[Repo, Person]]:
        """Each (repository, person) whose direct access the form sets."""
        about, data = self._about, self.cleaned_data
        if isinstance(about, Repo):
            return [(about, person) for person in data.get("login", ())]
        return [(repo, about) for repo in data.get("repo", ())]

    def clean(self) -> None:
        for repo, person in self.pairs:
            now = get_displayed_role(self.org, repo, person)
            self._check_not_stale(f"{person.login} on {repo.name}", now)

    def edits(self) -> list[Edit]:
        role = self.cleaned_data["role"]
        return self.with_expiry(
            edits.set_collaborator_role(self.org, *pair, role) for pair in self.pairs
        )


class PersonTeamsForm(OrgForm, ExpiryForm):
    """Adds one person to the chosen teams, or removes them."""

    team = NamesField(error_messages={"required": "Choose at least one team."})
    role = forms.ChoiceField(choices=[(r, r) for r in (*TEAM_ROLES, NO_ROLE)], required=False)

    def __init__(self, org: Org, person: Person, data: QueryDict) -> None:
        super().__init__(org, data)
        self.person = person

    def edits(self) -> list[Edit]:
        teams, role = self.cleaned_data["team"], self.cleaned_data["role"]
        return self.with_expiry(_build_membership_edit(team, self.person, role) for team in teams)


class CopyTeamsForm(OrgForm):
    """Chooses the member whose teams someone else is added to."""

    like = NamesField(error_messages={"required": "Choose whose teams to copy."})

    def clean_like(self) -> Person:
        return require_one(resolve_members(self.org, self.cleaned_data["like"]), "person")


def _build_project_edit(org: Org, team: Team, project: Project, role: str) -> SetProjectRole:
    """Build the edit that sets a team's role on a project. The role "none" removes it."""
    held = get_project_access(org, team, project)
    return SetProjectRole(team.id, project.key, held.own, None if role == NO_ROLE else role)


def _build_membership_edit(
    team: Team, person: Person, role: str, *, may_demote: bool = False
) -> edits.SetMembership:
    """Build the edit that sets someone's role in a team: "member" if empty, or "none" to remove.

    Adding an existing maintainer never demotes them. Only their role button does.
    """
    role = role or "member"
    if role == "member" and not may_demote:
        role = team.members.get(person.id, role)
    return edits.set_membership(team, person, None if role == NO_ROLE else role)
