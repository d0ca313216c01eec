"""What was typed survives the browser's Back, and a sign-in that ends."""

import pytest
from django.contrib.sessions.models import Session
from playwright.sync_api import expect

from tests.support.acme import own_role, writes


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def ticked(page):
    return [box.input_value() for box in page.locator(".options :checked").all()]


def sign_in_again(page, github):
    expect(page.locator("#toasts")).to_contain_text("Nothing was changed.")
    page.get_by_label("Personal access token").fill(github.token("olive"))
    button(page, "Sign in").click()


class BackFromAPreview:
    def test_keeps_every_field_of_an_edit(self, sign_in, world):
        page = sign_in("olive", "teams/sre/edit/")
        page.get_by_label("Name", exact=True).fill("Pager")
        page.get_by_label("Description").fill("Wakes up")
        page.get_by_label("Parent team", exact=True).select_option(label="Docs")
        page.get_by_role("radio", name="Off").check()
        button(page, "Save changes").click()
        expect(page.locator("h1")).to_contain_text("renaming it to Pager")
        page.go_back()
        expect(page.get_by_label("Name", exact=True)).to_have_value("Pager")
        expect(page.get_by_label("Description")).to_have_value("Wakes up")
        expect(page.get_by_label("Parent team", exact=True)).to_have_value(
            str(world.team("Docs").id)
        )
        expect(page.get_by_role("radio", name="Off")).to_be_checked()


class TestBackWithoutScripts(BackFromAPreview):
    @pytest.fixture
    def context(self, new_context):
        return new_context(java_script_enabled=False)

    @pytest.fixture(autouse=True)
    def read_at_once(self, inline_jobs):
        """Nothing polls for the end of the first read."""


class TestBack(BackFromAPreview):
    def test_keeps_ticks_found_by_searching_even_after_an_error(self, sign_in, errors):
        page = sign_in("olive", "new-team/")
        page.get_by_label("Name", exact=True).fill("Docs")
        page.get_by_label("Search repositories").fill("runb")
        expect(page.locator("[name=repo]")).to_have_count(1)
        page.get_by_role("checkbox", name="runbooks").check()
        page.get_by_role("checkbox", name="dee").check()
        button(page, "Create team").click()
        expect(page.locator("#name-error")).to_be_visible()
        assert "422" in errors.pop()
        for name in ("Fresh", "Fresher"):
            page.get_by_label("Name", exact=True).fill(name)
            button(page, "Create team").click()
            expect(page.locator("h1")).to_have_text(f"Create {name}")
            page.go_back()
            expect(page.get_by_label("Name", exact=True)).to_have_value(name)
            assert ticked(page) == ["dee", "runbooks"]


@pytest.mark.parametrize("ending", ["session", "token"])
def test_an_add_box_is_as_it_was_after_signing_in_again(sign_in, github, world, ending):
    page = sign_in("olive", "teams/docs/repos/")
    page.locator("#add").click()
    page.get_by_role("checkbox", name="runbooks").check()
    page.get_by_role("combobox", name="Role", exact=True).select_option("write")
    if ending == "session":
        Session.objects.all().delete()
    else:
        github.fail("*", "/runbooks|/memberships/orgs/", status=401, times=2)
    button(page, "Grant").click()
    sign_in_again(page, github)
    expect(page.get_by_role("checkbox", name="runbooks")).to_be_checked()
    assert writes(github) == []
    button(page, "Grant").click()
    expect(page.locator("[data-repo=runbooks] .own")).to_have_text("Write")


def test_searching_after_the_sign_in_ended_does_not_leave_the_form(sign_in, github):
    page = sign_in("olive", "new-team/")
    page.get_by_label("Name", exact=True).fill("Fresh")
    page.context.clear_cookies()
    page.get_by_label("Search people").fill("bob")
    expect(page.locator("#toasts")).to_contain_text("Your session has expired")
    button(page, "Create team").click()
    sign_in_again(page, github)
    expect(page.get_by_label("Name", exact=True)).to_have_value("Fresh")
    expect(page.get_by_label("Search people")).to_have_value("bob")


def test_a_tick_keeps_its_repository_when_a_later_search_shows_a_namesake(sign_in, world):
    page = sign_in("olive", "teams/docs/repos/")
    page.locator("#add").click()
    page.get_by_role("checkbox", name="handbook").check()
    first, second = world.repo("handbook"), world.repo("infra")
    first.name, second.name = "manual", "handbook"
    with page.context.new_page() as other_tab:
        other_tab.goto("/orgs/acme/repos/")
        button(other_tab, "Refresh").click()
        expect(other_tab.get_by_role("link", name="manual")).to_be_visible()
    page.get_by_label("Search repositories").fill("handb")
    expect(page.locator("[name=repo][type=checkbox]")).to_have_count(1)
    button(page, "Grant").click()
    expect(page.locator("#toasts")).to_contain_text("Gave Docs read on manual")
    assert own_role(world, "Docs", "handbook") is None
