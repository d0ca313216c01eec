import re
from urllib.parse import urlsplit

import pytest
from msgspec.structs import replace

from dashboard.github.checks import ChecksApi, Permission, Route, route_to
from dashboard.github.hosts import Host
from dashboard.org.roles import ADMIN, MAINTAIN, WRITE, Role
from tests.github.samples import HOST, body_of, flags, user_json
from tests.support.openapi import Spec


@pytest.fixture
def ask(api, http):
    def answered_with(**reply):
        http.get(re.compile(".*"), json=reply)
        return ChecksApi(api.transport).permission("acme", "api", "ann")

    return answered_with


@pytest.mark.parametrize("spec", ["cloud", "ghes-3.14", "ghes-3.19"])
def test_the_request_is_one_that_github_describes(ask, http, spec):
    ask(permission="none")
    (call,) = http.calls
    path = urlsplit(call.request.url).path
    Spec.load(spec).check_request(call.request.method, path, call.request.params, body_of(call))


@pytest.mark.parametrize(
    ("permission", "name", "user", "expected"),
    [
        ("write", "maintain", user_json(), Permission(MAINTAIN, 50)),
        ("none", "", None, Permission(None, None)),
        ("none", "none", None, Permission(None, None)),
        ("write", None, None, Permission(WRITE, None, exact=False)),
        ("admin", None, None, Permission(ADMIN, None)),
        (
            "write",
            "ship",
            user_json(permissions=flags("push")),
            Permission(Role("ship", "write"), 50),
        ),
        ("write", "ship", None, Permission(Role("ship", "maintain"), None)),
    ],
)
def test_the_role_name_wins_over_the_folded_field(ask, permission, name, user, expected):
    assert ask(permission=permission, role_name=name, user=user) == expected


def test_the_route_is_the_one_that_requests_would_take(monkeypatch):
    monkeypatch.setenv("no_proxy", "elsewhere.example")
    monkeypatch.setenv("https_proxy", "http://ambient.example")
    monkeypatch.setenv("http_proxy", "http://ambient.example")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "ambient.pem")
    assert route_to(HOST) == Route("http://ambient.example", "ambient.pem")
    configured = replace(HOST, proxy="http://set.example", ca_bundle="set.pem")
    assert route_to(configured) == Route("http://set.example", "set.pem")
    assert route_to(Host.from_url("http://127.0.0.1:1")).proxy == ""
