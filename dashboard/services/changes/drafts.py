"""Drafting a change from a list of edits, then confirming, retrying or undoing it."""

from collections.abc import Iterable, Sequence
from typing import Any

import msgspec
from django.db import transaction
from django.utils import timezone
from msgspec.structs import replace

from dashboard.models import Change, ChangeRow, SignIn, encode_edit
from dashboard.org.edits import (
    CreateTeam,
    DeleteTeam,
    Edit,
    Refusal,
    RefusalKind,
    ScheduledExpiry,
    SetRepoRole,
    Timed,
)
from dashboard.org.model import Org
from dashboard.org.planning.plans import Plan, plan_undo
from dashboard.org.planning.preview import Preview, PreviewStep, StoredImpact
from dashboard.org.updates.org_updates import apply_updates
from dashboard.org.wording import counted
from dashboard.services.changes import approvals, expiry_store, runner

Result = ChangeRow.Result

_RESULTS = {
    RefusalKind.REFUSED: Result.SKIPPED,
    RefusalKind.CHANGED: Result.CONFLICT,
    RefusalKind.MOOT: Result.UNCHANGED,
}


def build_preview(org: Org, edits: Iterable[Edit], *, checked: bool = True) -> Preview:
    """Predict the effect of some edits, taking the scheduled expirations into account."""
    expiries = expiry_store.load_expiries(org)
    marked = [expiry_store.mark_replaced_expiry(org, edit, expiries) for edit in edits]
    return Preview(org, marked, checked=checked, expiries=expiries, now=timezone.now())


def create_draft(signed_in: SignIn, preview: Preview, *, title: str = "", **fields: Any) -> Change:
    """Store a preview as a draft change. `fields` are further fields of the Change."""
    steps = preview.steps
    if not title or (len(steps) == 1 and not (fields.get("undoes") or fields.get("leaver_data"))):
        more = f" and {counted(len(steps) - 1, 'other edit')}" if steps[1:] else ""
        title = steps[0].description.summary + more
    fields["broken_line_data"] = msgspec.to_builtins(preview.breakage.lines)
    fields["shown_effect"] = msgspec.to_builtins(preview.summarize_impact())
    timed = {edit.team_id for edit in preview.edits if isinstance(edit, SetRepoRole) and edit.until}
    before, after = preview.before, preview.after
    fields["temporary_holders"] = {
        key: sorted(after.all_members(after.teams[key]))
        for key in timed & before.teams.keys() & after.teams.keys()
    }
    return store_change(signed_in, (before, after), steps, title=title, **fields)


def store_change(
    signed_in: SignIn,
    orgs: tuple[Org, Org],
    steps: Sequence[PreviewStep],
    approves: Sequence[approvals.Approval] = (),
    **fields: Any,
) -> Change:
    """Save a list of described edits as a Change, with a ChangeRow for each.

    `orgs` are the organization before and after the edits. `approves` has the access request
    that each edit approves, or is empty.
    """
    org = orgs[0]
    change = Change(
        account=signed_in.account, sign_in=signed_in, org_id=org.id, org_login=org.login, **fields
    )
    # Built first, so that a long change holds the write lock only while it is stored.
    rows = [_build_row(change, position, step, *orgs) for position, step in enumerate(steps)]
    for row, approval in zip(rows, approves, strict=False):
        approval.attach_to(row)
    with transaction.atomic():
        change.save(force_insert=True)
        ChangeRow.objects.bulk_create(rows, 500)
    return change


def preview_draft(change: Change, org: Org) -> Preview:
    """Preview a draft change against the organization as it is now.

    An edit that was refused when the draft was made stays refused, for the same reason.
    """
    rows = list(change.rows.all())
    grounds = {result.value: ground for ground, result in _RESULTS.items()}
    refused = {
        row.position: Refusal(row.message, row.refused_field, grounds[row.result])
        for row in rows
        if not row.pending
    }
    org = apply_unconfirmed_edits(change.undoes, org) if change.undoes else org
    expiries = expiry_store.load_expiries(org)
    # One that was worked out from an expiration keeps it, and is refused if that has changed.
    edits = [row.edit for row in rows]
    for position, edit in enumerate(edits):
        if not (isinstance(edit, Timed) and edit.resumes):
            edits[position] = expiry_store.mark_replaced_expiry(org, edit, expiries)
    return Preview(org, edits, refused, expiries=expiries, now=timezone.now())


def has_unseen_effects(change: Change, preview: Preview, fingerprint: str | None) -> bool:
    """Whether a draft now does something to access that the person confirming it has not seen.

    `fingerprint` is that of the preview on their page. Doing less, as when one of its edits has
    become a conflict, needs no second look.
    """
    if fingerprint in (None, preview.fingerprint) or change.shown_effect is None:
        return False
    return preview.exceeds(msgspec.convert(change.shown_effect, StoredImpact))


def confirm_draft(change: Change, preview: Preview, reason: str | None = None) -> None:
    """Confirm a draft change and apply it: one edit before returning, several in the background.

    Confirming it a second time does nothing.
    """
    with transaction.atomic():
        drafts = Change.objects.filter(id=change.id, state=Change.State.DRAFT)
        confirmed = drafts.update(
            state=Change.State.APPLYING,
            created_at=timezone.now(),
            shown_effect=None,
            reason=change.reason if reason is None else reason,
        )
        if confirmed:
            _close_refused_rows(change, preview)
            approvals.reserve_requests(change)
    if confirmed:
        runner.launch_change(change)
    change.refresh_from_db()


def add_reason(change: Change, reason: str) -> None:
    """Add a reason to a change that has none. A logged reason is never changed."""
    Change.objects.filter(id=change.id, reason="").update(reason=reason)


def apply_unconfirmed_edits(change: Change, org: Org) -> Org:
    """Return the organization with a change's unconfirmed edits applied, to preview its undo.

    An unconfirmed edit may be on GitHub without showing yet.
    """
    created = change.get_created_team_ids()
    for row in change.rows.filter(result=Result.UNCONFIRMED):
        edit = row.edit.with_team_ids(created)
        if not isinstance(edit, CreateTeam | DeleteTeam) and edit.find_refusal(org) is None:
            org = apply_updates(org, edit.list_updates(org))
    return org


def plan_change_undo(change: Change, org: Org) -> Plan:
    """Return the edits that reverse what a logged change did."""
    created, applied = change.get_created_team_ids(), []
    for row in change.rows.filter(ChangeRow.UNDOABLE):
        edit = row.done.with_team_ids(created)
        if change.ends_access and isinstance(edit, Timed) and edit.replaces is None:
            # The first release stored no expiry with the edit that ended access.
            edit = replace(edit, replaces=ScheduledExpiry(change.created_at, edit.after))
        survived = isinstance(edit, DeleteTeam) and edit.team_id in org.teams
        if edit.subject.team_id >= 0 and not (survived and row.result == Result.UNCONFIRMED):
            applied.append(edit)
    return plan_undo(org, applied, timezone.now())


def list_edits_to_retry(change: Change, org: Org) -> list[Edit]:
    """Return the edits of a change that did not succeed and can be tried again."""
    created = change.get_created_team_ids()
    edits: list[Edit] = []
    dropped = [row.edit for row in change.rows.filter(result__in=[Result.SKIPPED, Result.CONFLICT])]
    for row in change.rows.filter(result__in=ChangeRow.RETRYABLE):
        asked = row.edit.with_team_ids(created)
        if asked.made_up_for and any(map(asked.relies_on, dropped)):
            continue
        left = asked.plan_remainder(row.done) if row.result == Result.PARTIAL else None
        edits += [asked] if left is None else left
    return [edit.with_current_people(org) for edit in edits]


def _close_refused_rows(change: Change, preview: Preview) -> None:
    """Mark the edits of a draft that its latest preview refuses, so that they are not sent."""
    if len(preview.accepted) == len(preview.steps):
        return
    for row in change.rows.all():
        if reason := preview.steps[row.position].refusal:
            _mark_refused(row, reason)
            if reason.ground is RefusalKind.MOOT:  # The snapshot says so. GitHub has the last word.
                row.result, row.only_check = Result.WAITING, True
            row.save(update_fields=["result", "message", "refused_field", "only_check"])


def _mark_refused(row: ChangeRow, why: Refusal) -> None:
    """Set a logged edit's result and message to the reason that the preview refused it."""
    row.result, row.message, row.refused_field = _RESULTS[why.ground], why.reason, why.field


def _build_row(change: Change, position: int, step: PreviewStep, org: Org, after: Org) -> ChangeRow:
    """Build the unsaved log row for one previewed edit."""
    edit, subject = step.edit, step.edit.subject
    team = org.teams.get(subject.team_id) or after.teams.get(subject.team_id)
    repo = org.repos.get(subject.repo_id or 0)
    row = ChangeRow(
        change=change,
        position=position,
        edit_data=encode_edit(edit),
        team_id=subject.team_id,
        team_name=edit.settings.name if isinstance(edit, CreateTeam) else team.name if team else "",
        repo_id=repo.id if repo else None,
        repo_name=repo.name if repo else "",
        login=subject.person.login if subject.person else "",
        summary=step.description.summary,
        difference_data=msgspec.to_builtins(step.description.differences),
    )
    if step.refusal:
        row.difference_data = []
        _mark_refused(row, step.refusal)
    return row
