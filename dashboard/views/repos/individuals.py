"""Builds the Direct access list on a repository's page, including pending invitations."""

from typing import Any

from django.core.paginator import Paginator
from django.urls import reverse

from dashboard.org.browsing.search import matches
from dashboard.org.edits import Subject
from dashboard.org.model import Org, Repo
from dashboard.services import temporary
from dashboard.views.common import links
from dashboard.views.common.http import Request
from dashboard.views.editing import job_pickers
from dashboard.views.editing.add_boxes import AddBox
from dashboard.views.editing.individual_rows import build_collaborator_row

COLLABORATORS_PER_PAGE = 10


def build_collaborators_context(
    request: Request, org: Org, repo: Repo, query: str
) -> dict[str, Any]:
    granted = [org.people[key] for key in repo.collaborators or ()]
    granted.sort(key=lambda person: person.login.lower())
    invited = (invitation.person for invitation in org.repo_invitations.get(repo.id, ()))
    everyone = [*granted, *(p for p in invited if p.id not in (repo.collaborators or ()))]
    found = [person for person in everyone if matches(query, person.login, person.name)]
    shown = Paginator(found, COLLABORATORS_PER_PAGE).get_page(request.GET.get("grant_page"))
    ends = temporary.get_subject_expiry_times(
        request.sign_in.account, org, Subject(repo_id=repo.id)
    )
    movable = any(not person.outside for person in granted)
    return {
        "grant_page": shown,
        "grant_rows": [build_collaborator_row(org, repo, person, ends) for person in shown],
        "gather_url": links.replace_with_team_url(org, repo=repo.name) if movable else "",
        "people_box": AddBox(
            reverse("repo-collaborators", args=[org.login, repo.name]),
            lambda: job_pickers.people_for(org, repo),
            label="Add people",
            placeholder="Search people, or type a username",
            verb="Grant",
            roles=org.assignable_roles,
            temporary=True,
            id="add-people",
            symbol="person-add",
        ),
    }
