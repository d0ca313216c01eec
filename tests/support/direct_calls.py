"""A simulated GitHub that this process calls as a function, which is cheaper than a socket."""

from http.client import responses

import requests
from requests.adapters import BaseAdapter
from requests.utils import get_encoding_from_headers

from dashboard.demo.listener import encode_reply
from dashboard.demo.server import Simulator

_running = []
_get_network_adapter = requests.Session.get_adapter


class DirectSimulator(Simulator):
    """Other processes still use its socket, and so does any call that could time out."""

    def __enter__(self):
        _running.append(self.start())
        return self

    def __exit__(self, *exc_info):
        _running.remove(self)
        self.stop()


class _DirectAdapter(BaseAdapter):
    def __init__(self, simulator):
        self.simulator = simulator

    def send(self, request, **options):
        body = request.body.encode() if isinstance(request.body, str) else request.body or b""
        reply = self.simulator.respond(request.method, request.path_url, request.headers, body)
        if reply is None:
            raise requests.ConnectionError("The connection was dropped.", request=request)
        response = requests.Response()
        headers, response._content = encode_reply(reply)
        response._content_consumed = True
        response.headers.update({name: str(value) for name, value in headers.items()})
        response.encoding = get_encoding_from_headers(response.headers)
        response.status_code, response.reason = reply.status, responses.get(reply.status, "")
        response.url, response.request = request.url, request
        return response


def _get_adapter(session, url):
    for simulator in _running:
        if simulator.answers_at_once and url.startswith(f"{simulator.url}/"):
            return _DirectAdapter(simulator)
    return _get_network_adapter(session, url)


requests.Session.get_adapter = _get_adapter
