import sqlite3
import threading
from collections import Counter
from contextlib import closing
from random import Random

import pytest

from dashboard.demo.world import SimRepo
from dashboard.models import SignIn
from tests.support.acme import own_role, team_role, writes
from tests.support.processes import started


@pytest.fixture
def grants(tmp_path):
    def write(*rows):
        (file := tmp_path / "grants.csv").write_text("\n".join(["team,repo,role", *rows]))
        return file

    return write


def query(tmp_path, statement):
    with closing(sqlite3.connect(tmp_path / "data" / "teamsui.sqlite3", timeout=20)) as db, db:
        return db.execute(statement).fetchall()


def test_plan_prints_the_changes_and_writes_nothing(teamsui, grants, github):
    result = teamsui("plan", "acme", grants("docs,api,write"))
    assert result.stdout.splitlines() == [
        "  Give Docs write on api (role: read -> write)",
        "",
        "mia gains write on api.",
        "1 change.",
    ]
    assert writes(github) == []


@pytest.mark.parametrize("command", ["plan", "apply"])
def test_only_a_file_that_leaves_nothing_out_is_said_to_match(
    transactional_db, teamsui, tmp_path, command
):
    rows, file = teamsui("export", "acme", "grants").stdout.splitlines(), tmp_path / "grants.csv"
    file.write_text("\n".join(rows))
    assert teamsui(command, "acme", file).stdout == (
        "Nothing to change: acme already matches the file.\n"
    )
    file.write_text("\n".join(rows[:-1]))
    result = teamsui(command, "acme", file)
    assert result.returncode == 0
    assert result.stdout.splitlines() == [
        "Nothing to change, but the file and acme may still differ.",
        "Note: The file leaves out 1 team permission: sre on runbooks. It stays as it is. "
        "To remove one, list it with the role none.",
    ]


def test_apply_skips_someone_who_has_left_and_applies_the_rest(
    transactional_db, teamsui, world, tmp_path
):
    file = tmp_path / "org.yaml"
    file.write_text("teams: {SRE: {members: [Ann, quentin, bob]}}")
    result = teamsui("apply", "acme", file, "--yes")
    assert result.returncode == 0
    assert team_role(world, "SRE", "bob") == "member"
    assert "Note: Skipped, as they are not in acme: quentin." in result.stdout


@pytest.mark.parametrize(
    ("typed", "code", "role"), [("y\n", 0, "write"), ("\n", 1, "read"), ("", 1, "read")]
)
def test_apply_asks_first_and_keeps_no_token(
    transactional_db, teamsui, grants, world, typed, code, role
):
    result = teamsui("apply", "acme", grants("docs,api,write"), typed=typed)
    assert result.returncode == code
    assert own_role(world, "Docs", "api") == role
    assert not SignIn.objects.exists()


def test_apply_fails_if_any_row_does_and_applies_the_rest(transactional_db, teamsui, grants, world):
    result = teamsui("apply", "acme", grants("docs,attic,write", "docs,api,write"), "--yes")
    assert result.returncode == 1
    assert own_role(world, "Docs", "api") == "write"
    assert (
        "Failed: Give Docs write on attic. GitHub said: “Repository was archived" in result.stdout
    )


def test_yes_is_not_enough_to_remove_over_a_quarter(transactional_db, teamsui, grants, world):
    file = grants("docs,api,none", "docs,site,none", "skunkworks,site,none")
    assert "Add --confirm acme" in teamsui("apply", "acme", file, "--yes").stderr
    assert teamsui("apply", "acme", file, "--yes", "--confirm", "acme").returncode == 0
    assert world.team("Skunkworks").repos == {}


@pytest.mark.sweep
def test_500_rows_end_exactly_right_through_502s_a_rate_limit_and_a_kill(
    github, world, grants, tmp_path
):
    random = Random(0)
    teams = [world.add_team(f"team{number}") for number in range(20)]
    repos = [world.repos.setdefault(n, SimRepo(n, f"repo{n}")) for n in range(1, 26)]
    wanted = {
        (t.name, r.name): random.choice(["read", "write", "maintain"]) for t in teams for r in repos
    }
    file = grants(*(f"{team},{repo},{role}" for (team, repo), role in wanted.items()))
    settings = {
        "TEAMSUI_DATA_DIR": tmp_path / "data",
        "TEAMSUI_GITHUB_URL": github.url,
        "TEAMSUI_WRITE_INTERVAL": 0,
    }
    in_flight, last_write = threading.Event(), threading.Event()
    attempts = Counter()

    def watch(call):
        attempts[call.path] += 1
        if len(attempts) == 250:
            in_flight.set()
        if len(attempts) == 500:
            last_write.set()
        return False

    github.fail("PUT", "/repos/", when=watch, times=None)
    github.fail("PUT", "/repos/", when=lambda _: len(attempts) == 250, after_write=True, delay=2)
    github.fail(
        "PUT",
        "/repos/",
        when=lambda _: len(attempts) == 100,
        status=429,
        headers={"Retry-After": "1"},
    )
    for at in (40, 320):
        github.fail("PUT", "/repos/", when=lambda _, at=at: len(attempts) == at)
        github.fail(
            "PUT", "/repos/", when=lambda _, at=at: len(attempts) == at + 1, after_write=True
        )
        github.fail("GET", "/repos/", when=lambda _, at=at: len(attempts) == at + 2, times=2)

    with started(
        "apply", "acme", file, "--yes", GH_TOKEN=github.token("olive"), **settings
    ) as applying:
        assert in_flight.wait(timeout=120)
        applying.kill()
    query(
        tmp_path, "update dashboard_change set held_until = '2000-01-01 00:00:00'"
    )  # The lease runs out.
    with started("worker", **settings):
        assert last_write.wait(timeout=120)
        for _ in range(300):
            if query(tmp_path, "select state from dashboard_change") == [("finished",)]:
                break
            threading.Event().wait(0.1)

    assert query(tmp_path, "select result, count(*) from dashboard_changerow group by 1") == [
        ("done", 500)
    ]
    assert {key: own_role(world, *key) for key in wanted} == wanted
    # Only the rate-limited write and the two that were never applied went out again.
    assert Counter(attempts.values()) == {1: 497, 2: 3}


def test_stopping_it_cancels_the_rest_and_says_what_was_applied(github, grants, tmp_path):
    file = grants("docs,api,write", "docs,infra,read", "docs,runbooks,read")
    settings = {"TEAMSUI_DATA_DIR": tmp_path / "data", "TEAMSUI_GITHUB_URL": github.url}
    first_write = threading.Event()
    github.fail("PUT", "/repos/", when=lambda _: first_write.set(), times=None)
    with started(
        "apply",
        "acme",
        file,
        "--yes",
        GH_TOKEN=github.token("olive"),
        TEAMSUI_WRITE_INTERVAL=3,
        **settings,
    ) as applying:
        assert first_write.wait(timeout=60)
    assert applying.returncode == 1
    results = query(tmp_path, "select result from dashboard_changerow order by position")
    assert results == [("done",), ("cancelled",), ("cancelled",)]
