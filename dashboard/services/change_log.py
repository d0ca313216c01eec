"""Reading the change log."""

from collections.abc import Iterator

from django.db.models import Q, QuerySet

from dashboard.exchange.tables import Row, Table
from dashboard.models import Change, ChangeRow, SignIn
from dashboard.org.model import Org

COLUMNS = ("time", "by", "team", "repo", "login", "edit", "before", "after", "result", "message")


def visible_to(signed_in: SignIn, org: Org) -> QuerySet[Change]:
    """Owners see every change in their organisation, and others their own. Drafts are private."""
    account = signed_in.account
    in_org = Change.objects.filter(org_id=org.id, account__host=account.host)
    applied = in_org.exclude(state=Change.State.DRAFT)
    if not org.viewer.owner:
        applied = applied.filter(account=account)
    return (applied | in_org.filter(sign_in=signed_in)).select_related("account")


def rows(
    signed_in: SignIn, org: Org, *, login: str = "", team: str = "", repo: str = ""
) -> QuerySet[ChangeRow]:
    """Newest first. A filter matches the name at the time, or whatever has that name now."""
    applied = visible_to(signed_in, org).exclude(state=Change.State.DRAFT)
    found = ChangeRow.objects.filter(change__in=applied).select_related("change__account")
    if login := login.removeprefix("@"):
        found = found.filter(Q(change__account__login__icontains=login) | Q(login__icontains=login))
    if team:
        now = org.team_by_slug(team) or org.team_by_name(team)
        found = found.filter(Q(team_name__icontains=team) | Q(team_id=now.id if now else 0))
    if repo:
        current = org.repo_by_name(repo)
        found = found.filter(Q(repo_name__icontains=repo) | Q(repo_id=current.id if current else 0))
    return found.order_by("-change__created_at", "change_id", "position")


def as_table(found: QuerySet[ChangeRow]) -> Table:
    def lines() -> Iterator[Row]:
        for row in found.iterator():
            differences = row.differences
            labelled = len(differences) > 1
            before, after = (
                "; ".join(
                    f"{d.label}: " * labelled + getattr(d, side)
                    for d in differences
                    if getattr(d, side)
                )
                for side in ("before", "after")
            )
            time = (row.finished_at or row.change.created_at).isoformat(timespec="seconds")
            subject = (row.team_name, row.repo_name, row.login)
            yield (
                time,
                row.change.account.login,
                *subject,
                row.summary,
                before,
                after,
                row.result,
                row.message,
            )

    return Table("changes", COLUMNS, lines())


def last_project_roles(signed_in: SignIn, org: Org, team_id: int) -> dict[str, ChangeRow]:
    """By project key, the latest edit made here. For a current project nothing else is known."""
    done = rows(signed_in, org).filter(
        team_id=team_id, result=ChangeRow.Result.DONE, edit_data__type="set_project_role"
    )
    return {row.edit_data["project_key"]: row for row in done.order_by("finished_at")}
