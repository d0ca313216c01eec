import signal
import time
from pathlib import Path
from typing import Any

from django.core.management import CommandError, CommandParser

from dashboard.exchange import imports
from dashboard.forms.fields import ReasonForm
from dashboard.forms.imports import get_allowed_import_hosts
from dashboard.management import planning, serving, terminal
from dashboard.models import Change, ChangeRow, SignIn
from dashboard.org.planning.preview import Preview
from dashboard.services import accounts, changes, files, operations, snapshots
from teamsui.encoding import decode_os_text


class Command(terminal.OrgCommand):
    help = (
        "Show what a file would change, ask you to confirm, and apply it. Fails if any edit does."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("file", help=planning.FILE_HELP)
        parser.add_argument("--yes", action="store_true", help="do not ask for confirmation")
        parser.add_argument("--reason", default="", help="a reason to record in the activity log")
        parser.add_argument(
            "--confirm",
            default="",
            metavar="ORG",
            help="with --yes, allow removing over a quarter of all permissions or memberships",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        form = ReasonForm({"reason": options["reason"]})
        if not form.is_valid():
            raise CommandError(f"--reason: {form.errors['reason'][0]}")
        options["reason"] = form.cleaned_data["reason"]
        parsed = planning.parse_file(options["file"], options["org"])
        serving.prepare_database()
        signed_in = accounts.sign_in(terminal.get_token(), for_command=True)
        try:
            self._plan_and_apply(signed_in, parsed, options)
        except KeyboardInterrupt:
            raise CommandError("Stopped. Nothing was changed.") from None
        finally:
            accounts.sign_out(signed_in)

    def _plan_and_apply(self, signed_in: SignIn, parsed: imports.ParsedFile, options: Any) -> None:
        """Sync the organization, print what the file would change, and apply it if confirmed."""
        snapshot = snapshots.authorize_snapshot(signed_in, options["org"])
        org = snapshots.sync_now(snapshot, self.print_progress, files.get_import_parts(parsed))
        hosts = get_allowed_import_hosts()
        while wanted := files.get_import_needs(org, parsed, hosts):
            org = snapshots.load_details(snapshot, wanted, self.print_progress)
        plan = files.plan_import(org, parsed, hosts)
        preview = changes.build_preview(org, plan.edits)
        self.stdout.write(planning.format_plan(preview, plan.notes))
        self.stdout.flush()
        if plan.edits:
            self._apply(signed_in, preview, plan.notes, options)
        if plan.incomplete:
            raise CommandError("Part of the file was skipped. The notes above say which.")

    def _apply(self, signed_in: SignIn, preview: Preview, notes: list[str], options: Any) -> None:
        """Ask for confirmation, then apply the previewed edits. Ctrl+C cancels the rest."""
        if not preview.accepted:
            raise CommandError("None of the edits can be applied. Nothing was changed.")
        self._ask_for_confirmation(preview, options)
        title = f"Import {decode_os_text(Path(options['file']).name)}"
        change = changes.create_draft(
            signed_in, preview, title=title, notes=notes, reason=options["reason"]
        )
        try:
            changes.confirm_draft(change, preview)
            self._wait_for_change(change)
        except KeyboardInterrupt:
            change.refresh_from_db()
            changes.cancel_change(change)
            self._wait_for_change(change)
        self._print_results(change)

    def _ask_for_confirmation(self, preview: Preview, options: Any) -> None:
        """Raise CommandError unless the user agrees, at a prompt or with --yes and --confirm."""
        login, warning = preview.before.login, preview.bulk_removal_warning
        if options["yes"]:
            if not preview.confirmed_by(options["confirm"]):
                raise CommandError(f"{warning} Add --confirm {login} to go ahead.")
        elif warning:
            answer = self._prompt(f"{warning} Type {login} to go ahead: ")
            if not preview.confirmed_by(answer):
                raise CommandError("Nothing was changed.")
        elif self._prompt("Apply? [y/N] ").strip().lower() not in ("y", "yes"):
            raise CommandError("Nothing was changed.")

    def _prompt(self, question: str) -> str:
        """Ask a question on standard error, and return the answer from standard input."""
        self.stderr.write(question, style_func=str, ending="")
        self.stderr.flush()
        try:
            return input()
        except (EOFError, ValueError):
            message = "There was no answer, so nothing was changed. Use --yes in scripts."
            raise CommandError(message) from None

    def _wait_for_change(self, change: Change) -> None:
        """Wait for a change to finish, printing progress and resuming it if it stalls."""
        total, last_status = change.rows.count(), ""
        while change.state != Change.State.FINISHED:
            pending = change.rows.filter(result__in=ChangeRow.PENDING).count()
            status = f"{total - pending} of {total} finished"
            if until := change.waiting_until:
                status += f"; waiting for GitHub's rate limit until {until:%H:%M:%S} UTC"
            if status != last_status:
                self.stderr.write(last_status := status, style_func=str)
            time.sleep(0.25)
            operations.resume_changes(id=change.id)
            change.refresh_from_db()

    def _print_results(self, change: Change) -> None:
        """Print how many edits were applied, and list the others. Fail if there are any."""
        rows = list(change.rows.all())
        unsuccessful = [row for row in rows if not row.succeeded]
        for row in unsuccessful:
            line = f"{row.get_result_display()}: {row.summary}. {row.message}"
            self.stdout.write(terminal.strip_control_characters(line))
        self.stdout.write(f"Applied {len(rows) - len(unsuccessful)} of {len(rows)}.")
        if unsuccessful:
            raise CommandError("Some edits were not applied. Run the command again to retry them.")
