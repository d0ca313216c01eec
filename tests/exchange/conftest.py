import pytest

from dashboard.exchange import imports
from dashboard.exchange.problems import BadFile
from dashboard.org.planning.preview import Preview
from tests.support.orgs import synced_org


@pytest.fixture
def plan_of(world):
    def plan(content, org=None):
        org = org or synced_org(world)
        parsed = imports.parse_file(
            content.encode() if isinstance(content, str) else content, org.login
        )
        return imports.plan_edits(org, parsed)

    return plan


@pytest.fixture
def planned(world, plan_of):
    """The summaries of what a file would change, with a ! before those that would be refused."""

    def summaries(content, org=None):
        org = org or synced_org(world)
        steps = Preview(org, plan_of(content, org).edits).steps
        return ["!" * bool(step.refusal) + step.description.summary for step in steps]

    return summaries


@pytest.fixture
def noted(plan_of):
    return lambda content: "\n".join(plan_of(content).notes)


@pytest.fixture
def refused(plan_of):
    """Why a file is refused."""

    def reasons(content):
        with pytest.raises(BadFile) as refusal:
            plan_of(content)
        return str(refusal.value)

    return reasons


@pytest.fixture
def join(world):
    return lambda *logins: world.members.update(world.add_user(login).id for login in logins)
