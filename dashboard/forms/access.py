"""Forms that set a team's role on repositories and projects, and people's role in a team."""

from collections.abc import Callable
from functools import partial

from django import forms
from django.http import QueryDict

from dashboard.forms.cells import stale_click
from dashboard.forms.end_time import EndTimeForm
from dashboard.forms.fields import (
    NamesField,
    people_named,
    repos_named,
    resolve,
    role_named,
    teams_named,
    why_all_off,
)
from dashboard.forms.identity import Shown
from dashboard.org import edits
from dashboard.org.access import authority
from dashboard.org.access.paths import cell
from dashboard.org.access.projects import project_cell
from dashboard.org.browsing.search import matches
from dashboard.org.edits import Edit, SetProjectRole
from dashboard.org.model import Org, Person, Project, Repo, Team
from dashboard.org.roles import NO_ROLE, PROJECT_ROLES, TEAM_ROLES, Role, role_name


class AccessForm(EndTimeForm):
    seen = forms.CharField(required=False)

    def __init__(self, org: Org, team: Team, data: QueryDict) -> None:
        super().__init__(data)
        self.org, self.team = org, team

    def _check_not_stale(self, target: str, role: str | None) -> None:
        if message := stale_click(target, role, self.cleaned_data.get("seen")):
            self.add_error(None, message)


class RepoRoleForm(AccessForm):
    repo = NamesField(error_messages={"required": "Choose at least one repository."})
    role = forms.CharField(error_messages={"required": "Choose a role."})

    def clean_repo(self) -> list[Repo]:
        return repos_named(self.org, self.cleaned_data["repo"])

    def clean_role(self) -> Role | None:
        return role_named(self.org, self.cleaned_data["role"])

    def clean(self) -> None:
        for repo in self.cleaned_data.get("repo", []):
            self._check_not_stale(repo.name, role_name(cell(self.org, self.team, repo.id).role))

    def edits(self) -> list[Edit]:
        role = self.cleaned_data["role"]
        repos = self.cleaned_data["repo"]
        return self.with_end_time([edits.set_repo_role(self.team, repo.id, role) for repo in repos])


class ProjectRoleForm(AccessForm):
    project = NamesField(error_messages={"required": "Choose at least one project."})
    role = forms.ChoiceField(choices=[(role, role) for role in (*PROJECT_ROLES, NO_ROLE)])

    def clean_project(self) -> list[Project]:
        names = self.cleaned_data["project"]
        title = " ".join(names).casefold()
        titled = [p for p in self.org.projects.values() if p.title.casefold() == title]
        if len(titled) == 1 and not isinstance(names[0], Shown):
            return titled
        matching = [p for p in self.org.projects.values() if matches(title, p.title)]
        message = why_all_off(matching, partial(authority.cannot_share, self.org)) or (
            "No project matches that. Choose one from the list, or type its full title."
        )
        return resolve(names, self.org.projects.get, lambda _: message)

    def clean(self) -> None:
        for project in self.cleaned_data.get("project", []):
            self._check_not_stale(project.title, project_cell(self.org, self.team, project).role)

    def edits(self) -> list[Edit]:
        role = None if self.cleaned_data["role"] == NO_ROLE else self.cleaned_data["role"]
        return [
            SetProjectRole(self.team.id, p.key, project_cell(self.org, self.team, p).own, role)
            for p in self.cleaned_data["project"]
        ]


class CopyGrantsForm(forms.Form):
    to = NamesField(error_messages={"required": "Choose at least one team."})

    def __init__(self, org: Org, data: QueryDict) -> None:
        super().__init__(data)
        self.org = org

    def clean_to(self) -> list[Team]:
        return teams_named(self.org, self.cleaned_data["to"])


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
        return people_named(self.org, self.cleaned_data["login"], self._find_user)

    def clean(self) -> None:
        for person in self.cleaned_data.get("login", []):
            self._check_not_stale(person.login, edits.membership(self.team.roster, person))

    def edits(self) -> list[Edit]:
        requested = self.cleaned_data["role"] or "member"
        found = []
        for person in self.cleaned_data["login"]:
            role = None if requested == NO_ROLE else requested
            # Adding an existing maintainer never demotes them. Only their role button does.
            if role == "member" and not self.cleaned_data["seen"]:
                role = self.team.members.get(person.id, role)
            found.append(edits.set_membership(self.team, person, role))
        return self.with_end_time(found)
