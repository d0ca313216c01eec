"""Wherever an error from GitHub is shown, it says which call failed and about what."""

import pytest
from django.core.management import CommandError, call_command

from dashboard.models import ChangeRow


@pytest.fixture
def run_doctor(github, monkeypatch, capsys):
    def run(*flags):
        monkeypatch.setenv("GH_TOKEN", github.token("olive"))
        with pytest.raises(CommandError):
            call_command("doctor", "acme", *flags)
        return " ".join(capsys.readouterr().out.split())

    return run


def test_doctor_names_the_list_that_was_not_found(github, run_doctor):
    github.fail("GET", "/orgs/acme/repos$", status=404, times=None)
    assert "while trying to list the repositories of the organization acme." in run_doctor()


def test_an_anonymous_doctor_names_the_call_but_not_its_subject(github, world, run_doctor):
    world.rename_team(world.team("Docs"), "settings")  # One of the words that are not hidden.
    github.quirks.graphql_enabled = False
    github.fail("GET", f"/team/{world.team('settings').id}/repos$", times=None)
    text = run_doctor("--anonymous")
    assert "while trying to list the repositories of the team […]." in text
    assert "acme" not in text


def test_a_page_names_the_call(github, owner):
    github.fail("GET", "/orgs/acme/repos$", status=403, times=None)
    assert "while trying to list the repositories of the organization acme" in owner.get("repos/")


@pytest.mark.parametrize(
    ("method", "path", "action"),
    [
        ("GET", "/invitations$", "list the invitations to the repository acme/handbook"),
        ("PUT", "/collaborators/", "set the role of max on the repository acme/handbook"),
    ],
)
def test_a_failed_write_names_the_call(github, owner, method, path, action):
    owner.get("repos/handbook/")
    github.fail(method, path, status=404, times=None)
    page = owner.post("repos/handbook/people/", login="max", role="read")
    if page.is_preview:
        page = owner.apply(page)
    assert f"while trying to {action}." in ChangeRow.objects.get().message
    assert f"while trying to {action}." in page


def test_a_failed_write_names_its_team(github, owner):
    github.fail("PUT", "/repos/", status=403, times=None)
    page = owner.post("teams/on-call/repos/", repo="site", role="triage")
    page = owner.apply(page) if page.is_preview else page
    assert "set the role of the team On-call on the repository acme/site" in page
