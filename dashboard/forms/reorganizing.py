"""Forms for moving people and teams, splitting a team, and merging two teams."""

from django import forms
from django.http import QueryDict

from dashboard.forms.fields import NamesField, OrgForm, require_one, resolve_members, resolve_teams
from dashboard.forms.lookups import parse_id
from dashboard.org.edits import NEW_TEAM_ID, CreateTeam, ScheduledExpiries
from dashboard.org.model import Org, Person, Repo, Settings, Team
from dashboard.org.planning.merging import cannot_merge, cannot_merge_into_temporary
from dashboard.org.roles import PROJECT_ROLES


class TargetTeamForm(OrgForm):
    into = NamesField(error_messages={"required": "Choose a team."})

    def clean_into(self) -> Team:
        return require_one(resolve_teams(self.org, self.cleaned_data["into"]), "team")


class MergeForm(TargetTeamForm):
    project_role = forms.ChoiceField(choices=[(r, r) for r in PROJECT_ROLES], required=False)

    def __init__(self, org: Org, team: Team, expiries: ScheduledExpiries, data: QueryDict) -> None:
        super().__init__(org, data)
        self.team, self.expiries = team, expiries

    def clean_project_role(self) -> str:
        return str(self.cleaned_data["project_role"] or "write")

    def clean(self) -> None:
        org, team, into = self.org, self.team, self.cleaned_data.get("into")
        if into and (
            reason := cannot_merge(org, team, into)
            or cannot_merge_into_temporary(org, team, into, self.expiries)
        ):
            raise forms.ValidationError(reason)


class MoveTeamsForm(TargetTeamForm):
    team = NamesField(error_messages={"required": "Choose at least one team to move."})

    def __init__(self, org: Org, data: QueryDict) -> None:
        super().__init__(org, data)
        if "top" in data:
            del self.fields["into"]


class ReplaceWithTeamForm(TargetTeamForm):
    """Selects direct access to replace with team access. Each `grant` is `REPO_ID:PERSON_ID`."""

    grant = NamesField(error_messages={"required": "Select the direct access to replace."})

    def clean_grant(self) -> list[tuple[Repo, Person]]:
        found = []
        for key in dict.fromkeys(self.cleaned_data["grant"]):
            repo_id, _, person_id = key.partition(":")
            repo = self.org.repos.get(parse_id(repo_id))
            if repo is None or parse_id(person_id) not in (repo.collaborators or ()):
                raise forms.ValidationError(
                    "Some of this direct access no longer exists. Reload, then choose again."
                )
            found.append((repo, self.org.people[int(person_id)]))
        return found


class ChosenMembersForm(OrgForm):
    login = NamesField(error_messages={"required": "Select at least one member of the team first."})

    def __init__(self, org: Org, team: Team, data: QueryDict) -> None:
        super().__init__(org, data)
        self.team = team

    def clean_login(self) -> list[Person]:
        people = resolve_members(self.org, self.cleaned_data["login"])
        if outside := [person.login for person in people if person.id not in self.team.members]:
            raise forms.ValidationError(f"{outside[0]} is not a direct member of {self.team.name}.")
        return people


class MovePeopleForm(TargetTeamForm, ChosenMembersForm):
    def clean_into(self) -> Team:
        into = super().clean_into()
        if into.id == self.team.id:
            raise forms.ValidationError(f"They are in {into.name} already. Choose another team.")
        return into


class SplitForm(ChosenMembersForm):
    name = forms.CharField(max_length=255, error_messages={"required": "Give the team a name."})
    place = forms.ChoiceField(choices=[("beside", "beside"), ("under", "under")], required=False)
    repo = NamesField(required=False)

    @property
    def settings(self) -> Settings:
        """The settings of the new team, which goes beside or under the one that is split."""
        team, under = self.team, self.cleaned_data["place"] == "under"
        parent_id = team.id if under else team.parent_id
        return Settings(
            self.cleaned_data["name"], privacy=team.settings.privacy, parent_id=parent_id
        )

    def clean(self) -> None:
        if not self.errors and (
            why := CreateTeam(NEW_TEAM_ID, self.settings).find_refusal(self.org)
        ):
            raise forms.ValidationError(why.reason)
