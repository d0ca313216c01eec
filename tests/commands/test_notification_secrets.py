"""Runs in a process of its own, since the test runner replaces the logging configuration."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import apprise
import pytest
from django.core.exceptions import ImproperlyConfigured

from dashboard.models import Notice
from dashboard.services import notifications
from teamsui import environment
from tests.support.processes import run_teamsui

SECRET = "hush-hush"
SEND = """
import logging
from django.core.management import call_command
from dashboard.services import notifications
call_command("migrate", verbosity=0)
logging.getLogger().setLevel(1)
notifications.queue_notification("A request", "acme", "requests/")
notifications.deliver_due()
logging.getLogger("library_of_some_channel").error("hush-hush")
logging.getLogger("waitress.queue").warning("Still logged")
"""


class FailingChannel(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        # urllib3 warns of the malformed header, and gives the whole address.
        self.wfile.write(b"HTTP/1.1 500 No\r\nContent-Length: 0\r\nnot a header\r\n\r\n")


@pytest.fixture
def port():
    with HTTPServer(("127.0.0.1", 0), FailingChannel) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server.server_port
        server.shutdown()


def test_no_library_logs_a_failing_channels_address(port, tmp_path):
    urls = [f"ntfy://127.0.0.1:{port}/{SECRET}?mode=private", f"json://127.0.0.1:{port}/{SECRET}é"]
    result = run_teamsui(
        *("shell", "-c", SEND),
        TEAMSUI_DATA_DIR=tmp_path,
        TEAMSUI_GITHUB_URL=f"http://127.0.0.1:{port}",
        TEAMSUI_NOTIFY_URLS=" ".join(urls),
        TEAMSUI_LOG_LEVEL="info",
        LC_ALL="C",
        PYTHONUTF8="0",
    )
    assert SECRET not in result.stdout + result.stderr
    assert result.stderr.count("of TEAMSUI_NOTIFY_URLS") == 2
    assert result.stderr.count("Still logged") == 1


def test_an_exception_that_holds_the_address_is_not_repeated(db, settings, monkeypatch, caplog):
    def fail(self, url):
        raise ValueError(url)

    monkeypatch.setattr(apprise.Apprise, "add", fail)
    settings.NOTIFY_URLS = [f"json://127.0.0.1/{SECRET}"]
    notifications.queue_notification("A request", "acme", "requests/")
    notifications.deliver_due()
    assert ("ValueError" in caplog.text, SECRET in caplog.text) == (True, False)
    assert Notice.objects.get().tries == 1
    monkeypatch.setenv("TEAMSUI_NOTIFY_URLS", settings.NOTIFY_URLS[0])
    with pytest.raises(ImproperlyConfigured, match="cannot read address 1"):
        environment.notify_urls()
