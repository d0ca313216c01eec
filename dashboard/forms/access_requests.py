"""Forms for creating access requests, and for approving or denying them."""

import re
from uuid import UUID

from django import forms
from django.http import QueryDict

from dashboard.forms.fields import (
    ExpiryForm,
    NamesField,
    ReasonField,
    describe_unknown_name,
    parse_duration,
    resolve_role_name,
    resolve_teams,
)
from dashboard.forms.lookups import PinnedName, find_repo, find_team
from dashboard.models import AccessRequest
from dashboard.org.browsing import search
from dashboard.org.model import Org, Repo, Team
from dashboard.org.roles import built_in_role
from dashboard.services import access_requests
from dashboard.services.access_requests import ApprovedGrant, RequestInput

MAX_REQUESTS_PER_DECISION = 200


def parse_repo_name(org: Org, text: str) -> str:
    """Return the text without any "org/" prefix, or "" if it is not a valid repository name."""
    name = re.sub(rf"(?i)^{re.escape(org.login)}/", "", text.strip())
    return name if re.fullmatch(r"[\w.-]{1,100}", name, re.ASCII) and name.strip(".") else ""


class NewRequestForm(ExpiryForm):
    team = NamesField(error_messages={"required": "Choose a team."})
    repo = NamesField(required=False, most=access_requests.MOST_OPEN)
    role = forms.CharField(required=False)
    reason = ReasonField()

    def __init__(self, org: Org, data: QueryDict) -> None:
        super().__init__(data)
        self.org = org
        self.inputs: list[RequestInput] = []

    def clean_team(self) -> Team:
        teams = resolve_teams(self.org, self.cleaned_data["team"])
        if teams[1:]:
            raise forms.ValidationError("Choose one team per request.")
        return teams[0]

    def clean_repo(self) -> list[Repo | str]:
        named = {name.lower(): name for name in self.cleaned_data["repo"]}
        return [
            find_repo(self.org, name) or self._clean_hidden_repo_name(name)
            for name in named.values()
        ]

    def _clean_hidden_repo_name(self, text: str) -> str:
        """Validate the name of a repository that the user cannot see.

        Hidden and nonexistent repositories are treated alike, so that private names do not leak.
        """
        if isinstance(text, PinnedName):
            raise forms.ValidationError(text.gone)
        name = parse_repo_name(self.org, text)
        # Text left in the search box that matches a visible repository is probably unfinished.
        half_typed = "repo" not in self.data and search.get_repo_index(self.org).find_matches(text)
        if half_typed or not name:
            known = (repo.name for repo in self.org.repos.values())
            message = describe_unknown_name(text, "repository", known)
            raise forms.ValidationError(message)
        return name

    def clean(self) -> None:
        if self.errors:
            return
        data = self.cleaned_data
        role = resolve_role_name(self.org, data["role"]) if data["repo"] else None
        if data["repo"] and role is None:
            raise forms.ValidationError("Choose the role that you are requesting.")
        if not data["repo"] and data["role"] not in ("", "member"):
            raise forms.ValidationError("Choose the repository that you are requesting.")
        until = None if data["length"] else data["ends_at"]
        self.inputs = [
            RequestInput(data["team"], repo, role, data["length"], until, data["reason"])
            for repo in data["repo"] or [None]
        ]
        for wanted in self.inputs:
            if refusal := access_requests.cannot_request(self.org, wanted):
                raise forms.ValidationError(refusal)
        if access_requests.are_enabled() and not data["reason"]:
            unseen = [name for name in data["repo"] if isinstance(name, str)]
            lead = f"You cannot see a repository named {unseen[0]}. " if unseen else ""
            self.add_error("reason", f"{lead}Give a reason for your request.")


class DecisionForm(forms.Form):
    decision = forms.ChoiceField(
        choices=[(key, key) for key in ("approve", "deny", "ignore", "withdraw")],
        error_messages=dict.fromkeys(["required", "invalid_choice"], "Choose Approve or Deny."),
    )
    reason = ReasonField()
    role = forms.CharField(required=False)
    lasts = forms.CharField(required=False)

    def __init__(self, org: Org, requests: list[AccessRequest], data: QueryDict) -> None:
        super().__init__(data)
        self.org, self.requests = org, requests
        self.terms: list[ApprovedGrant] = []

    def clean(self) -> None:
        if not self.requests:
            raise forms.ValidationError("Select at least one request.")
        if self.cleaned_data.get("decision") == "approve":
            self.terms = [self._build_approval(request) for request in self.requests]

    def _build_approval(self, request: AccessRequest) -> ApprovedGrant:
        """Return the role and duration to approve. They can be reduced, but not increased."""
        if self._changes_subject(request):
            raise forms.ValidationError("You can only lower the role or shorten the duration.")
        role, lasts = request.role, request.lasts
        if name := self.cleaned_data.get("role"):
            name = str(built_in_role(name) or name)
            offered = {r.name: r for r in access_requests.list_approvable_roles(self.org, request)}
            if name not in (offered or ["member"]):
                raise forms.ValidationError("You can lower the role, but not raise or remove it.")
            role = offered.get(name)
        if text := self.cleaned_data.get("lasts"):
            lasts = parse_duration(text)
            if not lasts or not (lasts == request.lasts or request.outlasts(lasts)):
                raise forms.ValidationError("You can shorten the duration, but not extend it.")
        return ApprovedGrant(request, role, lasts)

    def _changes_subject(self, request: AccessRequest) -> bool:
        """Whether the submitted team, repository or person differs from the request's."""
        org, data = self.org, self.data
        team = org.teams.get(request.team_id)
        return (
            ("team" in data and find_team(org, data["team"]) is not team)
            or ("repo" in data and data["repo"].lower() != request.repo_name.lower())
            or ("login" in data and data["login"].lower() != request.account.login.lower())
        )


class ChosenRequestsForm(forms.Form):
    request = NamesField(most=MAX_REQUESTS_PER_DECISION, required=False)

    def clean_request(self) -> list[UUID]:
        field = forms.UUIDField(error_messages={"invalid": "Select at least one request."})
        return list(dict.fromkeys(map(field.clean, self.cleaned_data["request"])))
