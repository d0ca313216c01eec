import os

import pytest
from django.core.management import CommandError, call_command

from dashboard.management import terminal


@pytest.fixture
def gh(tmp_path, monkeypatch):
    """Puts a fake gh alone on PATH. Returns the file that takes its arguments."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("GH_TOKEN", raising=False)
    monkeypatch.delenv("GITHUB_TOKEN", raising=False)

    def install(script):
        (tmp_path / "gh").write_text(f'#!/bin/sh\necho "$@" > "$0.asked"\n{script}\n')
        (tmp_path / "gh").chmod(0o755)
        return tmp_path / "gh.asked"

    return install


def test_gh_is_asked_for_the_configured_host_and_the_command_says_so(gh, github, settings, capsys):
    token = github.token("olive")
    asked = gh(f"echo {token}")
    call_command("export", "acme", "teams")
    out, err = capsys.readouterr()
    command = f"auth token --hostname {settings.GITHUB_HOST.name}"
    assert asked.read_text().strip() == command
    assert (command in err, "skunkworks" in out, token in out + err) == (True, True, False)


def test_an_anonymous_doctor_does_not_name_the_host_it_asked_gh_for(gh, github, capsys):
    gh(f"echo {github.token('olive')}")
    call_command("doctor", "acme", "--anonymous")
    err = capsys.readouterr().err
    assert ("gh auth token" in err, "127.0.0.1" in err) == (True, False)


def test_a_token_in_the_environment_comes_first(gh, monkeypatch):
    asked = gh("echo gho_other")
    monkeypatch.setenv("GITHUB_TOKEN", "ghp_mine")
    assert (terminal.get_token(), asked.exists()) == ("ghp_mine", False)


@pytest.mark.parametrize(
    ("script", "advice"),
    [
        ("echo gho_stale; exit 1", "Set GH_TOKEN.*gh auth login"),
        ("true", "gh auth login"),
        ("echo two words", "The token from gh is not valid"),
    ],
)
def test_a_gh_that_gives_no_token_leads_to_the_next_step(gh, script, advice):
    gh(script)
    with pytest.raises(CommandError, match=advice):
        terminal.get_token()


def test_a_gh_that_hangs_is_given_up_on(gh, monkeypatch):
    gh("while :; do :; done")
    monkeypatch.setattr(terminal, "SECONDS_FOR_GH", 0.1)
    with pytest.raises(CommandError, match="gh auth login"):
        terminal.get_token()


def test_the_processes_that_tests_start_never_find_the_developers_gh(
    gh, teamsui_process, tmp_path, monkeypatch
):
    asked = gh("echo gho_developers")
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.defpath}")
    result = teamsui_process("export", "acme", "teams", GH_TOKEN="")
    assert "Set GH_TOKEN" in result.stderr
    assert not asked.exists()
