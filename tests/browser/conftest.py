import os

import pytest
from django.contrib.staticfiles.handlers import StaticFilesHandler
from playwright.sync_api import expect

from dashboard.services import background
from tests.support.chromium import launch_options
from tests.support.visitor import Visitor

CANCELLED = ("htmx:afterRequest", "htmx:sendAbort")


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


@pytest.fixture(autouse=True)
def cached_static_files(monkeypatch):
    """Lets the browser keep them, as `serve` does. It would recheck a recently changed file."""
    serve = StaticFilesHandler.serve

    def serve_cached(handler, request):
        response = serve(handler, request)
        response["Cache-Control"] = "max-age=3600"
        return response

    monkeypatch.setattr(StaticFilesHandler, "serve", serve_cached)


@pytest.fixture(scope="session")
def shared_context(browser, browser_context_args):
    """A context for each test would mean a new window, and every stylesheet fetched again."""
    context = browser.new_context(**browser_context_args)
    context.new_page()
    yield context
    context.close()


@pytest.fixture
def context(shared_context):
    yield shared_context
    for page in shared_context.pages[1:]:
        page.close()
    shared_context.clear_cookies()


@pytest.fixture
def errors(page):
    """What the page logged. A test that expects an error takes it off the list."""
    logged = []
    page.on("console", lambda message: message.type == "error" and logged.append(message.text))
    page.on("pageerror", lambda error: logged.append(str(error)))
    yield logged
    # htmx logs these two when a click cancels an update that is on its way.
    assert [line for line in logged if not line.startswith(CANCELLED)] == []


@pytest.fixture
def sign_in(transactional_db, live_server, page, github, errors, finished_jobs):
    """Signs someone in and opens a page of the organization, once that has been read."""
    expect.set_options(timeout=15_000)
    page.set_default_timeout(15_000)

    def open_as(login, path="teams/"):
        visitor = Visitor(github, login)
        visitor.get("status/")
        background.wait_for_jobs(30)
        cookies = visitor.client.cookies.items()
        page.context.add_cookies(
            [{"name": name, "value": c.value, "url": live_server.url} for name, c in cookies]
        )
        page.goto(visitor.base + path)
        return page

    yield open_as
    page.close()
