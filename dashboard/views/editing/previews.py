"""Template context for a preview, with long lists shortened."""

from collections.abc import Collection, Sequence
from typing import Any
from uuid import UUID

from dashboard.models import AccessRequest, Change
from dashboard.org.edits import RefusalKind
from dashboard.org.model import Org
from dashboard.org.planning.breakage import BrokenLine
from dashboard.org.planning.headlines import get_affected_ids
from dashboard.org.planning.preview import Preview, PreviewStep
from dashboard.org.wording import counted, shorten_notes
from dashboard.services import access_requests, changes
from dashboard.views.access_requests.wording import display_request
from dashboard.views.common import links
from dashboard.views.common.http import Request, paginate
from dashboard.views.editing import unsent_forms

MOST_SHOWN = 100
# Shared among a section's rows.
MOST_NAMES = 1200
LONGEST_LABEL = 44


def build_impact_context(
    request: Request,
    preview: Preview,
    approves: Collection[UUID] = (),
    undone: Sequence[AccessRequest] = (),
) -> dict[str, Any]:
    """Return the template context that shows who gains and loses access in a preview.

    `approves` are the access requests that it decides, and `undone` those whose approval it undoes.
    """
    impact, viewer = preview.impact, preview.before.viewer
    sentence, found = impact.sentence, preview.breakage
    if preview.edits and all(edit.subject.project_key for edit in preview.edits):
        sentence = "This changes access to projects, and not to repositories."
    sections = [
        ("People who lose access", impact.losses),
        ("People who gain access", impact.gains),
        ("People who gain access once they accept an invitation", impact.on_acceptance),
        ("People who lose access later", impact.later_losses),
        ("People who keep access for longer", impact.later_gains),
        ("People who keep access another way", impact.kept),
        ("Teams whose role changes", impact.teams),
    ]
    me = request.sign_in.account
    closed = access_requests.list_closed_by(me, preview)
    closed += ((item, f"{me.login} undid the approval.") for item in undone)
    return {
        "sentence": sentence,
        "fingerprint": preview.fingerprint,
        "closes": _list_requests(request, preview, [c for c in closed if c[0].id not in approves]),
        "sweeping": preview.bulk_removal_warning,
        "warnings": shorten_notes(preview.warnings, MOST_SHOWN),
        "leaver": preview.leaver,
        "broken": build_broken_lines_context(preview.after, found.lines, found.likely_slugs),
        "rules": _shorten_rows(found.rules),
        "not_checked": found.not_checked,
        "deleted_teams": preview.deleted_teams,
        "moved_teams": preview.moved_teams,
        "sections": [
            {
                **_shorten_rows(role_changes),
                "heading": heading,
                "count": len(get_affected_ids(role_changes)),
                "names_each": MOST_NAMES // len(role_changes[:MOST_SHOWN]),
            }
            for heading, role_changes in sections
            if role_changes
        ],
        "may_keep_unseen": bool(impact.losses) and not (viewer.owner and viewer.token_sees_all),
    }


def _list_requests(
    request: Request, preview: Preview, found: Sequence[tuple[AccessRequest, str]]
) -> dict[str, Any]:
    """Return the access requests that the viewer may see, with notes. Others are only counted."""
    me, org = request.sign_in.account, preview.before
    visible = [(item, note) for item, note in found if access_requests.may_see(me, org, item)]
    rows = [(display_request(org, me, item), note) for item, note in visible[:MOST_SHOWN]]
    return {"count": len(found), "rows": rows, "more": len(found) - len(rows)}


def build_broken_lines_context(
    org: Org, lines: Sequence[BrokenLine], likely_slugs: dict[int, str] | None = None
) -> dict[str, Any]:
    """Return the template context that lists broken CODEOWNERS lines, with corrections."""
    rows = []
    for line in lines[:MOST_SHOWN]:
        url = links.line_on_github(org, line.repo_name, line.path, line.line)
        rows.append((line, line.corrected(org, likely_slugs), url))
    guessed = bool(likely_slugs) and any(corrected for _, corrected, _ in rows)
    return _shorten_rows(lines) | {"rows": rows, "guessed": guessed}


def _shorten_rows(rows: Sequence[object]) -> dict[str, Any]:
    """Return the context for a long list: its first rows, their total, and how many are cut."""
    return {"rows": rows[:MOST_SHOWN], "count": len(rows), "more": len(rows[MOST_SHOWN:])}


def build_preview_context(request: Request, change: Change, preview: Preview) -> dict[str, Any]:
    """Return the template context for the page or dialog that previews a draft change."""
    # What would be refused comes first, since it is what needs a second look.
    steps = sorted(preview.steps, key=lambda step: not _is_skipped(step))
    approves = set(change.rows.filter(request__isnull=False).values_list("request", flat=True))
    reopened = access_requests.list_org_requests(change.account, preview.before).filter(
        id__in=change.reopens
    )
    undone = changes.list_undone_approvals(change, preview.edits)
    return build_impact_context(request, preview, approves, undone) | {
        "reopens": _list_requests(request, preview, [(item, "") for item in reopened]),
        "notes": shorten_notes([*change.notes, *change.to_do], MOST_SHOWN),
        "title": change.title,
        "change": change,
        "act": _label_confirm_button(change, preview),
        "approving": bool(approves),
        "resumable": unsent_forms.has_own_page(change),
        "page": paginate(request, steps, MOST_SHOWN),
        "skipped": sum(_is_skipped(step) for step in steps),
        "accepted": len(preview.accepted),
        "destructive": bool(preview.impact.all_losses or preview.deleted_teams or preview.leaver),
    }


def _label_confirm_button(change: Change, preview: Preview) -> str:
    """Return the confirm button's label: the title, if it is short and all of it will happen."""
    steps = preview.accepted
    if change.undoes_id:
        return "Undo it"
    if steps and not any(map(_is_skipped, preview.steps)) and len(change.title) <= LONGEST_LABEL:
        return change.title
    if len(steps) == 1:
        summary = steps[0].description.summary
        return summary if len(summary) <= LONGEST_LABEL else f"{summary[:LONGEST_LABEL].rstrip()}…"
    return f"Make {counted(len(steps), 'change')}"


def _is_skipped(step: PreviewStep) -> bool:
    """Whether a previewed edit is refused. One that needs no change does not count."""
    return step.refusal is not None and step.refusal.ground is not RefusalKind.MOOT
