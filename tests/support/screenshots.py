"""Drives the demo to the screens that the README shows."""

from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.support.chromium import launch_options
from tests.support.processes import running

IMAGES = Path(__file__).parents[2] / "docs" / "images"


def save(page, name):
    page.get_by_text("Loading more data").wait_for(state="hidden")
    page.screenshot(path=IMAGES / f"{name}.png")


if __name__ == "__main__":
    with running("demo") as demo, sync_playwright() as playwright:
        browser = playwright.chromium.launch(**launch_options())
        page = browser.new_page(base_url=demo.url, viewport={"width": 1400, "height": 820})
        page.goto("/login/")
        page.get_by_role("button", name="Sign in as an owner").click()
        page.wait_for_selector("#status time")

        page.goto("/orgs/larkspur/teams/sre/repos/")
        save(page, "tree")

        page.goto("/orgs/larkspur/grid/?under=engineering")
        save(page, "grid")

        page.goto("/orgs/larkspur/teams/platform/repos/")
        page.get_by_role("button", name="Remove observability").click()
        page.wait_for_selector("dialog[open]")
        save(page, "preview")

        page.goto("/orgs/larkspur/requests/")
        page.get_by_role("link", name="requests write access to search").first.click()
        page.get_by_role("button", name="Approve").wait_for()
        save(page, "request")

        page.goto("/orgs/larkspur/history/")
        save(page, "history")
