import pytest

from dashboard.exchange import imports
from dashboard.org.preview import Preview
from tests.support.random_org import read_as


@pytest.fixture
def planned(github):
    """The summaries of what a file would change, with a ! before those that would be refused."""

    def plan(content, login="olive"):
        org = read_as(github, login)
        parsed = imports.parse(content.encode() if isinstance(content, str) else content, org.login)
        steps = Preview(org, imports.plan(org, parsed).edits).steps
        return ["!" * bool(step.refusal) + step.description.summary for step in steps]

    return plan
