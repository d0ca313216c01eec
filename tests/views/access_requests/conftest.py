"""mia is admin of handbook and maintains Docs. Ann is in Docs and SRE, and cannot see handbook."""

import pytest

from dashboard.models import AccessRequest


@pytest.fixture(autouse=True)
def _on(requests_on):
    pass


@pytest.fixture
def ann(visit):
    return visit("Ann")


@pytest.fixture
def ask():
    """Returns the address of the request."""

    def send(visitor, team="sre", **fields):
        page = visitor.post("requests/new/", {"team": team, "reason": "To fix a typo"} | fields)
        assert "Request sent" in page.notice, page
        return f"requests/{AccessRequest.objects.latest('created_at').id}/"

    return send


@pytest.fixture
def for_handbook(ask, ann):
    return lambda **fields: ask(ann, **{"repo": "handbook", "role": "write"} | fields)


@pytest.fixture
def decide():
    """Presses a button on the request's own page."""

    def press(visitor, address, decision, **fields):
        form = "form.sticky-actions"
        return visitor.submit(visitor.get(address), form, decision=decision, **fields)

    return press
