"""Forms that set one role for several teams, or for several cells of the permissions grid."""

from django import forms
from django.http import QueryDict

from dashboard.exchange.problems import MAX_ROWS
from dashboard.forms.expiry import ExpiryForm
from dashboard.forms.fields import NamesField, check_count, resolve_role_name, resolve_teams
from dashboard.forms.lookups import parse_id
from dashboard.org import edits
from dashboard.org.access.access_sources import get_team_access
from dashboard.org.access.projects import get_project_access
from dashboard.org.edits import Edit, SetProjectRole
from dashboard.org.model import Org, Project, Repo, Team
from dashboard.org.roles import NO_ROLE, PROJECT_ROLES, Role, role_name

Target = Repo | Project


def check_stale_role(target: str, role: str | None, seen: str | None) -> str:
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


class CellsForm(forms.Form):
    cell = NamesField(most=MAX_ROWS, error_messages={"required": "Choose at least one cell."})
    role = forms.CharField(error_messages={"required": "Choose a role."})
    seen = forms.CharField(required=False)

    def __init__(self, org: Org, data: QueryDict) -> None:
        super().__init__(data)
        self.org = org
        self.edits: list[Edit] = []

    def clean_cell(self) -> list[tuple[Team, Target]]:
        return parse_cell_keys(self.org, self.cleaned_data["cell"])

    def clean(self) -> None:
        if self.errors:
            return
        for team, target in self.cleaned_data["cell"]:
            edit, held = self._build_edit(team, target, self.cleaned_data["role"])
            if message := check_stale_role(team.name, held, self.cleaned_data["seen"]):
                raise forms.ValidationError(message)
            self.edits.append(edit)

    def _build_edit(self, team: Team, target: Target, requested: str) -> tuple[Edit, str | None]:
        if isinstance(target, Repo):
            edit = edits.set_repo_role(team, target.id, resolve_role_name(self.org, requested))
            return edit, role_name(get_team_access(self.org, team, target.id).role)
        if requested not in (*PROJECT_ROLES, NO_ROLE):
            raise forms.ValidationError(f"Choose a role: {', '.join(PROJECT_ROLES)}.")
        held = get_project_access(self.org, team, target)
        role = None if requested == NO_ROLE else requested
        return SetProjectRole(team.id, target.key, held.own, role), held.role


class TeamsRoleForm(ExpiryForm):
    """Sets the chosen teams' role on the given repositories."""

    team = NamesField(error_messages={"required": "Choose at least one team."})
    role = forms.CharField(error_messages={"required": "Choose a role."})
    seen = forms.CharField(required=False)

    def __init__(self, org: Org, repos: list[Repo], data: QueryDict) -> None:
        super().__init__(data)
        self.org, self.repos = org, repos

    def clean_team(self) -> list[Team]:
        return resolve_teams(self.org, self.cleaned_data["team"])

    def clean_role(self) -> Role | None:
        return resolve_role_name(self.org, self.cleaned_data["role"])

    def clean(self) -> None:
        if len(self.cleaned_data.get("team", [])) * len(self.repos) > MAX_ROWS:
            raise forms.ValidationError(f"That is over {MAX_ROWS:,} edits. Narrow the filter.")
        for team in self.cleaned_data.get("team", []):
            for repo in self.repos[:1]:
                held = role_name(get_team_access(self.org, team, repo.id).role)
                if message := check_stale_role(team.name, held, self.cleaned_data.get("seen")):
                    raise forms.ValidationError(message)

    def edits(self) -> list[Edit]:
        teams, role = self.cleaned_data["team"], self.cleaned_data["role"]
        found = [edits.set_repo_role(team, repo.id, role) for team in teams for repo in self.repos]
        if role is None:  # Skip repositories where the team has no direct role to remove.
            found = [edit for edit in found if edit.before] or found[:1]
        return self.with_expiry(found)
