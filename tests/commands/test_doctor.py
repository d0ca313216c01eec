"""No test here may use the database, so each also shows that doctor leaves it alone."""

import re
from datetime import UTC, datetime, timedelta
from random import Random

import pytest
import requests
import responses
from django.core.management import CommandError, call_command
from msgspec.structs import replace

from dashboard.demo import gateway
from dashboard.demo.orgfile import world_from_dict
from dashboard.demo.quirks import Quirks
from dashboard.github.hosts import Host
from dashboard.org.model import Grant
from dashboard.org.roles import TRIAGE
from dashboard.services import sync
from dashboard.services.diagnosis import examination, sample
from tests.support.acme import acme, writes
from tests.support.random_org import random_world, read_as
from tests.support.seeds import seeds

PERMISSION = "/permission$"
NO_ACCESS = {"permission": "none", "role_name": "", "user": None}


@pytest.fixture
def world():
    org = acme()
    org["custom_roles"] = {"releaser": "write"}
    org["teams"].append({"name": "Ship", "members": ["max"], "repos": {"runbooks": "releaser"}})
    org["organization_roles"] = [{"name": "all_repo_read", "base_role": "read", "users": ["dee"]}]
    return world_from_dict(org)


@pytest.fixture
def doctor(github, monkeypatch, capsys):
    """Returns whether it passed, and all that it printed with the spacing evened out."""
    monkeypatch.setattr(examination, "SECONDS_BEFORE_RECHECK", 0)

    def run(*flags, login="olive", token=None, **token_options):
        token = token or github.token(login, **token_options)
        monkeypatch.setenv("GH_TOKEN", token)
        try:
            call_command("doctor", "acme", *flags)
        except CommandError:
            passed = False
        else:
            passed = True
        text = " ".join("".join(capsys.readouterr()).split())
        assert token not in text
        assert passed == ("PROBLEM" not in text)
        return passed, text

    return run


def questions(github):
    return [call for call in github.calls if call.path.endswith("/permission")]


@pytest.mark.parametrize("flavour", ["cloud", "ghes-3.14"])
def test_an_owner_has_every_case_compared_and_nothing_written(doctor, github, world, flavour):
    github.flavour = flavour
    text = doctor()[1]
    world.base_permission = "read"
    text += doctor()[1]
    assert [
        case for case in sample.AccessCase if not re.search(rf"ok {case} \d+ the same\.", text)
    ] == []
    assert "PROBLEM" not in text
    assert writes(github) == []


@pytest.mark.parametrize("seed", seeds(12))
def test_nobody_gets_a_false_difference(doctor, github, seed):
    random = Random(seed)
    github.world = random_world(random)
    github.flavour = random.choice(["cloud", "ghes-3.14"])
    github.quirks = Quirks(
        graphql_lists_inherited=random.random() < 0.5,
        lists_org_role_grants=random.random() < 0.5,
        masks_child_grants=random.random() < 0.7,
        graphql_enabled=random.random() < 0.7,
    )
    for login, options in [
        ("olive", {}),
        ("olive", {"fine_grained": True, "scopes": ["repo"]}),
        ("Person1", {}),
        ("Person2", {"fine_grained": True}),
    ]:
        passed, text = doctor(login=login, **options)
        assert passed, text
        assert "Checking a difference again" not in text


def test_a_role_that_teamsui_misreads_is_caught(doctor, monkeypatch):
    read = sync.sync_with_token

    def misread(*arguments, **options):
        org = read(*arguments, **options)
        team, api = org.team_by_slug("platform"), org.repo_by_name("api")
        wrong = replace(team, grants=team.grants | {api.id: Grant(TRIAGE)})
        return replace(org, teams=org.teams | {team.id: wrong})

    monkeypatch.setattr(sync, "sync_with_token", misread)
    passed, text = doctor()
    assert not passed
    assert re.search(r"Difference \w+ on api \(.*?\): teamsui says triage, GitHub says write", text)


@pytest.mark.parametrize("login", ["olive", "mia"])
def test_an_overstated_role_is_a_difference_whoever_asks(doctor, github, login):
    github.fail("GET", f"/olive{PERMISSION}", status=200, body=NO_ACCESS, times=None)
    assert "teamsui says admin, GitHub says none." in doctor(login=login)[1]


def test_a_passing_difference_is_asked_about_once_more_and_dropped(doctor, github):
    github.fail("GET", f"/olive{PERMISSION}", status=200, body=NO_ACCESS)
    assert doctor()[0]
    paths = [call.path for call in questions(github)]
    assert (len(paths) - len(set(paths)), paths[-1]) == (1, paths[0])


def test_a_change_made_after_the_read_is_no_difference(doctor, github, world):
    github.after("GET", PERMISSION, world.team("Platform").repos.clear)
    passed, text = doctor()
    assert (passed, "Checking a difference again" in text) == (True, True)


def test_a_difference_that_cannot_be_checked_again_is_not_reported_as_one(doctor, github):
    github.fail("GET", f"/olive{PERMISSION}", status=200, body=NO_ACCESS)
    github.after("GET", PERMISSION, lambda: github.fail("GET", "/teams$", times=None))
    text = doctor()[1]
    assert "could not be checked again" in text
    assert "PROBLEM Stopped early" in text
    assert "Difference" not in text


def test_what_is_hidden_from_a_maintainer_is_not_compared(doctor, world):
    world.base_permission = "read"
    passed, text = doctor(login="mia")
    assert passed
    assert "unknown No access 3 not compared." in text
    assert "cannot see: secret teams, the base permission" in text


def test_a_member_whom_github_refuses_is_told_that_nothing_was_compared(doctor, github, world):
    world.team("Ship").members.clear()
    passed, text = doctor(login="max")
    assert passed
    assert "“Must have push access to view collaborator permission.”" in text
    assert "No role was compared" in text
    assert len(questions(github)) == 1


def test_a_login_that_has_changed_hands_is_not_compared(doctor, github):
    other = NO_ACCESS | {"user": {"id": 1, "login": "olive"}}
    github.fail("GET", f"/olive{PERMISSION}", status=200, body=other, times=None)
    passed, text = doctor()
    assert (passed, "unknown Owner 3 not compared." in text) == (True, True)


def test_github_is_not_asked_again_once_it_limits_the_rate(doctor, github):
    github.fail("GET", PERMISSION, status=429, times=None)
    assert "PROBLEM Rate limit" in doctor()[1]
    assert len(questions(github)) == 1


@pytest.mark.parametrize("path", ["/user/memberships/", "/orgs/acme$", "/orgs/acme/teams"])
def test_a_policy_is_given_in_githubs_words_and_no_other_is_guessed(doctor, github, path):
    words = "The `acme` organization has an IP allow list enabled."
    github.fail("GET", path, status=403, body={"message": words}, times=None)
    passed, text = doctor()
    assert (passed, f"“{words}”" in text, "single sign-on" in text) == (False, True, False)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"sso_blocked": True}, "/orgs/acme/sso?authorization_request="),
        ({"token": "ghp_wrong"}, "PROBLEM Token GitHub said: “Bad credentials.”"),
        ({"scopes": ["gist"]}, "PROBLEM Token This token has only gist"),
        ({"login": "oscar"}, "PROBLEM Organization GitHub does not show you as a member"),
        ({"scopes": ["read:org"]}, "add repo and admin:org on GitHub"),
        (
            {"fine_grained": True},
            "unknown Changing teams Cannot be checked without making a change",
        ),
        ({"expires_at": datetime.now(UTC) + timedelta(days=2)}, "That is soon"),
    ],
)
def test_what_a_token_lacks_is_named(doctor, options, expected):
    assert expected in doctor(**options)[1]


@pytest.mark.parametrize(
    ("release", "mark"), [("3.9.2", "PROBLEM"), ("3.14.0", "ok"), ("4.0.0", "ok"), ("x", "unknown")]
)
def test_a_server_must_be_recent_and_needs_no_rate_limit(
    doctor, github, monkeypatch, release, mark
):
    github.flavour = "ghes-3.14"
    monkeypatch.setattr(gateway, "GHES_RELEASE", release)
    text = doctor()[1]
    assert f"{mark} Server" in text
    assert "ok Rate limit None reported" in text


@pytest.mark.parametrize("flags", [[], ["--anonymous"]])
def test_a_failed_connection_shows_the_proxy_without_its_password(doctor, settings, flags):
    host = Host.from_url("https://github.example")
    settings.GITHUB_HOST = replace(host, proxy="http://gatekeeper:hunter2@proxy.example:3128")
    with responses.RequestsMock() as http:
        http.get(f"{host.rest}/user", body=requests.exceptions.SSLError())
        passed, text = doctor(*flags)
    assert (passed, "TEAMSUI_CA_BUNDLE" in text) == (False, True)
    assert not re.search("hunter2|gatekeeper", text)
    assert ("proxy.example:3128" in text) == ("github.example" in text) == (not flags)


def test_an_anonymous_report_names_nothing(doctor, github, world):
    words = "Must have push access: Skunkworks, `the business`, Initech, 日本, 203.0.113.9 or API."
    github.fail("GET", f"/bob{PERMISSION}", status=404, body={"message": words}, times=None)
    unlisted = {"permission": "write", "role_name": "stagehand", "user": None}
    github.fail("GET", f"/max{PERMISSION}", status=200, body=unlisted, times=None)
    names = [
        *("acme", "127.0.0.1", "releaser", "stagehand", "Skunkworks", "olive", "max", "runbooks"),
        *("the business", "Initech", "日本", "203.0.113.9", "API"),
    ]
    named, anonymous = doctor()[1], doctor("--anonymous")[1]
    assert [name for name in names if name not in named] == []
    names += [user.login for user in world.users.values()]
    names += [item.name for item in (*world.repos.values(), *world.teams.values())]
    assert [name for name in names if re.search(rf"\b{name}\b", anonymous, re.IGNORECASE)] == []
    assert "“Must have push access:" in anonymous
    assert "teamsui says [custom role" in anonymous


def test_the_sample_is_bounded_and_the_same_each_time(github):
    github.world = random_world(Random(1), teams=40, repos=30, people=60)
    first, second = (sample.choose_sample(read_as(github, "olive")) for _ in range(2))
    assert first == second
    assert 10 < len(first) <= 30
