"""A form that is sent after its sign-in has ended."""

import pytest
from django.conf import settings
from django.contrib.sessions.models import Session

from dashboard.models import Change, SignIn
from tests.support.acme import own_role, writes

FORM = "#pane form"
ADD_BOX = "#add + form"
GRANTS = "team,repo,role\ndocs,api,write"


@pytest.fixture
def owner(owner):
    owner.client.handler.enforce_csrf_checks = True
    return owner


@pytest.fixture(params=["session", "cookies", "token at the check", "token at the write"])
def end_sign_in(request, owner, github, let_pass):
    def end():
        if request.param == "session":
            Session.objects.all().delete()
        elif request.param == "cookies":
            owner.client.cookies.clear()
        else:
            github.revoke(owner.token)
        if request.param == "token at the check":
            let_pass(minutes=2)

    return end


@pytest.fixture
def sign_in(owner, github):
    def as_(login, page):
        assert page.url.startswith("/login/"), page
        return owner.submit(page, "main form", token=github.token(login))

    return as_


def send(visitor, page, form, **fields):
    """Through the preview, where the sign-in lasts long enough to show one."""
    after = visitor.submit(page, form, **fields)
    return visitor.apply(after) if after.is_preview else after


def test_an_edit_comes_back_as_typed_and_is_not_sent_by_itself(
    owner, end_sign_in, sign_in, github, world
):
    page = owner.get("teams/sre/edit/")
    end_sign_in()
    login = send(owner, page, FORM, name="<Pager>", notification_setting="notifications_disabled")
    assert login.notice.startswith("Nothing was changed.")

    form = sign_in("olive", login)
    assert form.url == "/orgs/acme/teams/sre/edit/"
    assert form.one("#name")["value"] == "<Pager>"
    assert form.values("[name=notification_setting][checked]") == ["notifications_disabled"]
    assert "Your change was not submitted" in form.notice
    assert writes(github) == []

    owner.submit(form, FORM)
    assert world.team("<Pager>").notification_setting == "notifications_disabled"


def test_a_new_team_comes_back_with_its_selection(owner, end_sign_in, sign_in):
    page = owner.get("new-team/")
    end_sign_in()
    typed = {"name": "Fresh", "login": ["bob"], "repo": ["api", "site"], "role": "write"}
    form = sign_in("olive", send(owner, page, FORM, **typed))
    assert form.values("[type=checkbox][checked]") == ["bob", "api", "site"]
    assert form.one("#name")["value"] == "Fresh"
    assert form.text("#role [selected]") == "Write"


def test_an_add_box_comes_back_open(owner, end_sign_in, sign_in, world):
    page = owner.get("teams/docs/repos/?name=a")
    end_sign_in()
    form = sign_in("olive", send(owner, page, ADD_BOX, repo="infra", role="triage", lasts="1d"))
    assert form.url == "/orgs/acme/teams/docs/repos/?name=a"
    assert form.values(".adder[open] :is([checked], [selected])") == ["infra", "triage", "1d"]
    owner.submit(form, ADD_BOX)
    assert own_role(world, "Docs", "infra") == "triage"


def test_pasted_text_comes_back(owner, end_sign_in, sign_in):
    page = owner.get("import/")
    end_sign_in()
    form = sign_in("olive", send(owner, page, "main form", text=GRANTS))
    assert form.one("#text").text.strip() == GRANTS


def test_a_click_on_a_row_leads_back_with_no_box_open(owner, end_sign_in, sign_in, github):
    page = owner.get("teams/docs/repos/")
    end_sign_in()
    login = send(owner, page, "[data-repo=api]", role="write")
    assert login.notice.startswith("Nothing was changed.")
    back = sign_in("olive", login)
    assert back.url == "/orgs/acme/teams/docs/repos/"
    assert not back.has(".adder[open]")
    assert writes(github) == []


def test_applying_a_preview_leads_back_to_its_form(owner, end_sign_in, sign_in):
    preview = owner.submit(owner.get("teams/sre/edit/"), FORM, name="Pager", parent="docs")
    end_sign_in()
    form = sign_in("olive", owner.apply(preview))
    assert form.one("#name")["value"] == "Pager"
    assert form.text("#parent [selected]") == "Docs"


def test_the_next_person_to_sign_in_sees_none_of_it(owner, end_sign_in, sign_in):
    page = owner.get("teams/docs/edit/")
    end_sign_in()
    login = send(owner, page, FORM, description="Private musings")
    form = sign_in("mia", login)
    assert form.has("#description")
    assert form.notice == ""
    assert "musings" not in login.html + form.html + str(dict(owner.client.session))


def test_a_form_is_filled_in_once(owner, sign_in):
    page = owner.get("teams/docs/edit/")
    SignIn.objects.all().delete()
    sign_in("olive", owner.submit(page, FORM, description="Words"))
    assert owner.get("teams/docs/edit/").one("#description")["value"] == ""


def test_a_token_is_never_kept(owner, end_sign_in):
    page = owner.get("teams/docs/edit/")
    end_sign_in()
    send(owner, page, FORM, description="Words", token="ghp_stray")
    kept = str([dict(owner.client.session), *Change.objects.values_list("origin_form")])
    assert "Words" in kept
    assert "token" not in str(owner.client.session["unsent"])
    assert "ghp_stray" not in kept


def test_a_change_that_got_part_of_the_way_is_not_called_nothing(owner, github, sign_in):
    preview = owner.submit(owner.get("teams/docs/repos/"), ADD_BOX, repo=["handbook", "infra"])
    github.fail("*", "/infra|/memberships/orgs/", status=401, times=2)
    login = owner.apply(preview)
    assert "was interrupted" in login.notice
    assert "Nothing was changed" not in login
    assert sign_in("olive", login).texts(".tally a") == ["1 done", "1 failed"]


class TestAfterSigningInInAnotherTab:
    @pytest.fixture
    def old_tab(self, owner):
        page = owner.get("teams/docs/edit/")
        del owner.client.cookies[settings.SESSION_COOKIE_NAME]
        return page

    def test_the_old_form_comes_back_ready_to_send(self, old_tab, owner, sign_in, world):
        sign_in("olive", owner.get("teams/"))
        form = owner.submit(old_tab, FORM, description="Words")
        assert "Nothing was changed" in form.notice
        assert world.team("Docs").description is None
        owner.submit(form, FORM)
        assert world.team("Docs").description == "Words"

    def test_it_is_not_kept_for_someone_else(self, old_tab, owner, sign_in):
        sign_in("mia", owner.get("teams/"))
        assert owner.submit(old_tab, FORM, description="Words").status == 403
        assert "Words" not in owner.get("teams/docs/edit/").html

    @pytest.mark.parametrize(
        "forgery", [{"headers": {"Origin": "https://other.invalid"}}, {"opened_by": "1.9000:x"}]
    )
    def test_it_is_not_kept_from_another_site(self, old_tab, owner, sign_in, forgery):
        sign_in("olive", owner.get("teams/"))
        assert owner.submit(old_tab, FORM, description="Words", **forgery).status == 403
        assert "Words" not in owner.get("teams/docs/edit/").html
