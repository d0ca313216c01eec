import re

import pytest

from dashboard.models import AccessRequest
from dashboard.services.access_requests import creation
from tests.support.acme import own_role, writes

BOX = ".adder:has(#add) form"


def test_the_add_box_requests_what_one_may_not_grant_and_grants_the_rest(maintainer, world):
    page = maintainer.get("teams/docs/repos/")
    assert page.values(f"{BOX} [data-asks]") == ["api", "attic", "site"]
    maintainer.submit(page, BOX, repo=["handbook", "api"], role="write", reason="Editing")
    assert own_role(world, "Docs", "handbook") == "write"
    assert own_role(world, "Docs", "api") == "read"
    assert [(r.repo_name, r.role_name) for r in AccessRequest.objects.all()] == [("api", "write")]


def test_a_request_that_cannot_be_sent_grants_nothing_beside_it(maintainer, github):
    page = maintainer.get("teams/docs/repos/")
    page = maintainer.submit(page, BOX, repo=["handbook", "api"], role="write")
    assert "Give a reason" in page.notice
    assert writes(github) == []


def test_a_row_that_one_may_not_change_is_a_label_and_a_request(ann, member):
    page = ann.get("teams/docs/repos/")
    assert page.texts("[data-repo=api] :is(.role, .button, button)") == ["read", "Request access"]
    form = ann.get(page.one("[data-repo=api] .button")["href"])
    assert form.texts("[selected]") == ["Docs", "Write", "No expiration"]
    assert not member.get("teams/docs/repos/").has("#add, [data-repo] .button")


def test_a_hidden_name_and_an_invented_one_look_alike(ann, ask, maintainer, owner):
    def seen(name):
        address = ask(ann, repo=name, role="read")
        maintainer.get("requests/")
        owner.post(address, decision="ignore")
        pages = [
            ann.get(
                f"pick/repo/?for={ann.get('teams/sre/').one('[data-team]')['data-team']}&repo_text={name}"
            ),
            ann.get(address),
        ]
        return [re.sub(r"\d", "", page.text("main, label")).replace(name, "NAME") for page in pages]

    assert seen("handbook") == seen("nonesuch")


def test_text_left_in_the_search_box_is_not_taken_for_a_hidden_name(ann):
    page = ann.submit(ann.get("teams/docs/repos/"), BOX, repo_text="inf", reason="Why not")
    assert "Did you mean infra?" in page.notice
    assert AccessRequest.objects.count() == 0


BAD_REQUESTS = [
    ({"team": "on-call"}, "only for a team that you are in"),
    ({"repo": "runbooks"}, "SRE already has maintain on runbooks"),
    ({"repo": "../etc"}, "There is no repository named"),
    ({"role": "none"}, "Choose the role"),
    ({"reason": " "}, "Give a reason"),
    ({"reason": "x" * 501}, "over 500 characters"),
    ({"lasts": "999d"}, "Choose an expiration"),
    ({"team": "skunkworks"}, "There is no team named"),
]


def test_a_bad_request_says_why_and_keeps_what_was_typed(ann):
    for fields, problem in BAD_REQUESTS:
        fields = {"team": "sre", "repo": "handbook", "role": "write", "reason": "Typos"} | fields
        page = ann.post("requests/new/", fields)
        assert page.status == 422
        assert problem in page
        assert AccessRequest.objects.count() == 0
        assert page.one("#reason")["value"] == fields["reason"]


def test_the_same_thing_is_requested_once(ann, for_handbook):
    for_handbook()
    page = ann.post("requests/new/", team="sre", repo="HANDBOOK", role="admin", reason="Again")
    assert "You already have a request for HANDBOOK for SRE" in page
    assert AccessRequest.objects.count() == 1


def test_one_person_has_only_so_many_waiting_or_in_a_day(ann, ask, monkeypatch):
    monkeypatch.setattr(creation, "MOST_OPEN", 2)
    monkeypatch.setattr(creation, "MOST_IN_A_DAY", 3)
    fields = {"team": "sre", "role": "read", "reason": "All of them"}
    assert "At most 2" in ann.post("requests/new/", repo="a b c", **fields)
    for name in "abc":
        ann.post(ask(ann, repo=name, role="read"), decision="withdraw")
    assert "3 requests in a day" in ann.post("requests/new/", repo="d", **fields)


def test_a_reason_stays_text_on_pages_and_in_a_spreadsheet(for_handbook, maintainer, ann, decide):
    reason = '=cmd()<img src=x>"'
    address = for_handbook(reason=f"{reason}\u202e\r\n")
    decide(maintainer, address, "approve", reason=reason)
    for page in (ann.get(address), ann.get("/"), maintainer.get("changes/")):
        assert reason in page.texts("q")
        assert not page.has("main img")
    exported = maintainer.client.get("/orgs/acme/export/changes.csv").getvalue().decode()
    assert exported.count("\"'=cmd()") == 2


def test_a_synced_team_says_where_to_ask_instead(member, github, world):
    github.flavour, world.team("Docs").ldap_dn = "ghes-3.14", "cn=docs"
    page = member.get("teams/docs/")
    assert page.text(".belonging").endswith("come from LDAP. Ask your LDAP administrator.")
    assert "come from LDAP" in member.post("requests/new/", team="docs", reason="Please")
    assert AccessRequest.objects.count() == 0


class TestWhereNobodyElseWouldSeeOne:
    @pytest.fixture(autouse=True)
    def off(self, _on, settings):
        settings.REQUESTS = False

    def test_the_add_box_gives_whom_to_ask_and_a_message(self, ann, github):
        page = ann.submit(
            ann.get("teams/docs/repos/"), BOX, repo="runbooks", role="write", lasts="1d"
        )
        assert page.texts(".lead a") == ["olive"]
        assert page.text("#message") == (
            "Could you give the team docs the write role on acme/runbooks for a day? "
            f"You can do that here: {github.url}/acme/runbooks/settings/access"
        )
        assert AccessRequest.objects.count() == 0

    def test_join_names_the_maintainers(self, member):
        page = member.get(member.get("teams/docs/").one(".belonging a")["href"])
        assert page.texts(".lead a") == ["mia"]
        assert "add me (max) to the team acme/docs" in page.text("#message")
        assert "Requests" not in member.get("teams/").text("#sections")
