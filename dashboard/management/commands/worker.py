import time
from typing import Any

from dashboard.management import serving
from dashboard.management.terminal import TeamsuiCommand


class Command(TeamsuiCommand):
    help = "Run the background worker alone."

    def handle(self, *args: Any, **options: Any) -> None:
        serving.prepare_database()
        with serving.run_worker():
            self.stdout.write("The teamsui worker is running.")
            self.stdout.flush()
            while True:
                time.sleep(3600)
