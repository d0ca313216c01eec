import pytest
from django.core.management import CommandError

from dashboard.github.hosts import Host
from dashboard.management import terminal

SERVER = "https://github.example.invalid"
VARIABLES = ("GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN", "GH_TOKEN", "GITHUB_TOKEN")


@pytest.fixture
def choose_token(settings, monkeypatch, tmp_path):
    """Returns the token that is chosen for a host. No request is made."""

    def choose(url, names):
        settings.GITHUB_HOST = Host.from_url(url)
        monkeypatch.setenv("PATH", str(tmp_path))
        for name in VARIABLES:
            monkeypatch.setenv(name, f"ghp_{name}" if name in names else " ")
        return terminal.get_token().removeprefix("ghp_")

    return choose


@pytest.mark.parametrize("first", range(4))
def test_enterprise_variables_come_first_on_a_server(choose_token, first):
    assert choose_token(SERVER, VARIABLES[first:]) == VARIABLES[first]


@pytest.mark.parametrize("url", ["https://github.com", "https://acme.ghe.com"])
def test_enterprise_variables_are_never_used_for_githubs_own_hosts(choose_token, url):
    assert choose_token(url, VARIABLES) == "GH_TOKEN"
    with pytest.raises(CommandError, match="Set GH_TOKEN or GITHUB_TOKEN"):
        choose_token(url, VARIABLES[:2])


def test_gh_is_not_given_a_servers_token_to_hand_back(choose_token, tmp_path):
    (tmp_path / "gh").write_text('#!/bin/sh\necho "${GH_ENTERPRISE_TOKEN:-ghp_stored}"\n')
    (tmp_path / "gh").chmod(0o755)
    assert choose_token("https://acme.ghe.com", VARIABLES[:1]) == "stored"


def test_a_server_with_no_token_names_the_enterprise_variable(choose_token):
    with pytest.raises(CommandError, match="GH_ENTERPRISE_TOKEN"):
        choose_token(SERVER, ())


@pytest.mark.parametrize(
    "command", ["export acme teams", "plan acme -", "apply acme - --yes", "record acme --turn-on"]
)
def test_commands_send_a_server_its_own_token(transactional_db, teamsui, github, command):
    tokens = {"GH_TOKEN": "ghp_for_dotcom", "GH_ENTERPRISE_TOKEN": github.token("olive")}
    result = teamsui(*command.split(), typed="team,repo,role\ndocs,api,read", **tokens)
    assert result.returncode == 0, result.stderr


def test_a_rejected_token_is_named_by_its_variable(teamsui):
    result = teamsui("export", "acme", "teams", GITHUB_ENTERPRISE_TOKEN="ghp_wrong")
    assert "does not accept the token in GITHUB_ENTERPRISE_TOKEN" in result.stderr
