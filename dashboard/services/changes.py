"""The one way to change anything: draft a list of edits, confirm it, and find it in the log."""

from collections.abc import Sequence

import msgspec
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from dashboard.models import Change, ChangeRow, SignIn
from dashboard.org.edits import CreateTeam, Edit, inverse
from dashboard.org.model import Org
from dashboard.org.preview import Preview, Step
from dashboard.org.wording import counted
from dashboard.services import applying, background


def draft(
    signed_in: SignIn,
    preview: Preview,
    *,
    title: str = "",
    origin_url: str = "",
    origin_form: str = "",
    undoes: Change | None = None,
) -> Change:
    org, steps = preview.before, preview.steps
    if len(steps) == 1 or not title:
        more = f" and {counted(len(steps) - 1, 'other edit')}" if steps[1:] else ""
        title = steps[0].description.summary + more
    with transaction.atomic():
        change = Change.objects.create(
            account=signed_in.account,
            sign_in=signed_in,
            org_id=org.id,
            org_login=org.login,
            title=title,
            origin_url=origin_url,
            origin_form=origin_form,
            undoes=undoes,
        )
        ChangeRow.objects.bulk_create(
            _row(change, position, step, preview) for position, step in enumerate(steps)
        )
    return change


def preview_of(change: Change, org: Org) -> Preview:
    return Preview(org, [row.edit for row in change.rows.all()])


def confirm(change: Change, preview: Preview) -> None:
    """Apply a draft: one edit before returning, several in the background. Twice is as once."""
    with transaction.atomic():
        drafts = Change.objects.filter(id=change.id, state=Change.State.DRAFT)
        if not drafts.update(state=Change.State.APPLYING, created_at=timezone.now()):
            change.refresh_from_db()
            return
        for position, step in enumerate(preview.steps):
            if step.refusal:
                change.rows.filter(position=position).update(
                    result=ChangeRow.Result.SKIPPED,
                    message=step.refusal.reason,
                    refused_field=step.refusal.field,
                    finished_at=timezone.now(),
                )
    if len(preview.edits) <= 1:
        applying.run(change.id, patient=False)
    else:
        background.start(lambda: applying.run(change.id))
    change.refresh_from_db()


def visible_to(signed_in: SignIn, org: Org) -> QuerySet[Change]:
    """Owners see every change in their organisation, and others their own. Drafts are private."""
    account = signed_in.account
    in_org = Change.objects.filter(org_id=org.id, account__host=account.host)
    applied = in_org.exclude(state=Change.State.DRAFT)
    if not org.viewer.owner:
        applied = applied.filter(account=account)
    return (applied | in_org.filter(sign_in=signed_in)).select_related("account")


def log(signed_in: SignIn, org: Org) -> QuerySet[ChangeRow]:
    applied = visible_to(signed_in, org).exclude(state=Change.State.DRAFT)
    rows = ChangeRow.objects.filter(change__in=applied).select_related("change__account")
    return rows.order_by("-change__created_at", "change_id", "position")


def undo_edits(rows: Sequence[ChangeRow]) -> list[Edit]:
    inverses = (inverse(row.edit) for row in reversed(rows) if row.result == ChangeRow.Result.DONE)
    return [edit for edit in inverses if edit]


def last_project_roles(signed_in: SignIn, org: Org, team_id: int) -> dict[str, ChangeRow]:
    """By project key, the latest edit made here. For a current project nothing else is known."""
    rows = log(signed_in, org).filter(
        team_id=team_id, result=ChangeRow.Result.DONE, edit_data__type="set_project_role"
    )
    return {row.edit_data["project_key"]: row for row in rows.order_by("finished_at")}


def _row(change: Change, position: int, step: Step, preview: Preview) -> ChangeRow:
    edit = step.edit
    team = preview.before.teams.get(edit.team_id) or preview.after.teams.get(edit.team_id)
    return ChangeRow(
        change=change,
        position=position,
        edit_data=msgspec.to_builtins(edit, str_keys=True),
        team_id=edit.team_id,
        team_name=edit.settings.name if isinstance(edit, CreateTeam) else team.name if team else "",
        summary=step.description.summary,
        difference_data=msgspec.to_builtins(step.description.differences),
    )
