"""Queries of the change log."""

from collections.abc import Iterable
from itertools import islice

from django.db.models import Q, QuerySet
from django.db.models.functions import Coalesce

from dashboard.models import Change, ChangeRow, SignIn
from dashboard.org.access.access_lists import list_teams_with_access
from dashboard.org.edits import NO_TEAM, Edit
from dashboard.org.history.filtering import ActivityFilters
from dashboard.org.model import Org, Repo, Settings, Stage, Team
from dashboard.org.planning.impact import list_affected_repos
from dashboard.services import connections

EVERY_REPO = "*"
MOST_REPOS_MATCHED = 50


def query_visible_changes(signed_in: SignIn, org: Org) -> QuerySet[Change]:
    """Return the changes that the viewer may see: all for an owner, and otherwise their own.

    A draft is visible only to the sign-in that made it.
    """
    account = signed_in.account
    in_org = Change.objects.filter(org_id=org.id, account__host=account.host)
    applied = in_org.exclude(state=Change.State.DRAFT)
    if not org.viewer.owner:
        applied = applied.filter(account=account)
    return (applied | in_org.filter(sign_in=signed_in)).select_related("account")


def query_log(
    signed_in: SignIn, org: Org, wanted: ActivityFilters | None = None
) -> QuerySet[ChangeRow]:
    """Return the logged edits that the viewer may see and that match, newest first.

    Filters match old and current names.
    """
    wanted = wanted or ActivityFilters()
    team, repo = wanted.team, wanted.repo
    applied = query_visible_changes(signed_in, org).exclude(state=Change.State.DRAFT)
    found = ChangeRow.objects.filter(change__in=applied)
    found = found.select_related("change__account", "request__account")
    if login := wanted.login.removeprefix("@"):
        found = found.filter(Q(change__account__login__icontains=login) | Q(login__icontains=login))
    if team:
        now = org.team_by_slug(team) or org.team_by_name(team)
        found = found.filter(Q(team_name__icontains=team) | (Q(team_id=now.id) if now else Q()))
    if repo:
        found = found.filter(_build_repo_filter(org, repo))
    timed = found.alias(time=Coalesce("finished_at", "change__created_at"))
    timed = timed.filter(time__gte=wanted.start) if wanted.start else timed
    timed = timed.filter(time__lt=wanted.end) if wanted.end else timed
    return timed.order_by("-change__created_at", "change_id", "position")


def encode_affected_repos(before: Org, edit: Edit, after: Org) -> str:
    """Return the ids of the repositories where an edit changed access, as ",1,2,", or "*"."""
    repo_ids = list_affected_repos(before, edit, after)
    return EVERY_REPO if repo_ids is None else "".join(f",{key}" for key in sorted(repo_ids)) + ","


def _build_repo_filter(org: Org, text: str) -> Q:
    """Return a filter for logged edits that changed access to repositories with this name."""
    alike = (repo for repo in org.repos_by_name if text.lower() in repo.name.lower())
    repos = [*filter(None, [org.repo_by_name(text)]), *islice(alike, MOST_REPOS_MATCHED)]
    wanted = Q(repo_name__icontains=text)
    for repo in repos:
        wanted |= Q(repo_id=repo.id) | Q(repos_reached__contains=f",{repo.id},")
    # Where the team's repositories at the time were not recorded, today's stand in for them.
    unrecorded = Q(
        repos_reached="",
        result=ChangeRow.Result.DONE,
        edit_data__type="set_membership",
        team_id__in={team.id for repo in repos for team in list_teams_with_access(org, repo)},
    )
    return wanted | unrecorded | Q(repos_reached=EVERY_REPO) if repos else wanted


def get_last_project_edits(signed_in: SignIn, org: Org, team_id: int) -> dict[str, ChangeRow]:
    """Return a team's latest logged edit on each project, by project key.

    GitHub does not report a team's role on a project, so nothing else is known.
    """
    done = query_log(signed_in, org).filter(
        team_id=team_id, result=ChangeRow.Result.DONE, edit_data__type="set_project_role"
    )
    return {row.edit_data["project_key"]: row for row in done.order_by("finished_at")}


def build_minimal_org(
    signed_in: SignIn, org_id: int, org_login: str, rows: Iterable[ChangeRow]
) -> Org:
    """Build an organization with only the teams and repositories that some logged edits name.

    Temporary access is ended with this when no cached organization is available.
    """
    account, teams, repos = signed_in.account, {}, {}
    for row in rows:
        if row.team_id != NO_TEAM:
            teams[row.team_id] = Team(row.team_id, "", "", Settings(row.team_name))
        if row.repo_id:
            repos[row.repo_id] = Repo(row.repo_id, "", row.repo_name)
    viewer = connections.build_viewer(
        account.github_id, account.login, signed_in.scopes, owner=False
    )
    return Org(org_id, org_login, org_login, viewer, Stage.OUTLINE, teams=teams, repos=repos)
