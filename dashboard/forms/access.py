"""Forms that set a team's role on repositories and projects, and people's role in a team."""

from collections.abc import Callable
from functools import partial

from django import forms
from django.http import QueryDict

from dashboard.forms.cells import check_stale_role
from dashboard.forms.expiry import ExpiryForm
from dashboard.forms.fields import (
    NamesField,
    explain_disabled_matches,
    resolve_names,
    resolve_people,
    resolve_repos,
    resolve_role_name,
    resolve_teams,
)
from dashboard.forms.lookups import PinnedName
from dashboard.org import edits
from dashboard.org.access import permissions
from dashboard.org.access.access_sources import get_team_access
from dashboard.org.access.projects import get_project_access
from dashboard.org.browsing.search import matches
from dashboard.org.edits import Edit, SetProjectRole
from dashboard.org.model import Org, Person, Project, Repo, Team
from dashboard.org.roles import NO_ROLE, PROJECT_ROLES, TEAM_ROLES, Role, role_name


class AccessForm(ExpiryForm):
    seen = forms.CharField(required=False)

    def __init__(self, org: Org, team: Team, data: QueryDict) -> None:
        super().__init__(data)
        self.org, self.team = org, team

    def _check_not_stale(self, target: str, role: str | None) -> None:
        if message := check_stale_role(target, role, self.cleaned_data.get("seen")):
            self.add_error(None, message)


class RepoRoleForm(AccessForm):
    repo = NamesField(error_messages={"required": "Choose at least one repository."})
    role = forms.CharField(error_messages={"required": "Choose a role."})

    def clean_repo(self) -> list[Repo]:
        return resolve_repos(self.org, self.cleaned_data["repo"])

    def clean_role(self) -> Role | None:
        return resolve_role_name(self.org, self.cleaned_data["role"])

    def clean(self) -> None:
        for repo in self.cleaned_data.get("repo", []):
            self._check_not_stale(
                repo.name, role_name(get_team_access(self.org, self.team, repo.id).role)
            )

    def edits(self) -> list[Edit]:
        role = self.cleaned_data["role"]
        repos = self.cleaned_data["repo"]
        return self.with_expiry([edits.set_repo_role(self.team, repo.id, role) for repo in repos])


class ProjectRoleForm(AccessForm):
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
            self._check_not_stale(
                project.title, get_project_access(self.org, self.team, project).role
            )

    def edits(self) -> list[Edit]:
        role = None if self.cleaned_data["role"] == NO_ROLE else self.cleaned_data["role"]
        return [
            SetProjectRole(
                self.team.id, p.key, get_project_access(self.org, self.team, p).own, role
            )
            for p in self.cleaned_data["project"]
        ]


class CopyGrantsForm(forms.Form):
    to = NamesField(error_messages={"required": "Choose at least one team."})

    def __init__(self, org: Org, data: QueryDict) -> None:
        super().__init__(data)
        self.org = org

    def clean_to(self) -> list[Team]:
        return resolve_teams(self.org, self.cleaned_data["to"])


class MemberForm(AccessForm):
    login = NamesField(error_messages={"required": "Choose at least one person."})
    role = forms.ChoiceField(
        choices=[(role, role) for role in (*TEAM_ROLES, NO_ROLE)], required=False
    )

    def __init__(
        self, org: Org, team: Team, data: QueryDict, find_user: Callable[[str], Person | None]
    ) -> None:
        super().__init__(org, team, data)
        self._find_user = find_user

    def clean_login(self) -> list[Person]:
        return resolve_people(self.org, self.cleaned_data["login"], self._find_user)

    def clean(self) -> None:
        for person in self.cleaned_data.get("login", []):
            self._check_not_stale(person.login, edits.get_team_role(self.team.roster, person))

    def edits(self) -> list[Edit]:
        requested = self.cleaned_data["role"] or "member"
        found = []
        for person in self.cleaned_data["login"]:
            role = None if requested == NO_ROLE else requested
            # Adding an existing maintainer never demotes them. Only their role button does.
            if role == "member" and not self.cleaned_data["seen"]:
                role = self.team.members.get(person.id, role)
            found.append(edits.set_membership(self.team, person, role))
        return self.with_expiry(found)
