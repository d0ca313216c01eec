"""Formats a plan as JSON. The shape is public (docs/import-export.md): only add keys."""

import json
from typing import Any

from dashboard.exchange import imports
from dashboard.org.model import Org
from dashboard.org.planning.plans import Plan
from dashboard.org.planning.preview import Preview, PreviewStep


def format_plan_json(preview: Preview, plan: Plan) -> str:
    """Return the JSON that `teamsui plan --format json` prints."""
    org, found = preview.before, preview.breakage
    document = {
        "org": org.login,
        "edits": [_serialize_edit(org, step) for step in preview.accepted],
        "refusals": [
            _serialize_edit(org, step) | {"reason": step.refusal.reason}
            for step in preview.steps
            if step.refusal
        ],
        "sentence": (
            preview.impact.sentence
            if preview.steps
            else imports.describe_empty_plan(org, plan.notes)
        ),
        "warnings": preview.warnings,
        "notes": plan.notes,
        "incomplete": plan.incomplete,
        "codeowners": [
            {
                "repo": broken.repo_name,
                "path": broken.path,
                "line": broken.line.number,
                "text": broken.line.text,
                "why": broken.why,
                "corrected": broken.corrected(preview.after, found.likely_slugs) or None,
            }
            for broken in found.lines
        ],
        "rules": [
            {"repo": n.repo.name, "kind": n.rule.kind, "name": n.rule.name, "team": n.team.slug}
            for n in found.rules
        ],
        "not_checked": found.not_checked,
    }
    return json.dumps(document, indent=2)


def _serialize_edit(org: Org, step: PreviewStep) -> dict[str, Any]:
    edit, subject = step.edit, step.edit.subject
    team = org.teams.get(subject.team_id)
    repo = org.repos.get(subject.repo_id or 0)
    return {
        "kind": edit.__struct_config__.tag,
        "team": team.slug if team else None,
        "repo": repo.name if repo else None,
        "login": subject.person.login if subject.person else None,
        "summary": step.description.summary,
        "differences": [
            {"field": item.label.lower(), "before": item.before, "after": item.after}
            for item in step.description.differences
        ],
    }
