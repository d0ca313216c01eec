"""Forms that change a person's teams, and direct access to repositories."""

from django import forms
from django.http import QueryDict

from dashboard.forms.cells import check_stale_role
from dashboard.forms.expiry import ExpiryForm
from dashboard.forms.fields import (
    FindUser,
    NamesField,
    require_one,
    resolve_members,
    resolve_people,
    resolve_repos,
    resolve_role_name,
    resolve_teams,
)
from dashboard.org import edits
from dashboard.org.edits import Edit
from dashboard.org.edits.collaborator_role import get_collaborator_grant
from dashboard.org.model import Org, Person, Repo, Team
from dashboard.org.roles import NO_ROLE, TEAM_ROLES, Role


def get_displayed_role(org: Org, repo: Repo, person: Person) -> str:
    """Return a person's direct role as the page shows it, for detecting a stale form."""
    held = get_collaborator_grant(org, repo, person)
    return NO_ROLE if held is None else held.role.name if held.exact else "unknown"


class CollaboratorRoleForm(ExpiryForm):
    """Sets direct access: several people on one repository, or one person on several."""

    repo = NamesField(error_messages={"required": "Choose at least one repository."})
    login = NamesField(error_messages={"required": "Choose at least one person."})
    role = forms.CharField(error_messages={"required": "Choose a role."})
    seen = forms.CharField(required=False)

    def __init__(
        self, org: Org, about: Repo | Person, data: QueryDict, find_user: FindUser
    ) -> None:
        super().__init__(data)
        self.org, self._about, self._find_user = org, about, find_user
        del self.fields["repo" if isinstance(about, Repo) else "login"]

    def clean_repo(self) -> list[Repo]:
        return resolve_repos(self.org, self.cleaned_data["repo"])

    def clean_login(self) -> list[Person]:
        return resolve_people(self.org, self.cleaned_data["login"], self._find_user)

    def clean_role(self) -> Role | None:
        return resolve_role_name(self.org, self.cleaned_data["role"])

    @property
    def pairs(self) -> list[tuple[Repo, Person]]:
        about, data = self._about, self.cleaned_data
        if isinstance(about, Repo):
            return [(about, person) for person in data.get("login", ())]
        return [(repo, about) for repo in data.get("repo", ())]

    def clean(self) -> None:
        for repo, person in self.pairs:
            now = get_displayed_role(self.org, repo, person)
            target = f"{person.login} on {repo.name}"
            if message := check_stale_role(target, now, self.cleaned_data.get("seen")):
                self.add_error(None, message)

    def edits(self) -> list[Edit]:
        role = self.cleaned_data["role"]
        return self.with_expiry(
            edits.set_collaborator_role(self.org, *pair, role) for pair in self.pairs
        )


class PersonTeamsForm(ExpiryForm):
    team = NamesField(error_messages={"required": "Choose at least one team."})
    role = forms.ChoiceField(choices=[(r, r) for r in (*TEAM_ROLES, NO_ROLE)], required=False)

    def __init__(self, org: Org, person: Person, data: QueryDict) -> None:
        super().__init__(data)
        self.org, self.person = org, person

    def clean_team(self) -> list[Team]:
        return resolve_teams(self.org, self.cleaned_data["team"])

    def edits(self) -> list[Edit]:
        requested, person = self.cleaned_data["role"] or "member", self.person

        def role_in(team: Team) -> str | None:
            """Return the role to set. Adding an existing maintainer never demotes them."""
            return {NO_ROLE: None, "member": team.members.get(person.id, requested)}.get(
                requested, requested
            )

        teams = self.cleaned_data["team"]
        return self.with_expiry(edits.set_membership(t, person, role_in(t)) for t in teams)


class CopyTeamsForm(forms.Form):
    like = NamesField(error_messages={"required": "Choose whose teams to copy."})

    def __init__(self, org: Org, data: QueryDict) -> None:
        super().__init__(data)
        self.org = org

    def clean_like(self) -> Person:
        return require_one(resolve_members(self.org, self.cleaned_data["like"]), "person")
