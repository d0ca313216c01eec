"""What `serve`, `demo` and `worker` share: preparing the data, and running until stopped."""

import signal
import socket
import sys
import threading
from argparse import ArgumentTypeError
from collections.abc import Callable

from django.conf import settings
from django.core.management import CommandError, call_command
from django.core.wsgi import get_wsgi_application
from django.db import DatabaseError
from waitress.server import create_server

from dashboard.services import background, worker

DEFAULT_PORT = 8000
THREADS = 16


def port_number(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise ArgumentTypeError("give a port from 1 to 65535, or 0 for any free one")
    return int(text)


def prepare_database() -> None:
    try:
        call_command("migrate", verbosity=0, interactive=False)
    except DatabaseError as error:
        raise CommandError(
            f"cannot use the database in {settings.DATA_DIR} ({error}). Check its permissions."
        ) from None


def stop_on_sigterm() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))


def serve(host: str, port: int, announce: Callable[[str], None]) -> None:
    listener = _listen(host, port)
    prepare_database()
    unused = ["ext", "htmax-*", "htmx-4*", "htmx-2.js"]
    call_command("collectstatic", verbosity=0, interactive=False, ignore_patterns=unused)
    server = create_server(
        get_wsgi_application(), sockets=[listener], threads=THREADS, ident="teamsui"
    )
    stop = threading.Event()
    background.start(lambda: worker.work_until(stop))
    stop_on_sigterm()
    name = f"[{host}]" if ":" in host else host
    settings.ALLOWED_HOSTS.append(name)
    announce(f"http://{name}:{listener.getsockname()[1]}/")
    try:
        server.run()
    finally:
        stop.set()


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise CommandError(
            f"cannot listen on {host} port {port} ({cause}). Choose another with --port."
        ) from None
