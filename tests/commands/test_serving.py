import socket
import stat

import pytest
import requests

from dashboard.management import serving
from tests.support.processes import run_teamsui, running


def test_a_first_start_prepares_everything_and_stops_cleanly(tmp_path, github):
    data = tmp_path / "new" / "data"
    with running("serve", TEAMSUI_DATA_DIR=data, TEAMSUI_GITHUB_URL=github.url) as server:
        page = requests.get(server.url)
        stylesheet = page.text.split('rel="stylesheet" href="/')[1].split('"')[0]
        assert "immutable" in requests.get(server.url + stylesheet).headers["Cache-Control"]
        assert "DEBUG" not in requests.get(f"{server.url}nowhere").text
    assert "Personal access token" in page.text
    assert server.process.returncode == 0
    for name in ("secret.key", "token.key", "teamsui.sqlite3"):
        assert stat.S_IMODE((data / name).stat().st_mode) == 0o600


def test_the_demo_says_it_is_simulated_and_leaves_real_data_alone(tmp_path):
    with running("demo", TEAMSUI_DATA_DIR=tmp_path / "real", TMPDIR=tmp_path) as server:
        page = requests.get(server.url).text
    assert "this GitHub is simulated" in page
    assert page.count('name="persona"') == 3
    assert list(tmp_path.iterdir()) == []


def test_a_busy_port_is_a_one_line_error(teamsui):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = teamsui("serve", f"--port={port}")
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert f"port {port}" in line
    assert "--port" in line


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("TEAMSUI_DATA_DIR", f"{__file__}/data"),
        ("TEAMSUI_GITHUB_URL", "http://github.invalid"),
        ("TEAMSUI_WRITE_INTERVAL", "soon"),
    ],
)
def test_a_bad_setting_is_a_one_line_error_that_names_it(tmp_path, github, name, value):
    settings = {"TEAMSUI_DATA_DIR": tmp_path, "TEAMSUI_GITHUB_URL": github.url, name: value}
    result = run_teamsui("serve", "--port=0", **settings)
    (line,) = result.stderr.splitlines()
    assert (result.returncode, name in line) == (1, True)


def test_a_bad_organization_file_is_a_one_line_error(teamsui, tmp_path):
    (line,) = teamsui("demo", "--org-file", tmp_path / "missing.json").stderr.splitlines()
    assert "missing.json" in line


def test_listening_beyond_loopback_needs_a_public_address(teamsui, monkeypatch):
    monkeypatch.setattr(serving, "_listen", lambda *_: pytest.fail("It started to listen"))
    result = teamsui("serve", "--host=0.0.0.0", "--port=0")
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1
    assert "TEAMSUI_PUBLIC_URL" in line


def test_the_deployment_check_is_clean(tmp_path, github):
    settings = {"TEAMSUI_DATA_DIR": tmp_path, "TEAMSUI_PUBLIC_URL": "https://teams.example.com"}
    result = run_teamsui(
        "check", "--deploy", "--fail-level=DEBUG", TEAMSUI_GITHUB_URL=github.url, **settings
    )
    assert result.stdout.strip() == "System check identified no issues (0 silenced)."


def test_behind_a_proxy_cookies_are_secure_and_the_log_holds_ids_but_no_token(tmp_path, github):
    public = "https://teams.example.com"
    settings = {
        "TEAMSUI_DATA_DIR": tmp_path,
        "TEAMSUI_GITHUB_URL": github.url,
        "TEAMSUI_PUBLIC_URL": public,
    }
    token, proxied = github.token("olive"), {"Host": "teams.example.com", "Origin": public}
    with (tmp_path / "log").open("w") as log, running("serve", log=log, **settings) as server:
        form = requests.get(f"{server.url}login/?token={token}", headers=proxied)
        csrf = form.headers["Set-Cookie"].split(";")[0]
        signed_in = requests.post(
            f"{server.url}login/",
            {"token": token, "csrfmiddlewaretoken": csrf.split("=")[1]},
            headers=proxied | {"Cookie": csrf},
            allow_redirects=False,
        )
        assert requests.get(f"{server.url}healthz").json() == {"database": "ok", "worker": "ok"}
    assert signed_in.status_code == 302
    assert all(cookie.secure and cookie.name.startswith("__Host-") for cookie in signed_in.cookies)
    assert "max-age" in signed_in.headers["Strict-Transport-Security"]
    written = (tmp_path / "log").read_text()
    assert f"[{signed_in.headers['X-Request-ID']}] teamsui.requests - POST /login/ 302" in written
    assert token not in written
