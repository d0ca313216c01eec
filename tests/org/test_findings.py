import pytest

from dashboard.org.browsing.findings import list_findings
from dashboard.org.model import Grant
from dashboard.org.planning.plans import sort_edits
from dashboard.org.planning.preview import Preview
from dashboard.org.roles import WRITE
from tests.support.acme import share
from tests.support.orgs import synced_org


def fix_all(org, kind):
    fixes = [edit for finding in list_findings(org, kind) for edit in finding.fix]
    assert fixes
    return Preview(org, sort_edits(org, fixes)).after


def test_an_empty_parent_of_teams_in_use_is_not_called_empty(world):
    platform = world.team("Platform")
    platform.members, platform.repos, platform.projects = {}, {}, {}
    assert list_findings(synced_org(world), "empty") == []


@pytest.mark.parametrize(
    ("kind", "login", "left"), [("outside-admin", "oscar", Grant(WRITE)), ("covered", "bob", None)]
)
def test_fixing_a_finding_about_direct_access_lowers_or_removes_it(world, kind, login, left):
    share(world, "oscar", api="admin")
    share(world, "bob", api="read")
    fixed = fix_all(synced_org(world), kind)
    assert fixed.repo_by_name("api").collaborators.get(world.user(login).id) == left
    assert list_findings(fixed, kind) == []
