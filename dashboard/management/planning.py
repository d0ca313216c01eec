"""Helpers for the `plan` and `apply` commands: read the file and print what it would change."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.core.management import CommandError

from dashboard.exchange import imports
from dashboard.exchange.problems import MAX_BYTES
from dashboard.management.terminal import strip_control_characters
from dashboard.org.model import Org
from dashboard.org.planning.plans import Plan
from dashboard.org.planning.preview import Preview, PreviewStep
from dashboard.org.wording import counted

FILE_HELP = "a table as CSV, JSON or xlsx; peribolos YAML; or - for stdin"


def parse_file(name: str, org_login: str) -> imports.ParsedFile:
    """Read and parse an import file. The name "-" means standard input."""
    try:
        with sys.stdin.buffer if name == "-" else Path(name).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise CommandError(f"Cannot read {name} ({error.strerror}). Check the path.") from None
    return imports.parse_file(content, org_login)


def format_plan(preview: Preview, notes: list[str]) -> str:
    """Format a plan's edits, warnings and notes for the terminal."""
    return "\n".join(map(strip_control_characters, _format_lines(preview, notes)))


def _format_lines(preview: Preview, notes: list[str]) -> Iterator[str]:
    """Yield the text of a plan: each edit, the overall effect, the warnings and the notes."""
    for step in preview.steps:
        differences = "; ".join(
            f"{item.label.lower()}: {item.before + ' -> ' if item.before else ''}{item.after}"
            for item in step.description.differences
        )
        if step.refusal:
            yield f"! {step.description.summary}: skipped. {step.refusal.reason}"
        else:
            yield f"  {step.description.summary}" + (f" ({differences})" if differences else "")
    if preview.steps:
        refused = len(preview.steps) - len(preview.accepted)
        yield ""
        yield preview.impact.sentence
        yield from (f"Warning: {warning}" for warning in preview.warnings)
        yield from _format_breakage(preview)
        count = counted(len(preview.accepted), "change")
        yield f"{count}, {refused} skipped." if refused else f"{count}."
    else:
        yield imports.describe_empty_plan(preview.before, notes)
    yield from (f"Note: {note}" for note in notes)


def _format_breakage(preview: Preview) -> Iterator[str]:
    """Yield the CODEOWNERS lines and repository rules that the plan would break."""
    found = preview.breakage
    for broken in found.lines:
        yield f"  {broken.repo_name}: {broken.path}:{broken.line.number}: {broken.why}"
        yield f"    - {broken.line.text}"
        if corrected := broken.corrected(preview.after, found.likely_slugs):
            yield f"    + {corrected}"
    for named in found.rules:
        rule = named.rule
        yield f"  {named.repo.name}: {rule.kind} {rule.name}: {named.team.name} {rule.allows}"
    if found.lines and found.likely_slugs:
        yield "GitHub chooses a renamed team's slug. These lines show the likely one."
    yield from found.not_checked


def format_plan_json(preview: Preview, plan: Plan) -> str:
    """Return the JSON that `teamsui plan --format json` prints.

    Its shape is public (docs/import-export.md): only add keys.
    """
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
    """Return one planned edit as an object in the JSON of `teamsui plan`."""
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
