"""The first screen, in Chromium."""

from playwright.sync_api import sync_playwright

from tests.benchmarks import organizations
from tests.benchmarks.combinations import Combination
from tests.benchmarks.rig import served
from tests.benchmarks.simulator import simulated
from tests.support.chromium import launch_options

NOTE_WHEN_THE_TREE_APPEARS = """
new MutationObserver(() => {
  if (document.querySelector(".tree li")) window.treeAt ??= Date.now();
}).observe(document, {childList: true, subtree: true});
"""


def run(_combinations):
    """From pressing Sign in to seeing the tree of kubernetes, as an owner."""
    with (
        simulated(organizations.kubernetes(), Combination(), delays=True) as github,
        served(github) as server,
        sync_playwright() as playwright,
    ):
        page = playwright.chromium.launch(**launch_options()).new_page()
        sizes = {}
        page.on(
            "response", lambda r: sizes.update({r.url: int(r.headers.get("content-length", 0))})
        )
        page.goto(f"{server.url}login/?next=/orgs/{github.org}/teams/")
        page.fill("#token", github.token())
        page.add_init_script(NOTE_WHEN_THE_TREE_APPEARS)
        pressed_at = page.evaluate(
            "() => { document.querySelector('main form').requestSubmit(); return Date.now() }"
        )
        page.wait_for_selector(".tree li")
        print(f"Tree on screen: {(page.evaluate('window.treeAt') - pressed_at) / 1000:.2f} s")
        page.wait_for_selector("#status time")
        page.goto(f"{server.url}orgs/{github.org}/grid/")
        sent = sum(size for url, size in sizes.items() if url.endswith((".css", ".js")))
        print(f"Compressed CSS and scripts, the grid's included: {sent / 1000:.0f} kB")
