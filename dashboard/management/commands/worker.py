import threading
from contextlib import suppress
from typing import Any

from django.core.management import BaseCommand

from dashboard.management import serving
from dashboard.services import worker


class Command(BaseCommand):
    help = "Run the background worker alone."

    def handle(self, *args: Any, **options: Any) -> None:
        serving.prepare_database()
        serving.stop_on_sigterm()
        self.stdout.write("The teamsui worker is running.")
        self.stdout.flush()
        with suppress(KeyboardInterrupt):
            worker.work_until(threading.Event())
