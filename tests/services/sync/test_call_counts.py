"""What each task costs on a real organization, for the dearest viewers on each kind of GitHub."""

import io

import pytest
from django.core.management import call_command

from dashboard.demo.messages import GRAPHQL_PATH
from dashboard.demo.orgfile import world_from_dict
from dashboard.services.connections import clients
from dashboard.services.snapshots import store
from tests.benchmarks import organizations
from tests.benchmarks.combinations import Combination
from tests.benchmarks.commands import ten_rows
from tests.benchmarks.details import ROWS_AND_COLUMNS


@pytest.fixture(
    params=[
        Combination("member", "Server", "custom"),
        Combination("maintainer", "Server", "built-in"),
        Combination("fine-grained", "GitHub.com", "custom"),
    ],
    ids=str,
)
def kubernetes(request, github):
    """The subject, who is looking, and the options for their token."""
    subject, combination = organizations.kubernetes(), request.param
    described, login = combination.arrange(subject)
    github.world = world_from_dict(described)
    github.flavour = "ghes-3.14" if combination.host == "Server" else "cloud"
    github.quirks.lists_show_ldap_dn = False
    return subject, login, {"fine_grained": combination.viewer == "fine-grained"}


def take_calls(github):
    calls = github.calls[:]
    github.calls.clear()
    return calls


def test_a_visit_its_pages_and_a_refresh_after_a_restart_are_cheap(kubernetes, visit, github):
    subject, login, options = kubernetes
    visitor, team_page = visit(login, **options), f"teams/{subject.team}/repos/"
    visitor.get("teams/")
    assert visitor.get(team_page).has("[data-repo]")
    assert len(take_calls(github)) <= 50

    for path in ("repos/", "grid/", f"repos/{subject.repo}/", f"people/{subject.person}/"):
        shown = len(visitor.get(path).soup.select(ROWS_AND_COLUMNS))
        assert len(take_calls(github)) <= shown, path
        assert not visitor.get(path).has("[data-filling]")
        assert take_calls(github) == [], path

    clients._clients.clear()
    store._held.clear()
    visitor.refresh()
    visitor.get(team_page)
    by_rest = [call for call in take_calls(github) if call.path != GRAPHQL_PATH]
    assert len(by_rest) > 5 >= sum(call.charged for call in by_rest)


def test_a_command_reads_only_what_its_output_needs(kubernetes, github, monkeypatch, tmp_path):
    subject, login, options = kubernetes
    monkeypatch.setenv("GH_TOKEN", github.token(login, **options))
    (rows := tmp_path / "rows.csv").write_text(ten_rows(subject.described))
    output = ("--output", tmp_path / "out.csv")
    for most, command, *arguments in (
        (10, "export", "teams", *output),
        (40, "export", "members", *output),
        (60, "plan", rows),
    ):
        call_command(command, "kubernetes", *arguments, stdout=io.StringIO(), stderr=io.StringIO())
        assert len(take_calls(github)) <= most, arguments
