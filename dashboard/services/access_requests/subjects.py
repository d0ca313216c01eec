"""What a request is about, in one person's snapshot."""

from django.db.models import QuerySet

from dashboard.models import AccessRequest, Account
from dashboard.org.edits import ScheduledExpiries, Subject
from dashboard.org.model import Org, Repo
from dashboard.org.planning.schedules import Schedule, get_membership_schedule, list_team_schedules


def list_org_requests(account: Account, org: Org) -> QuerySet[AccessRequest]:
    """Return all of the organization's requests, whoever may see them."""
    here = AccessRequest.objects.filter(org_id=org.id, account__host=account.host)
    return here.select_related("account", "decided_by")


def repo_of(org: Org, request: AccessRequest) -> Repo | None:
    if request.by_typed_name:
        return org.repo_by_name(request.repo_name)
    return org.repos.get(request.repo_id or 0)


def subject_of(org: Org, request: AccessRequest) -> Subject:
    if not request.repo_name:
        return Subject(request.team_id, person=org.people.get(request.account.github_id))
    repo = repo_of(org, request)
    return Subject(request.team_id, repo.id) if repo else Subject()


def list_schedules(org: Org, request: AccessRequest, endings: ScheduledExpiries) -> list[Schedule]:
    """Return a schedule for each source of the requested access, the direct one first."""
    team, subject = org.teams.get(request.team_id), subject_of(org, request)
    if team and subject.repo_id:
        return list_team_schedules(org, team, subject.repo_id, endings)
    if team and subject.person:
        return [get_membership_schedule(team, subject.person, endings)]
    return [Schedule()]
