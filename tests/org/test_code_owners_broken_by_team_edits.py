"""Platform has Write access to api, which SRE inherits. Docs has Write access to site."""

import pytest
from msgspec.structs import replace

from dashboard.org import edits
from dashboard.org.planning import merging
from dashboard.org.planning.preview import Preview
from dashboard.org.references import code_owners
from dashboard.org.roles import TRIAGE
from tests.support.orgs import synced_org

API = """# Owners
*       @acme/platform
/ops/   @ACME/SRE @acme/platform  # Pagers
/docs/  @acme/docs @acme/gone
"""


@pytest.fixture
def org():
    org = synced_org()
    files = {
        org.repo_by_name("api").id: code_owners.parse(".github/CODEOWNERS", API),
        org.repo_by_name("site").id: code_owners.parse("docs/CODEOWNERS", "* @acme/docs"),
    }
    return replace(org, code_owners=files)


def list_broken_lines(preview):
    return [(b.repo_name, b.path, b.line.number, b.why) for b in preview.breakage.lines]


def test_lowering_a_parent_names_the_children_that_only_inherit(org):
    lowering = edits.set_repo_role(org.team_by_slug("platform"), org.repo_by_name("api").id, TRIAGE)
    preview = Preview(org, [lowering])
    assert list_broken_lines(preview) == [
        ("api", ".github/CODEOWNERS", 2, "Platform loses write"),
        ("api", ".github/CODEOWNERS", 3, "SRE loses write; Platform loses write"),
    ]
    assert not preview.can_apply_at_once


def test_moving_a_team_away_from_its_access_breaks_its_lines(org):
    preview = Preview(org, merging.move_teams(org, [org.team_by_slug("sre")], None).edits)
    assert list_broken_lines(preview) == [("api", ".github/CODEOWNERS", 3, "SRE loses write")]


def test_making_a_team_secret_breaks_its_lines(org):
    docs = org.team_by_slug("docs")
    hiding = edits.UpdateTeam(docs.id, docs.settings, replace(docs.settings, privacy="secret"))
    preview = Preview(org, [hiding])
    assert list_broken_lines(preview) == [("site", "docs/CODEOWNERS", 1, "Docs is secret")]


def test_a_merge_corrects_a_line_without_naming_the_target_twice(org):
    plan = merging.merge(org, org.team_by_slug("sre"), org.team_by_slug("platform"), {}, "write")
    preview = Preview(org, plan.edits)
    corrected = [line.corrected(preview.after) for line in preview.breakage.lines]
    assert corrected == ["/ops/ @acme/platform  # Pagers"]
