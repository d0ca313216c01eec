"""A preview, cut down to what a page can show."""

from typing import Any

from django.http import HttpRequest

from dashboard.models import Change
from dashboard.org.edits import Ground
from dashboard.org.planning.impact import ids_in
from dashboard.org.planning.preview import Preview, Step
from dashboard.views.common.http import paged
from dashboard.views.editing import typed_forms

MOST_SHOWN = 100
# Shared among a section's rows.
MOST_NAMES = 1200


def impact_context(preview: Preview) -> dict[str, Any]:
    impact = preview.impact
    sentence = impact.sentence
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
        "sees_everything": preview.before.viewer.owner and preview.before.viewer.token_sees_all,
    }


def preview_context(request: HttpRequest, change: Change, preview: Preview) -> dict[str, Any]:
    # What would be refused comes first, since it is what needs a second look.
    steps = sorted(preview.steps, key=lambda step: not _is_skipped(step))
    return impact_context(preview) | {
        "title": change.title,
        "change": change,
        "resumable": typed_forms.has_own_page(change),
        "page": paged(request, steps, MOST_SHOWN),
        "skipped": sum(_is_skipped(step) for step in steps),
        "accepted": len(preview.accepted),
        "destructive": bool(preview.impact.losses or preview.deleted_teams),
    }


def _is_skipped(step: Step) -> bool:
    return step.refusal is not None and step.refusal.ground is not Ground.MOOT
