import logging
from datetime import UTC, datetime, timedelta

import pytest
from cryptography.fernet import Fernet
from django.contrib.sessions.models import Session
from django.test import Client

from dashboard.github.hosts import Host
from dashboard.models import Account, SignIn, Snapshot
from dashboard.services import accounts
from dashboard.services.connections import clients
from tests.support.visitor import Page

pytestmark = pytest.mark.django_db

LAST_WEEK = datetime.now(UTC) - timedelta(days=7)


def try_token(token, **fields):
    return Page(Client().post("/login/", {"token": token, **fields}))


def test_the_page_names_the_scopes_and_links_to_the_token_form(github):
    page = Page(Client().get("/login/"))
    assert page.texts("code")[:3] == ["repo", "admin:org", "project"]
    assert page.has(f"a[href^='{github.url}/settings/tokens/new?scopes=repo,admin:org']")


def test_the_token_is_stored_encrypted_and_shown_nowhere(visit, caplog):
    caplog.set_level(logging.DEBUG)
    owner = visit("olive")
    pages = [owner.get(path).html for path in ("/", "teams/", "teams/sre/edit/", "/login/")]
    stored = [SignIn.objects.values(), Account.objects.values()]
    sessions = [session.get_decoded() for session in Session.objects.all()]
    seen = [*pages, owner.client.cookies, caplog.text, *map(list, stored), sessions]
    assert "SRE" in pages[1]
    assert owner.token not in str(seen)


def test_signing_out_deletes_the_token_and_what_it_synced(owner):
    owner.get("teams/")
    assert "deleted its copy of your token" in owner.post("/logout/").notice
    assert (SignIn.objects.count(), Snapshot.objects.count()) == (0, 0)
    assert owner.get("teams/").url.startswith("/login/")


def test_a_wrong_token_is_refused_and_not_echoed(github):
    page = try_token("ghp_mistyped")
    assert "does not recognize this token" in page.text("#token-error")
    assert "ghp_mistyped" not in page.html


@pytest.mark.parametrize("pasted", ["two words", "line\nbreak", "jalapeño"])
def test_text_that_cannot_be_a_token_is_not_sent(github, pasted):
    assert "Copy it from GitHub again" in try_token(pasted)
    assert github.calls == []


def test_spaces_around_a_pasted_token_are_ignored(github):
    assert try_token(f"  {github.token('olive')}\n").status == 302


def test_a_token_used_before_is_known_to_have_expired(github, visit):
    owner = visit("olive", expires_at=datetime.now(UTC) + timedelta(days=1))
    owner.post("/logout/")
    Account.objects.update(token_expires_at=LAST_WEEK)
    github.revoke(owner.token)
    assert f"expired on {LAST_WEEK.day} {LAST_WEEK:%B}" in try_token(owner.token)


def test_a_token_that_github_calls_expired_is_reported_so(github):
    github.fail("GET", "/user$", status=401, body={"message": "Token has expired"})
    assert "This token expired. Regenerate it" in try_token("ghp_old")


def test_a_token_without_a_useful_scope_is_told_which_to_add(github):
    page = try_token(github.token("olive", scopes=["gist"]))
    assert "has only gist" in page
    assert "repo and admin:org" in page.text("#token-error")


def test_a_read_only_token_browses_with_its_controls_off(visit):
    owner = visit("olive", scopes=["read:org"])
    assert "browse but not change" in owner.get("/")
    assert "can only read" in owner.get("teams/docs/").text(".team-header")


def test_a_token_blocked_by_single_sign_on_is_sent_to_authorize_it(github, visit):
    owner = visit("olive", sso_blocked=True)
    assert "they use single sign-on" in owner.get("/")
    page = owner.get("teams/")
    assert (page.status, page.text("h1")) == (403, "Single sign-on required")
    assert page.one("main a.primary")["href"].startswith(f"{github.url}/")


def test_an_outage_at_sign_in_is_not_blamed_on_the_token(github):
    github.fail("GET", "/user$", times=None)
    assert "not responding properly" in try_token(github.token("olive"))


@pytest.mark.parametrize("target", ["//evil.example/", "https://evil.example/", "/\\evil.example"])
def test_signing_in_never_leads_to_another_site(github, target):
    assert try_token(github.token("olive"), next=target).response.url == "/"


def test_signing_in_leads_back_to_the_page_asked_for(github):
    form = Page(Client().get("/orgs/acme/teams/?q=sre", follow=True))
    wanted = form.one("[name=next]")["value"]
    assert try_token(github.token("olive"), next=wanted).response.url == "/orgs/acme/teams/?q=sre"


def test_the_home_page_lists_organizations_and_own_teams(maintainer):
    page = maintainer.get("/")
    assert page.has("a[href='/orgs/acme/teams/']")
    assert page.has("a[href='/orgs/acme/teams/docs/repos/']")
    assert "Platform" not in page


def test_a_fine_grained_token_opens_an_organization_by_name(visit):
    member = visit("max", fine_grained=True)
    assert not member.get("/").has("a[href='/orgs/acme/teams/']")
    assert "Platform" in member.get("/?org=ACME").text("#tree")
    assert member.get("/").has("a[href='/orgs/acme/teams/']")


def test_a_typed_name_that_cannot_be_an_organization_is_kept_with_a_reason(owner):
    page = owner.get("/?org=../admin")
    assert page.one("#org")["value"] == "../admin"
    assert page.has("#org-error")


def test_a_non_member_sees_nothing_of_the_organization(visit):
    page = visit("oscar").get("teams/platform/")
    assert page.status == 404
    assert "does not show you as a member of acme" in page


def test_a_lost_key_means_signing_in_again(owner, settings):
    settings.TOKEN_KEYS = [Fernet.generate_key().decode()]
    clients._clients.clear()
    page = owner.get("/")
    assert page.url == "/login/"
    assert "key that encrypted your token has changed" in page.notice


def test_a_stored_token_is_not_sent_to_a_changed_github_address(owner, settings, github):
    settings.GITHUB_HOST = Host.from_url(github.url.replace("127.0.0.1", "localhost"))
    github.calls.clear()
    assert owner.get("/").url == "/login/"
    assert github.calls == []


def test_one_click_sign_in_exists_in_the_demo_alone(github, settings):
    assert Client().post("/login/demo/", {"persona": "owner"}).status_code == 404
    settings.DEMO_PERSONAS = [{"kind": "owner", "org": "acme", "token": github.token("olive")}]
    assert Client().post("/login/demo/", {"persona": "owner"}).url == "/orgs/acme/teams/"


def test_failed_sign_ins_are_limited_for_each_address(github):
    for _ in range(accounts.MOST_FAILURES):
        assert try_token("ghp_guess").status == 422
    github.calls.clear()
    assert (try_token(github.token("olive")).status, github.calls) == (429, [])
    elsewhere = Client(REMOTE_ADDR="127.0.0.2").post("/login/", {"token": github.token("olive")})
    assert elsewhere.status_code == 302


def test_successful_sign_ins_do_not_count_towards_the_limit(github):
    statuses = {try_token(github.token("olive")).status for _ in range(accounts.MOST_FAILURES + 1)}
    assert statuses == {302}
