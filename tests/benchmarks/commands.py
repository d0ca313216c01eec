"""What the commands cost."""

import tempfile

from tests.benchmarks import organizations
from tests.benchmarks.report import Column, measure_each, table
from tests.benchmarks.simulator import simulated
from tests.support.processes import run_teamsui


def ten_rows(described):
    """Each for a team and a repository of its own, from all over the organization."""
    teams, repos = (described[key][:: len(described[key]) // 10][:10] for key in ("teams", "repos"))
    rows = (f"{t['name']},{r['name']},maintain" for t, r in zip(teams, repos, strict=True))
    return "\n".join(["team,repo,role", *rows])


def _calls(github, command, argument, typed=""):
    with tempfile.TemporaryDirectory() as folder:
        result = run_teamsui(
            command,
            github.org,
            argument,
            typed=typed,
            GH_TOKEN=github.token(),
            TEAMSUI_DATA_DIR=folder,
            TEAMSUI_GITHUB_URL=github.url,
        )
    assert result.returncode == 0, result.stderr
    return len(github.take_calls())


def run(combinations):
    """Calls made by each command, on kubernetes."""
    subject = organizations.kubernetes()

    def measure(combination):
        with simulated(subject, combination, delays=False) as github:
            return (
                _calls(github, "export", "teams"),
                _calls(github, "export", "members"),
                _calls(github, "plan", "-", typed=ten_rows(subject.described)),
            )

    columns = [
        Column("export teams", at_most=10),
        Column("export members", at_most=40),
        Column("plan of ten rows", at_most=60),
    ]
    table(columns, measure_each(measure, combinations, at_once=3))
