import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from django.core.management import CommandError, CommandParser

from dashboard.exchange.exports.writers import FORMATS
from dashboard.forms.filters import ActivityFilterForm, parse_point_in_time
from dashboard.management import serving, terminal
from dashboard.org.browsing.filters import Filters
from dashboard.services import connections, files, history, sync


class Command(terminal.OrgCommand):
    help = "Export an organization, as your token (GH_TOKEN, GITHUB_TOKEN or gh's) sees it."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        kinds = [*files.EXPORT_KINDS, files.HISTORY, files.AUDIT]
        parser.add_argument("kind", choices=kinds, help="what to export")
        parser.add_argument(
            "--at", metavar="TIME", help="export the state at this past date or time"
        )
        parser.add_argument("--from", metavar="TIME", help="for history and audit: the start")
        parser.add_argument("--to", metavar="TIME", help="for history and audit: the end")
        parser.add_argument(
            "--format", choices=FORMATS, help="by default from --output's extension, or csv"
        )
        parser.add_argument("--output", type=Path, help="a file; by default standard output")

    def handle(self, *args: Any, **options: Any) -> None:
        output: Path | None = options["output"]
        file_format = _choose_format(options["kind"], options["format"], output)
        covers_period = options["kind"] in (files.HISTORY, files.AUDIT)
        if (options["from"] or options["to"]) and not covers_period:
            raise CommandError("--from and --to are for history and audit. Use --at.")
        if output and not output.parent.is_dir():
            raise CommandError(f"There is no folder {output.parent}. Make it, or choose another.")
        if file_format == "xlsx" and not output and sys.stdout.isatty():
            raise CommandError("xlsx is not text. Name a file with --output.")
        if covers_period or options["at"] is not None:
            export = _export_from_history(options, file_format)
        else:
            export = self._export_current(options, file_format)
        for note in export.notes:
            self.stderr.write(f"Note: {terminal.strip_control_characters(note)}", style_func=str)
        if output:
            _save_to_file(export.chunks, output)
        else:
            _write_to_stdout(export.chunks)

    def _export_current(self, options: Any, file_format: str) -> files.Export:
        """Sync the organization from GitHub, and export it as it is now."""
        kind = options["kind"]
        org = sync.sync_with_token(
            terminal.get_token(),
            options["org"],
            self.print_progress,
            files.EXPORT_PARTS[kind],
            lambda org: files.get_export_needs(org, kind, Filters()),
        )
        return files.export_org(org, kind, file_format, Filters())


def _choose_format(kind: str, given: str | None, output: Path | None) -> str:
    """Return an export's file format, from its kind, --format or the extension of --output."""
    if kind == files.PERIBOLOS:
        if given:
            raise CommandError("peribolos is always YAML. Leave out --format.")
        return "yaml"
    suffix = output.suffix.lower().removeprefix(".") if output else ""
    chosen = given or (suffix if suffix in FORMATS else None)
    if kind == files.AUDIT and chosen not in (None, "xlsx"):
        raise CommandError("audit is always xlsx. Leave out --format, and name a .xlsx file.")
    return chosen or ("xlsx" if kind == files.AUDIT else "csv")


def _export_from_history(options: Any, file_format: str) -> files.Export:
    """Export the timeline, the audit workbook or a past state. Needs an owner's token."""
    kind, at = options["kind"], options["at"]
    moment = None if at is None else parse_point_in_time(at)
    wanted = ActivityFilterForm({"from": options["from"], "to": options["to"], "at": at}).wanted()
    github = connections.create_client(terminal.get_token())
    org_id = history.require_owner(github, options["org"])
    serving.prepare_database()
    kept = history.require_history(org_id)
    past = history.load_past_state(kept, moment) if moment else None
    if kind == files.AUDIT:
        return files.export_audit_workbook(kept, wanted, github.users.me().person.login)
    if kind == files.HISTORY or past is None:
        return files.export_history(kept, None, wanted, file_format)
    return files.export_past(past, kind, file_format, Filters())


def _save_to_file(chunks: Iterable[bytes], path: Path) -> None:
    """Write an export to a file atomically, so that a failure leaves any existing file intact."""
    special = path.exists() and not path.is_file()  # Such as /dev/null, which must not be replaced.
    target = path if special else path.resolve()
    temp_file = target if special else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with temp_file.open("wb") as file:
            file.writelines(chunks)
        if not special:
            temp_file.replace(target)
    except OSError as error:
        message = f"Cannot write {path} ({error.strerror}). Choose another --output."
        raise CommandError(message) from None
    finally:
        if not special and temp_file.exists():
            temp_file.unlink()


def _write_to_stdout(chunks: Iterable[bytes]) -> None:
    try:
        sys.stdout.buffer.writelines(chunks)
        sys.stdout.buffer.flush()
    except BrokenPipeError:  # The reader, such as `head`, closed the pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
