"""A preview, cut down to what a page can show."""

from collections.abc import Sequence
from typing import Any

from django.http import HttpRequest

from dashboard.models import Change
from dashboard.org.edits import Ground
from dashboard.org.model import Org
from dashboard.org.planning.breakage import BrokenLine
from dashboard.org.planning.impact import ids_in
from dashboard.org.planning.preview import Preview, Step
from dashboard.org.wording import counted
from dashboard.views.common import links
from dashboard.views.common.http import paged
from dashboard.views.editing import typed_forms

MOST_SHOWN = 100
# Shared among a section's rows.
MOST_NAMES = 1200
LONGEST_ACT = 44


def impact_context(preview: Preview) -> dict[str, Any]:
    impact, viewer = preview.impact, preview.before.viewer
    sentence, found = impact.sentence, preview.breakage
    if preview.edits and all(edit.subject.project_key for edit in preview.edits):
        sentence = "This changes access to projects, and not to repositories."
    sections = [
        ("People who lose access", impact.losses),
        ("People who gain access", impact.gains),
        ("People who keep access another way", impact.kept),
        ("Teams whose role changes", impact.teams),
    ]
    return {
        "sentence": sentence,
        "sweeping": preview.sweeping,
        "warnings": preview.warnings[:MOST_SHOWN],
        "leaver": preview.leaver,
        "broken": broken_lines(preview.after, found.lines, found.likely_slugs),
        "rules": found.rules[:MOST_SHOWN],
        "rule_count": len(found.rules),
        "not_checked": found.not_checked,
        "deleted_teams": preview.deleted_teams,
        "moved_teams": preview.moved_teams,
        "sections": [
            {
                "heading": heading,
                "count": len(ids_in(shifts)),
                "names_each": MOST_NAMES // len(shifts[:MOST_SHOWN]),
                "shifts": shifts[:MOST_SHOWN],
                "more": len(shifts[MOST_SHOWN:]),
            }
            for heading, shifts in sections
            if shifts
        ],
        "may_keep_unseen": bool(impact.losses) and not (viewer.owner and viewer.token_sees_all),
    }


def broken_lines(
    org: Org, lines: Sequence[BrokenLine], likely_slugs: dict[int, str] | None = None
) -> dict[str, Any]:
    rows = [
        (
            line,
            line.corrected(org, likely_slugs),
            links.line_on_github(org, line.repo_name, line.path, line.line),
        )
        for line in lines[:MOST_SHOWN]
    ]
    return {
        "rows": rows,
        "count": len(lines),
        "more": len(lines[MOST_SHOWN:]),
        "guessed": bool(likely_slugs) and any(corrected for _, corrected, _ in rows),
    }


def preview_context(request: HttpRequest, change: Change, preview: Preview) -> dict[str, Any]:
    # What would be refused comes first, since it is what needs a second look.
    steps = sorted(preview.steps, key=lambda step: not _is_skipped(step))
    return impact_context(preview) | {
        "title": change.title,
        "change": change,
        "act": _act(change, preview),
        "approving": change.rows.filter(request__isnull=False).exists(),
        "resumable": typed_forms.has_own_page(change),
        "page": paged(request, steps, MOST_SHOWN),
        "skipped": sum(_is_skipped(step) for step in steps),
        "accepted": len(preview.accepted),
        "destructive": bool(preview.impact.losses or preview.deleted_teams or preview.leaver),
    }


def _act(change: Change, preview: Preview) -> str:
    """What the button says: the title, if that is short and all of it will happen."""
    steps = preview.accepted
    if change.undoes_id:
        return "Undo it"
    if steps and not any(map(_is_skipped, preview.steps)) and len(change.title) <= LONGEST_ACT:
        return change.title
    if len(steps) == 1:
        summary = steps[0].description.summary
        return summary if len(summary) <= LONGEST_ACT else f"{summary[:LONGEST_ACT].rstrip()}…"
    return f"Make {counted(len(steps), 'change')}"


def _is_skipped(step: Step) -> bool:
    return step.refusal is not None and step.refusal.ground is not Ground.MOOT
