"""What only a real socket shows, against a server on loopback."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from dashboard.github.client import GitHub
from dashboard.github.errors import BadCredentials, Unavailable
from dashboard.github.hosts import Host
from tests.github.samples import TOKEN, user_json


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        self.server.seen.append((self.client_address, self.headers))
        body = json.dumps(user_json()).encode()
        self.send_response(200)
        self.send_header("Set-Cookie", "session=1")
        self.send_header("Content-Length", len(body) + self.server.missing_bytes)
        self.end_headers()
        self.wfile.write(body)
        self.close_connection = bool(self.server.missing_bytes)

    def log_message(self, *arguments):
        pass


@contextmanager
def serving():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.seen, server.missing_bytes = [], 0
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@pytest.fixture
def server():
    with serving() as running:
        yield running


def users(server, token=TOKEN):
    return GitHub(Host.from_url(server.url), token).users


def test_calls_share_a_connection_and_no_cookies(server):
    api = users(server)
    api.me()
    api.me()
    (first_address, _), (second_address, headers) = server.seen
    assert first_address == second_address
    assert "Cookie" not in headers


def test_a_netrc_entry_never_replaces_the_token(server, tmp_path, monkeypatch):
    netrc = tmp_path / "netrc"
    netrc.write_text("machine 127.0.0.1 login someone password else\n")
    monkeypatch.setenv("NETRC", str(netrc))
    users(server).me()
    assert server.seen[0][1]["Authorization"] == f"Bearer {TOKEN}"


def test_plain_http_on_loopback_does_not_go_through_a_proxy(server, monkeypatch):
    with serving() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.delenv("no_proxy")
        monkeypatch.delenv("NO_PROXY", raising=False)
        users(server).me()
    assert (len(server.seen), len(proxy.seen)) == (1, 0)


def test_a_reply_cut_short_is_an_outage(server):
    server.missing_bytes = 10
    with pytest.raises(Unavailable):
        users(server).me()


def test_a_missing_ca_file_is_a_typed_error_that_names_the_setting(server, tmp_path, monkeypatch):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "absent.pem"))
    server.url = server.url.replace("http:", "https:")
    with pytest.raises(Unavailable, match="TEAMSUI_CA_BUNDLE"):
        users(server).me()


@pytest.mark.parametrize("extra", ["\n", "\r\nmore", "\u200b", " more"])
def test_a_token_unfit_for_a_header_is_neither_sent_nor_quoted(server, extra):
    with pytest.raises(BadCredentials) as caught:
        users(server, TOKEN + extra).me()
    assert TOKEN not in repr(caught.value)
    assert not server.seen
