"""Every call that the client can make has words for its errors."""

import re

import pytest

from dashboard.github.errors import GitHubError
from tests.github import test_graphql_contract as graphql_calls
from tests.github import test_rest_contract as rest_calls
from tests.github.samples import API, HOST, team

FAILURES = {
    "server error": {"status": 500},
    "rate limit": {"status": 429},
    "proxy page": {"status": 200, "body": "<html>"},
}


@pytest.fixture(params=FAILURES)
def failing(request, http):
    for method in ("GET", "POST", "PUT", "PATCH", "DELETE"):
        http.add(method, re.compile(".*"), **FAILURES[request.param])


def check_is_named(call, arguments):
    with pytest.raises(GitHubError) as raised:
        call(*arguments)
    assert re.search(r" while trying to [a-z]+ [^{}]+\.$", str(raised.value))
    assert not re.search("GraphQL query|ID $", raised.value.action)


@pytest.mark.parametrize(("name", "calls"), (rest_calls.CALLS | graphql_calls.CALLS).items())
def test_a_failed_call_is_named(api, failing, name, calls):
    family, method = name.split(".")
    for arguments in calls:
        check_is_named(getattr(getattr(api, family), method), arguments)


@pytest.mark.parametrize("address", rest_calls.ADDRESSES)
def test_a_failed_call_about_a_team_is_named(api, failing, address):
    about = getattr(api.teams, address)(*rest_calls.ADDRESSES[address])
    for method, calls in rest_calls.TEAM_CALLS.items():
        check_is_named(getattr(about, method), calls[0])


@pytest.mark.parametrize(("name", "words"), [("Core", "the team Core"), ("", "the team with ID 7")])
def test_a_team_addressed_by_id_is_called_by_name_if_that_is_known(api, http, name, words):
    http.delete(f"{API}/organizations/1/team/7/repos/acme/api", status=404)
    with pytest.raises(GitHubError, match=f"remove {words} from the repository acme/api"):
        api.teams.by_id(1, 7, name).remove_repo("acme", "api")


def test_a_refusal_inside_a_graphql_reply_is_named(api, http):
    errors = [{"type": "FORBIDDEN", "message": "No."}]
    http.post(HOST.graphql, json={"data": {}, "errors": errors})
    with pytest.raises(GitHubError, match="link a project to the team Team 7"):
        api.projects.link("P1", team())
    with pytest.raises(GitHubError, match="list the members of acme"):
        api.batches.people("acme")
    with pytest.raises(GitHubError, match="list the projects of acme"):
        api.projects.list("acme")
