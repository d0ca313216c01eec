import os

import pytest
from playwright.sync_api import expect

from tests.support.chromium import launch_options


@pytest.fixture(scope="session")
def browser_type_launch_args(browser_type_launch_args):
    if launch_options()["executable_path"] is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("The browser tests need Chromium on PATH.")
    return browser_type_launch_args | launch_options()


@pytest.fixture(scope="session")
def browser_context_args(browser_context_args, live_server):
    viewport = {"width": 1440, "height": 900}
    return {**browser_context_args, "base_url": live_server.url, "viewport": viewport}


@pytest.fixture
def errors(page):
    """What the page logged. A test that expects an error takes it off the list."""
    logged = []
    page.on("console", lambda message: message.type == "error" and logged.append(message.text))
    page.on("pageerror", lambda error: logged.append(str(error)))
    yield logged
    assert logged == []


@pytest.fixture
def sign_in(transactional_db, page, github, errors, finished_jobs):
    """Signs someone in and opens a page of the organisation, once that has been read."""
    expect.set_options(timeout=15_000)
    page.set_default_timeout(15_000)

    def open_as(login, path="teams/"):
        base = f"/orgs/{github.world.login}/"
        page.goto(f"/login/?next={base}teams/")
        page.get_by_label("Personal access token").fill(github.token(login))
        page.get_by_role("button", name="Sign in").click()
        expect(page.locator("#status time")).to_be_visible()
        page.goto(base + path)
        return page

    yield open_as
    page.close()
