import logging
import stat
from datetime import timedelta
from io import StringIO

import pytest
import responses
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import OperationalError
from django.test import Client
from django.utils import timezone

from dashboard.github.client import GitHub
from dashboard.management import serving
from dashboard.models import Change, Heartbeat, SignIn, Snapshot
from dashboard.services.connections import clients, encryption
from dashboard.services.operations import worker
from dashboard.services.snapshots import store
from teamsui import environment, keys, logs
from tests.support.acme import writes
from tests.support.visitor import Page


def test_an_organization_that_is_not_allowed_is_closed_even_if_it_was_open(
    owner, settings, github, world
):
    owner.get("teams/")
    settings.ALLOWED_ORGS = frozenset(["other"])
    for path in ("teams/", "export/teams.csv", f"/teams/{world.team('SRE').id}/"):
        assert "is not set up for acme" in owner.get(path)
    assert "acme" not in owner.get("/").html


def test_someone_in_no_allowed_organization_cannot_sign_in(db, github, settings):
    settings.ALLOWED_ORGS = frozenset(["acme"])
    assert "organization that this installation allows" in Page(
        Client().post("/login/", {"token": github.token("oscar")})
    )
    assert not SignIn.objects.exists()
    assert Client().post("/login/", {"token": github.token("max")}).status_code == 302


def test_read_only_mode_turns_the_controls_off(owner, settings, github):
    owner.get("teams/")
    settings.READ_ONLY = True
    store._held.clear()
    assert owner.get("teams/docs/repos/").texts("[data-repo=api] :is(button, .role)") == ["read"]
    assert "read-only" in owner.post("teams/docs/repos/", repo="api", role="write").notice
    assert writes(github) == []


def test_read_only_mode_stops_a_change_that_was_already_confirmed(
    owner, settings, github, held_jobs
):
    preview = owner.post("teams/docs/repos/", repo=["infra", "runbooks"], role="read")
    jobs = held_jobs()
    owner.apply(preview)
    settings.READ_ONLY = True
    jobs.pop()()
    assert writes(github) == []
    assert "read-only" in Change.objects.get().rows.first().message


@responses.activate
def test_the_ca_bundle_and_proxy_win_over_the_environment(monkeypatch):
    monkeypatch.delenv("no_proxy")
    for name, value in {
        "TEAMSUI_CA_BUNDLE": __file__,
        "TEAMSUI_PROXY": "http://proxy.invalid:3128",
        "REQUESTS_CA_BUNDLE": "elsewhere.pem",
        "https_proxy": "http://elsewhere.invalid",
    }.items():
        monkeypatch.setenv(name, value)
    responses.get("https://github.invalid/api/v3/meta", json={})
    GitHub(environment.github_host(), "token").users.server_version()
    sent = responses.calls[0].request.req_kwargs
    assert sent["verify"] == __file__
    assert sent["proxies"]["https"] == "http://proxy.invalid:3128"


def test_a_setting_can_come_from_a_file(monkeypatch, tmp_path):
    (tmp_path / "secret").write_text("hush\n")
    monkeypatch.setenv("TEAMSUI_OAUTH_CLIENT_ID", "id")
    monkeypatch.setenv("TEAMSUI_OAUTH_CLIENT_SECRET_FILE", str(tmp_path / "secret"))
    assert environment.oauth_client() == ("id", "hush")


@pytest.mark.parametrize(
    ("name", "value", "read"),
    [
        ("TEAMSUI_PUBLIC_URL", "http://teams.example.com", environment.public_url),
        ("TEAMSUI_TRUSTED_PROXY", "nginx", environment.trusted_proxy),
        ("TEAMSUI_ALLOWED_ORGS", "https://github.com/acme", environment.allowed_orgs),
        ("TEAMSUI_CA_BUNDLE", "missing.pem", environment.github_host),
        ("TEAMSUI_PROXY", "user:hush@proxy", environment.github_host),
        ("TEAMSUI_OAUTH_CLIENT_SECRET_FILE", "missing", environment.oauth_client),
        ("TEAMSUI_READ_ONLY", "maybe", lambda: environment.switch("TEAMSUI_READ_ONLY")),
        ("TEAMSUI_TOKEN_SIGN_IN", "off", lambda: environment.token_sign_in(has_oauth=False)),
        ("TEAMSUI_TOKEN_KEYS", "hush", lambda: environment.token_keys(None)),
        ("TEAMSUI_SECRET_KEY", "hush", lambda: environment.secret_key(None)),
        ("DATABASE_URL", "mysql://user:hush@db/teamsui", lambda: environment.database(None)),
    ],
)
def test_a_bad_setting_is_named_and_a_secret_in_it_is_not(monkeypatch, name, value, read):
    monkeypatch.setenv(name, value)
    with pytest.raises(ImproperlyConfigured, match=name) as refusal:
        read()
    assert "hush" not in str(refusal.value)


def test_a_key_file_that_others_can_read_is_closed(tmp_path):
    path = tmp_path / "token.key"
    made = keys.read(path)
    path.chmod(0o644)
    assert keys.read(path) == made
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_rotating_the_key_file_keeps_people_signed_in(owner, settings, monkeypatch):
    monkeypatch.setattr(serving, "prepare_database", lambda: None)
    old_keys, old_sealed = keys.read(settings.TOKEN_KEYS), SignIn.objects.get().encrypted_token
    call_command("rotate_key", stdout=StringIO())
    clients._clients.clear()
    assert "Welcome" in owner.get("/")
    assert encryption.decrypt_token(old_sealed) is None
    assert not set(old_keys) & set(keys.read(settings.TOKEN_KEYS))


def test_a_given_key_can_be_dropped_after_rotating(owner, settings):
    settings.TOKEN_KEYS = [keys.new_key(), *keys.read(settings.TOKEN_KEYS)]
    assert encryption.rotate_keys() == (1, 0)
    settings.TOKEN_KEYS = settings.TOKEN_KEYS[:1]
    assert encryption.decrypt_token(SignIn.objects.get().encrypted_token) == owner.token


def test_health_covers_the_worker_and_the_database(db, client, monkeypatch):
    worker.record_heartbeat()
    assert client.get("/healthz", headers={"Host": "any.invalid"}).status_code == 200
    Heartbeat.objects.update(at=timezone.now() - timedelta(minutes=1))
    response = client.get("/healthz")
    assert response.status_code == 503
    assert response.json()["worker"] == "stopped"

    def unreachable(**_):
        raise OperationalError

    monkeypatch.setattr(Heartbeat.objects, "filter", unreachable)
    assert client.get("/healthz").json()["database"] == "unreachable"


def test_a_token_never_reaches_a_log_line():
    record = logging.makeLogRecord({"msg": "sent ghp_0123456789abcdef and Bearer 0123abcd"})
    assert logs.Formatter().format(record).endswith("sent [token] and Bearer [token]")


def test_old_snapshots_previews_and_sign_ins_are_cleared(owner, member, let_pass):
    owner.post("teams/docs/repos/", repo="api", role="admin")
    Change.objects.update(created_at=timezone.now() - timedelta(days=2))
    let_pass(days=8)
    member.get("teams/")
    worker.delete_old_data()
    assert Snapshot.objects.get().sign_in.account.login == "max"
    assert Change.objects.count() == 0
    SignIn.objects.filter(account__login="olive").update(
        created_at=timezone.now() - timedelta(days=15)
    )
    worker.delete_old_data()
    assert SignIn.objects.get().account.login == "max"
