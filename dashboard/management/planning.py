"""Helpers for the `plan` and `apply` commands: read the file and print what it would change."""

import sys
from collections.abc import Iterator
from pathlib import Path

from django.core.management import CommandError, CommandParser

from dashboard.exchange import imports
from dashboard.exchange.problems import MAX_BYTES
from dashboard.forms.imports import get_allowed_import_hosts
from dashboard.management.base import ORG_HELP
from dashboard.management.terminal import strip_control_characters
from dashboard.org.model import Org
from dashboard.org.planning.plans import Plan
from dashboard.org.planning.preview import Preview
from dashboard.org.updates.details import DetailKey
from dashboard.org.wording import counted
from dashboard.services import files


def add_arguments(parser: CommandParser) -> None:
    """Add the `org` and `file` arguments to a command."""
    parser.add_argument("org", help=ORG_HELP)
    parser.add_argument("file", help="a table as CSV, JSON or xlsx; peribolos YAML; or - for stdin")


def parse_file(name: str, org_login: str) -> imports.ParsedFile:
    """Read and parse an import file. The name "-" means standard input."""
    try:
        with sys.stdin.buffer if name == "-" else Path(name).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise CommandError(f"Cannot read {name} ({error.strerror}). Check the path.") from None
    return imports.parse(content, org_login)


def plan_file(org: Org, parsed: imports.ParsedFile) -> Plan:
    return files.plan_import(org, parsed, get_allowed_import_hosts())


def find_file_needs(org: Org, parsed: imports.ParsedFile) -> set[DetailKey]:
    """Return the data that must still be loaded from GitHub to plan this file."""
    return files.get_import_needs(org, parsed, get_allowed_import_hosts())


def format_plan(preview: Preview, notes: list[str]) -> str:
    """Format a plan's edits, warnings and notes for the terminal."""
    return "\n".join(map(strip_control_characters, _format_lines(preview, notes)))


def _format_lines(preview: Preview, notes: list[str]) -> Iterator[str]:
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
        yield counted(len(preview.accepted), "change") + (
            f", {refused} skipped." if refused else "."
        )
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
