from pathlib import Path
from typing import Any

from django.conf import settings

from dashboard.management import serving
from dashboard.management.terminal import TeamsuiCommand
from dashboard.org.wording import counted
from dashboard.services import connections


class Command(TeamsuiCommand):
    help = "Encrypt every stored token under a new key. Nobody is signed out."

    def handle(self, *args: Any, **options: Any) -> None:
        serving.prepare_database()
        encrypted, unreadable = connections.rotate_keys()
        self.stdout.write(f"Encrypted {counted(encrypted, 'token')} under the newest key.")
        if unreadable:
            self.stdout.write(
                f"Could not decrypt {counted(unreadable, 'token')}. "
                "Those people must sign in again."
            )
        if not isinstance(settings.TOKEN_KEYS, Path):
            self.stdout.write("All keys but the first can now be removed from TEAMSUI_TOKEN_KEYS.")
