from concurrent.futures import ThreadPoolExecutor
from urllib.parse import parse_qs, urlsplit

import pytest
import requests
from django.db import connections
from django.test import Client

from dashboard.models import SignIn
from dashboard.services.connections import clients, encryption
from tests.support.visitor import Page

pytestmark = pytest.mark.usefixtures("db", "inline_jobs")


@pytest.fixture(autouse=True)
def app(github, settings):
    settings.OAUTH_CLIENT = github.oauth.client_id, github.oauth.client_secret
    github.oauth.login = "olive"


def callback_for(client, start="/login/github/"):
    return requests.get(client.get(start).url, allow_redirects=False).headers["Location"]


@pytest.fixture
def signed_in():
    client = Client()
    client.get(callback_for(client))
    return client


def test_the_person_comes_back_signed_in_to_the_page_they_wanted(github):
    client = Client()
    start = Page(client.get("/orgs/acme/grid/", follow=True)).one("a.primary")["href"]
    asked = parse_qs(urlsplit(client.get(start).url).query)
    assert (asked["code_challenge_method"], len(asked["code_challenge"][0])) == (["S256"], 43)

    page = Page(client.get(callback_for(client, start), follow=True))

    assert (page.url, page.has("table.grid")) == ("/orgs/acme/grid/", True)
    assert not {"gho_", "ghr_"} & {str(value)[:4] for value in SignIn.objects.values_list().get()}


def test_a_callback_from_another_browser_or_used_twice_is_refused():
    starter, victim = Client(), Client()
    callback = callback_for(starter)
    victim.get("/login/github/")
    assert "not started in this browser" in Page(victim.get(callback))
    assert starter.get(callback).status_code == 302
    assert "not started in this browser" in Page(starter.get(callback))
    assert SignIn.objects.count() == 1


def test_declining_on_github_is_explained(github):
    github.oauth.login, client = None, Client()
    assert "did not approve" in Page(client.get(callback_for(client)))


def test_a_wrong_client_secret_is_put_to_the_operator(github, settings):
    settings.OAUTH_CLIENT, client = (github.oauth.client_id, "wrong"), Client()
    assert "check the app's client ID, client secret" in Page(client.get(callback_for(client)))


@pytest.mark.parametrize(
    "fault", [{}, {"status": 200, "body": "<html>"}, {"status": 200, "body": []}, {"drop": True}]
)
def test_a_failed_exchange_is_explained(github, fault):
    github.fail("POST", "access_token", **fault)
    client = Client()
    assert "did not complete the sign-in" in Page(client.get(callback_for(client)))


def test_a_token_that_has_run_out_is_renewed_unnoticed(signed_in, github):
    for _ in range(2):
        github.oauth.expire_access_tokens()
        assert "Welcome" in Page(signed_in.get("/"))
    assert github.oauth.refreshes == 2


@pytest.mark.django_db(transaction=True)
def test_many_who_notice_at_once_share_one_renewal(signed_in, github):
    stored = SignIn.objects.get()
    rejected, github.latency = encryption.decrypt_token(stored.encrypted_token), 0.1

    def renew(_):  # Each thread has its own connection, as another process would.
        try:
            return clients.refresh_rejected_token(stored.id, rejected)
        finally:
            connections.close_all()

    with ThreadPoolExecutor(6) as pool:
        (renewed,) = set(pool.map(renew, range(6)))
    assert (github.oauth.refreshes, renewed != rejected) == (1, True)


def test_a_spent_refresh_token_means_signing_in_again(signed_in, github):
    github.oauth.expire_access_tokens()
    github.oauth.expire_refresh_tokens()
    assert "sign-in has expired" in Page(signed_in.get("/", follow=True)).notice
    assert not SignIn.objects.exists()


def test_an_outage_during_renewal_signs_nobody_out(signed_in, github):
    github.oauth.expire_access_tokens()
    github.fail("POST", "access_token", times=None)
    assert "could not be listed" in Page(signed_in.get("/"))
    assert SignIn.objects.exists()


def test_a_token_that_never_expires_needs_no_refresh_token(github):
    github.oauth.expiring, client = False, Client()
    assert "Welcome" in Page(client.get(callback_for(client), follow=True))


def test_signing_out_revokes_the_apps_token(signed_in, github):
    signed_in.post("/logout/")
    assert (github.calls[-1].method, github.calls[-1].status) == ("DELETE", 204)


def test_token_sign_in_can_be_turned_off(owner, signed_in, github, settings):
    settings.TOKEN_SIGN_IN = False
    assert not Page(Client().get("/login/")).has("#token")
    assert Client().post("/login/", {"token": github.token("olive")}).status_code == 403
    assert owner.get("/").url == "/login/"
    assert signed_in.get("/").status_code == 200
