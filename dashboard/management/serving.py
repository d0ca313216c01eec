"""Helpers for the `serve`, `demo` and `worker` commands: migrate, then run until stopped."""

import gc
import signal
import socket
import sys
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from django.conf import settings
from django.core.management import CommandError, CommandParser, call_command
from django.core.wsgi import get_wsgi_application
from django.db import Error, connection
from django.urls import get_resolver
from filelock import FileLock
from waitress.server import create_server

from dashboard.github.hosts import is_loopback
from dashboard.services import background, connections, operations

DEFAULT_PORT = 8000
THREADS = connections.MAX_GITHUB_SLOTS + 8
LARGEST_REQUEST_BYTES = 128 * 1024 * 1024
SECONDS_TO_FINISH = 20
OPEN_FILES = 10_240  # The most that macOS allows by default.
START_LOCK = "start.lock"  # Only one process at a time prepares the data folder.
MIGRATION_LOCK = 0x7465616D  # Any number that other users of the database are unlikely to pick.


def add_port_argument(parser: CommandParser) -> None:
    parser.add_argument(
        "--port",
        type=parse_port,
        default=DEFAULT_PORT,
        help="port to listen on; %(default)s by default, 0 for any free one",
    )


def parse_port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise ArgumentTypeError("give a port from 1 to 65535, or 0 for any free one")
    return int(text)


def prepare_database() -> None:
    """Run migrations under a lock, so that processes that start together take turns."""
    try:
        with FileLock(settings.DATA_DIR / START_LOCK):
            if connection.vendor == "postgresql":
                connection.cursor().execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
            call_command("migrate", verbosity=0, interactive=False)
    except Error as error:
        where = "DATABASE_URL" if connection.vendor == "postgresql" else settings.DATA_DIR
        cause = " ".join(str(error).split())
        raise CommandError(f"cannot use the database ({cause}). Check {where}.") from None
    finally:
        connection.close()


@contextmanager
def run_worker() -> Iterator[None]:
    """Run the background worker during the block.

    On Ctrl+C or SIGTERM, jobs get time to finish their current step.
    """
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    operations.record_heartbeat()
    connection.close()
    background.start(operations.run_worker)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        background.stopping.set()
        background.wait_for_jobs(SECONDS_TO_FINISH)


def serve(host: str, port: int, announce: Callable[[str], None]) -> None:
    """Run the web server and the worker until stopped. `announce` is called with the URL."""
    if not (settings.PUBLIC_URL or is_loopback(host)):
        raise CommandError(
            f"listening on {host} would send tokens over the network unencrypted. "
            "Put a TLS proxy in front, and set TEAMSUI_PUBLIC_URL to its address."
        )
    _raise_open_file_limit()
    listener = _listen(host, port)
    prepare_database()
    with FileLock(settings.DATA_DIR / START_LOCK):
        unused = ["ext", "htmax-*", "htmx-4*", "htmx-2.js"]
        call_command("collectstatic", verbosity=0, interactive=False, ignore_patterns=unused)
    server = create_server(get_wsgi_application(), sockets=[listener], **_build_server_options())
    name = f"[{host}]" if ":" in host else host
    settings.ALLOWED_HOSTS.append(name)
    _exempt_code_from_garbage_collection()
    address = f"http://{name}:{listener.getsockname()[1]}"
    settings.SITE_URL = settings.PUBLIC_URL or address
    with run_worker():
        announce(f"{address}/")
        server.run()


def _raise_open_file_limit() -> None:
    """Raise the soft limit on open files, as far as the hard limit allows.

    It is often 1,024 or less, and connections to browsers, GitHub and the database all count.
    """
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(OPEN_FILES, hard)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _exempt_code_from_garbage_collection() -> None:
    """Freeze the loaded modules, so that the garbage collector skips them.

    A full collection stalls every request, and modules were half of what it scanned.
    """
    get_resolver().resolve("/")  # Imports the views.
    gc.collect()
    gc.freeze()


def _build_server_options() -> dict[str, Any]:
    """Return the options for the waitress web server."""
    options: dict[str, Any] = {
        "threads": THREADS,
        "connection_limit": 500,
        # The default, select(), fails on any file descriptor above 1023.
        "asyncore_use_poll": True,
        "max_request_body_size": LARGEST_REQUEST_BYTES,
        "ident": "teamsui",
    }
    if settings.PUBLIC_URL:
        options |= {
            "url_scheme": "https",
            "trusted_proxy": settings.TRUSTED_PROXY,
            "trusted_proxy_headers": {"x-forwarded-for"},
        }
    return options


def _listen(host: str, port: int) -> socket.socket:
    """Open the server's listening socket, or raise CommandError."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise CommandError(
            f"cannot listen on {host} port {port} ({cause}). Choose another with --port."
        ) from None
