import time
from typing import Any

from django.core.management import CommandError, CommandParser

from dashboard.management import serving, terminal
from dashboard.org.wording import counted
from dashboard.services import connections, history, sync


class Command(terminal.OrgCommand):
    help = "Add a checkpoint to an organization's history. Needs an owner's token (GH_TOKEN or gh)."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--turn-on",
            action="store_true",
            help="turn history on first. Every owner can then see who had what access, and when",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        token, login = terminal.get_token(), options["org"]
        github = connections.create_client(token)
        viewer, scopes = sync.fetch_viewer(github, token, login)
        org_id = history.require_owner(github, login)
        if not history.has_history_scopes(scopes):
            raise CommandError(history.CLASSIC_TOKEN_REQUIRED)
        serving.prepare_database()
        if options["turn_on"]:
            history.turn_on(org_id, login, None, viewer)
        kept = history.get_history(org_id)
        if not (kept and kept.on):
            raise CommandError(
                f"History is off for {login}. Turn it on in Activity > History, or add --turn-on."
            )
        kept.org_login, first = login, not history.list_checkpoints(kept).exists()
        taken = [history.take_checkpoint(github, viewer, scopes, kept, self.print_progress)]
        if taken[0] and taken[0].lags_behind:
            self.stderr.write("Waiting for GitHub to show a recent edit", style_func=str)
            time.sleep(sync.MAX_GITHUB_LAG.total_seconds())
            taken.append(history.take_checkpoint(github, viewer, scopes, kept, self.print_progress))
        last = history.list_checkpoints(kept).last()
        if last and last.missing:
            self.stderr.write(f"Note: {last.missing} Changes there are not known.", style_func=str)
        changes = counted(sum(len(recorded.entries) for recorded in taken if recorded), "change")
        if taken[0] is None:
            self.stdout.write(
                f"Another checkpoint of {login} was recorded at the same time, "
                "and was kept instead."
            )
        elif first:
            self.stdout.write(f"Recorded the first checkpoint of {login}.")
        else:
            self.stdout.write(f"Recorded {login}: {changes} since the last checkpoint.")
