"""A threaded HTTP/1.1 server on loopback that starts and stops without waiting."""

import contextlib
import json
import socket
import threading
from collections.abc import Callable, Mapping
from email.utils import formatdate
from http.client import responses
from http.server import BaseHTTPRequestHandler
from typing import Any

from .messages import Reply

HOST = "127.0.0.1"

# Takes the method, target, headers and body. Returning None drops the connection.
Responder = Callable[[str, str, Mapping[str, str], bytes], Reply | None]


def encode_reply(reply: Reply) -> tuple[dict[str, str], bytes]:
    """Return the HTTP headers and the body to send for a reply."""
    headers = {"Date": formatdate(usegmt=True)}
    content = b""
    if reply.status not in (204, 304):
        if isinstance(reply.body, str):
            content = reply.body.encode()
            headers["Content-Type"] = "text/html; charset=utf-8"
        elif reply.body is not None:
            content = json.dumps(reply.body, separators=(",", ":")).encode()
            headers["Content-Type"] = "application/json; charset=utf-8"
        headers["Content-Length"] = str(len(content))
    return headers | reply.headers, content


class Listener:
    """An HTTP server on loopback that passes each request to `respond`."""

    def __init__(self, respond: Responder, port: int = 0) -> None:
        self.respond = respond
        self._socket = socket.create_server((HOST, port), backlog=128)
        self.port: int = self._socket.getsockname()[1]
        self._connections: set[socket.socket] = set()
        self._closing = False
        self._acceptor = threading.Thread(target=self._accept, name="github-sim", daemon=True)

    def start(self) -> None:
        self._acceptor.start()

    def close(self) -> None:
        self._closing = True
        # A connection is the portable way to wake a thread blocked in accept().
        socket.create_connection((HOST, self.port)).close()
        self._acceptor.join()
        self._socket.close()
        for connection in self._connections.copy():
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        while not self._closing:
            with contextlib.suppress(ConnectionError):
                connection, address = self._socket.accept()
                self._connections.add(connection)
                threading.Thread(
                    target=self._serve, args=(connection, address), daemon=True
                ).start()

    def _serve(self, connection: socket.socket, address: tuple[str, int]) -> None:
        # A client may hang up at any moment.
        with connection, contextlib.suppress(OSError):
            _Handler(connection, address, self.respond)
        self._connections.discard(connection)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def __init__(self, connection: socket.socket, address: Any, respond: Responder) -> None:
        self.respond = respond
        super().__init__(connection, address, None)  # type: ignore[arg-type]  # server is unused

    def answer(self) -> None:
        """Read one HTTP request and send its response, or drop the connection."""
        length = self.headers.get("Content-Length", "0")
        if not length.isdecimal():
            self.send_error(400)
            return
        body = self.rfile.read(int(length))
        reply = self.respond(self.command, self.path, dict(self.headers.items()), body)
        if reply is None:
            self.close_connection = True
        else:
            # Write once: if the headers were sent separately, the body would wait for a delayed
            # ACK.
            self.wfile.write(self.encode(reply))

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = answer

    def encode(self, reply: Reply) -> bytes:
        """Return a reply as the bytes of an HTTP/1.1 response."""
        headers, content = encode_reply(reply)
        lines = [f"HTTP/1.1 {reply.status} {responses.get(reply.status, '')}"]
        lines += [f"{name}: {value}" for name, value in headers.items()]
        return "\r\n".join([*lines, "", ""]).encode("latin-1") + content

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing to the terminal, since the simulator keeps its own log of calls."""
