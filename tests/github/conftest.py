import json

import pytest
import responses

from dashboard.github.client import GitHub
from tests.github.samples import HOST, TOKEN


@pytest.fixture
def http():
    with responses.RequestsMock(assert_all_requests_are_fired=False) as mock:
        yield mock


@pytest.fixture
def api(http):
    return GitHub(HOST, TOKEN)


@pytest.fixture
def graphql(http):
    """Takes a function from variables to a reply or a status. Returns the variables it is sent."""

    def serve(answer):
        asked = []

        def callback(request):
            asked.append(json.loads(request.body)["variables"])
            reply = answer(asked[-1])
            return (reply, {}, "") if isinstance(reply, int) else (200, {}, json.dumps(reply))

        http.add_callback("POST", HOST.graphql, callback)
        return asked

    return serve
