import traceback
from datetime import UTC, datetime, timedelta

import pytest
import requests

from dashboard.github import errors, replies
from dashboard.github.errors import FieldProblem
from tests.github.samples import API, HOST, TOKEN

NOW = datetime(2030, 1, 1, 12, tzinfo=UTC)
SSO_URL = f"{HOST.web}/orgs/acme/sso?authorization_request=abc"
HTML = "<html><body>Blocked</body></html>"


def spent(seconds):
    return {"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": str(int(NOW.timestamp()) + seconds)}


@pytest.fixture(autouse=True)
def stopped_clock(monkeypatch):
    class Stopped(datetime):
        @classmethod
        def now(cls, tz=None):
            return NOW

    monkeypatch.setattr(replies, "datetime", Stopped)


@pytest.fixture
def rest_error(api, http):
    def provoke(status, message=None, **reply):
        if message is not None:
            reply["json"] = {"message": message}
        http.get(f"{API}/teams/7", status=status, **reply)
        with pytest.raises(errors.GitHubError) as caught:
            api.teams.by_legacy_id(7).get()
        return caught.value

    return provoke


@pytest.fixture
def query_error(api, http):
    def provoke(body, **reply):
        http.post(HOST.graphql, json=body, **reply)
        with pytest.raises(errors.GitHubError) as caught:
            api.batches.can_create_teams("acme")
        return caught.value

    return provoke


@pytest.mark.parametrize(
    ("status", "message", "kind"),
    [
        (401, "Bad credentials", errors.BadCredentials),
        (403, "Repository was archived so is read-only.", errors.Forbidden),
        (404, "Not Found", errors.NotFound),
        (410, "Projects are disabled", errors.NotFound),
        (410, "This API version is no longer supported", errors.Refused),
        (400, "Problems parsing JSON", errors.Refused),
        (409, "Conflict", errors.Refused),
    ],
)
def test_a_refusal_is_typed_keeps_its_wording_and_is_final(rest_error, http, status, message, kind):
    error = rest_error(status, message)
    assert (type(error), error.detail, len(http.calls)) == (kind, message, 1)


def test_a_404_needs_no_body(rest_error):
    assert type(rest_error(404)) is errors.NotFound


@pytest.mark.parametrize("status", [500, 502, 503, 504])
def test_a_server_error_is_an_outage(rest_error, status):
    error = rest_error(status, "Server Error")
    assert type(error) is errors.Unavailable
    assert str(status) in str(error)


@pytest.mark.parametrize("status", [200, 400, 401, 403, 404, 410, 422, 503])
def test_an_html_page_is_never_taken_for_githubs_answer(rest_error, status):
    error = rest_error(status, body=HTML, content_type="text/html")
    assert type(error) is errors.Unavailable
    assert "<" not in str(error)


@pytest.mark.parametrize("body", [b"", b"[]", b'{"id": 7', b'{"id": "7"}', b'{"name": "\xff"}'])
def test_a_reply_that_makes_no_sense_is_an_outage(rest_error, body):
    assert type(rest_error(200, body=body)) is errors.Unavailable


@pytest.mark.parametrize(
    ("fault", "wording"),
    [
        (requests.ConnectionError(ConnectionResetError()), "could not be reached"),
        (requests.ReadTimeout(), "took too long"),
        (requests.exceptions.SSLError(), "certificate"),
    ],
)
def test_a_network_fault_names_the_host_and_the_cause(rest_error, fault, wording):
    error = rest_error(200, body=fault)
    assert type(error) is errors.Unavailable
    assert wording in str(error)
    assert HOST.name in str(error)


@pytest.mark.parametrize(
    ("status", "message", "headers", "seconds"),
    [
        (403, "API rate limit exceeded", spent(900), 900),
        (429, "", spent(900), 900),
        (429, "", {}, 60),
        (403, "", {"Retry-After": "30"} | spent(900), 30),
        (403, "", {"Retry-After": "Tue, 01 Jan 2030 12:02:00 GMT"}, 120),
        (403, "", {"Retry-After": "Tue, 01 Jan 2030 12:02:00 -0000"}, 120),
        (403, "", {"Retry-After": "soon"} | spent(900), 900),
        (403, "", {"Retry-After": "9" * 30}, 60),
        (403, "", spent(-5), 60),
        (403, "", spent(10**17), 60),
        (403, "A secondary rate limit was hit", spent(900) | {"X-RateLimit-Remaining": "9"}, 60),
        (403, "You have triggered an abuse detection mechanism", {}, 60),
        (403, "Maximum number of login attempts exceeded", {}, 60),
    ],
)
def test_a_rate_limit_says_when_to_resume(rest_error, http, status, message, headers, seconds):
    error = rest_error(status, message, headers=headers)
    assert type(error) is errors.RateLimited
    assert error.until == NOW + timedelta(seconds=seconds)
    assert len(http.calls) == 1


@pytest.mark.parametrize("status", [403, 404])
@pytest.mark.parametrize("form", ["required; url={}", "required; url={}; more=1", "url={}", "{}"])
def test_sso_gives_the_address_to_visit(rest_error, status, form):
    error = rest_error(status, "No", headers={"X-GitHub-SSO": form.format(SSO_URL)})
    assert (type(error), error.url) == (errors.SsoRequired, SSO_URL)


def test_sso_is_recognised_by_its_wording_alone(rest_error):
    error = rest_error(403, "Resource protected by organization SAML enforcement.")
    assert (type(error), error.url) == (errors.SsoRequired, "")


def test_a_note_of_partial_results_is_not_an_sso_refusal(rest_error):
    error = rest_error(404, "No", headers={"X-GitHub-SSO": "partial-results; organizations=1"})
    assert type(error) is errors.NotFound


def test_a_missing_scope_is_named(rest_error):
    scopes = {"X-OAuth-Scopes": "read:org", "X-Accepted-OAuth-Scopes": "admin:org, repo"}
    error = rest_error(403, "No", headers=scopes)
    assert type(error) is errors.MissingScope
    assert "admin:org or repo" in str(error)


@pytest.mark.parametrize(
    ("held", "accepted"),
    [("repo", "admin:org, repo"), ("admin:org", "read:org"), ("repo", ""), ("", "repo")],
)
def test_scopes_are_not_blamed_without_evidence(rest_error, held, accepted):
    scopes = {"X-OAuth-Scopes": held, "X-Accepted-OAuth-Scopes": accepted}
    assert type(rest_error(403, "No", headers=scopes)) is errors.Forbidden


@pytest.mark.parametrize(
    ("needed", "wording"),
    [
        ("a=read,b=write; c=read", "a=read and b=write, or c=read"),
        ("a=read, b=write;c=read", "a=read and b=write, or c=read"),
        ("", "Check its settings"),
    ],
)
def test_a_missing_permission_is_put_into_words(rest_error, needed, wording):
    headers = {"X-Accepted-GitHub-Permissions": needed} if needed else {}
    error = rest_error(403, "Resource not accessible by personal access token", headers=headers)
    assert type(error) is errors.MissingScope
    assert wording in str(error)


@pytest.mark.parametrize(
    ("listed", "problems"),
    [
        ([{"field": "data", "code": "unprocessable", "message": "Taken"}], [("data", "Taken")]),
        ([{"field": "name", "code": "missing_field"}], [("name", "name: missing field")]),
        ([{"resource": "Team", "code": "invalid"}], [("", "Team: invalid")]),
        (["One", "Two"], [("", "One"), ("", "Two")]),
        ("One", [("", "One")]),
        ([], [("", "Summary")]),
        (None, [("", "Summary")]),
    ],
)
def test_a_422_of_any_shape_lists_its_problems(rest_error, listed, problems):
    body = {"message": "Summary", "status": "422"} | ({} if listed is None else {"errors": listed})
    error = rest_error(422, json=body)
    assert error.problems == [FieldProblem(*problem) for problem in problems]
    assert all(message in str(error) for _, message in problems)


@pytest.mark.parametrize(
    ("body", "kind"),
    [
        ({"errors": [{"type": "RATE_LIMITED"}], "data": {}}, errors.RateLimited),
        ({"errors": [{"message": "API rate limit already exceeded"}]}, errors.RateLimited),
        ({"message": "You have exceeded a secondary rate limit"}, errors.RateLimited),
        ({"errors": [{"type": "INSUFFICIENT_SCOPES"}]}, errors.MissingScope),
        ({"errors": [{"message": "Field 'x' doesn't exist"}]}, errors.QueryFailed),
        ({"errors": [{"message": "Something went wrong"}], "data": None}, errors.Unavailable),
        ({"errors": [{"type": "RESOURCE_LIMITS_EXCEEDED", "message": "No"}]}, errors.Unavailable),
        ({}, errors.Unavailable),
    ],
)
def test_graphql_failures_are_typed_though_they_come_with_200(query_error, body, kind):
    assert type(query_error(body)) is kind


def test_graphqls_own_limit_resumes_at_its_reset(query_error):
    error = query_error({"errors": [{"type": "RATE_LIMITED"}]}, headers=spent(900))
    assert error.until == NOW + timedelta(seconds=900)


def everything_shown(error):
    return "".join([repr(error), repr(vars(error)), *traceback.format_exception(error)])


@pytest.mark.parametrize("status", [200, 400, 401, 403, 404, 422, 429, 500])
def test_a_reply_that_quotes_the_token_does_not_put_it_in_the_error(rest_error, status):
    assert TOKEN not in everything_shown(rest_error(status, f"Bad header: Bearer {TOKEN}"))


def test_nor_does_a_graphql_reply(query_error):
    assert TOKEN not in everything_shown(query_error({"errors": [{"message": TOKEN}]}))


def test_nor_does_a_network_fault(rest_error):
    assert TOKEN not in everything_shown(rest_error(200, body=requests.ConnectionError(TOKEN)))


@pytest.mark.parametrize(
    ("status", "headers"),
    [
        *((status, {}) for status in (400, 401, 403, 404, 409, 410, 422, 429, 451, 503)),
        (403, {"X-GitHub-SSO": "required"}),
        (403, {"Retry-After": "5"}),
        (403, {"X-OAuth-Scopes": "read:org", "X-Accepted-OAuth-Scopes": "repo"}),
    ],
)
def test_every_refusal_carries_githubs_own_words(rest_error, status, headers):
    assert "Not on a Tuesday" in str(rest_error(status, "Not on a Tuesday", headers=headers))


@pytest.mark.parametrize("kind", ["RATE_LIMITED", "INSUFFICIENT_SCOPES", "FORBIDDEN"])
def test_so_does_one_of_a_query(query_error, kind):
    assert "Not today" in str(query_error({"errors": [{"type": kind, "message": "Not today"}]}))


@pytest.mark.parametrize("status", [403, 422])
def test_a_reason_beside_a_bare_code_is_shown_with_it(rest_error, status):
    body = {"message": "Buy another seat", "errors": [{"field": "user", "code": "no_seat"}]}
    shown = str(rest_error(status, json=body))
    assert ("Buy another seat" in shown, "user: no seat" in shown) == (True, True)


def test_a_lock_out_is_not_called_a_rate_limit(rest_error):
    assert "rate limit" not in str(rest_error(403, "Maximum number of login attempts exceeded"))
