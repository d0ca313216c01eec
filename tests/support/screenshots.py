"""Drives the demo to the screens that the README shows."""

from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.support.chromium import launch_options
from tests.support.processes import running

IMAGES = Path(__file__).parents[2] / "docs" / "images"

if __name__ == "__main__":
    with running("demo") as demo, sync_playwright() as playwright:
        browser = playwright.chromium.launch(**launch_options())
        page = browser.new_page(base_url=demo.url, viewport={"width": 1400, "height": 820})
        page.goto("/login/")
        page.get_by_role("button", name="Sign in as an owner").click()
        page.wait_for_selector("#status time")

        page.goto("/orgs/larkspur/teams/sre/repos/")
        page.screenshot(path=IMAGES / "tree.png")

        page.goto("/orgs/larkspur/grid/?under=engineering")
        page.screenshot(path=IMAGES / "grid.png")

        page.goto("/orgs/larkspur/teams/platform/repos/")
        page.get_by_role("button", name="Remove observability").click()
        page.wait_for_selector("dialog[open]")
        page.screenshot(path=IMAGES / "preview.png")

        page.goto("/orgs/larkspur/requests/")
        page.get_by_role("link", name="asks for write on search").click()
        page.get_by_role("button", name="Approve").wait_for()
        page.screenshot(path=IMAGES / "request.png")

        page.goto("/orgs/larkspur/history/")
        page.screenshot(path=IMAGES / "history.png")
