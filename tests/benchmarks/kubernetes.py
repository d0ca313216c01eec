"""The first read, the first screen and each page, on the real structure of kubernetes."""

import json

from github import Auth, Github
from playwright.sync_api import sync_playwright

from tests.benchmarks.rig import ROUND_TRIP, User, served, simulated, timed
from tests.benchmarks.scale import pages
from tests.support.chromium import launch_options
from tests.support.reference import reference_path

NOTE_WHEN_THE_TREE_APPEARS = """
new MutationObserver(() => {
  if (document.querySelector(".tree li")) window.treeAt ??= Date.now();
}).observe(document, {childList: true, subtree: true});
"""


def baseline(github):
    """The script that an owner would write, with PyGithub's own throttle off."""
    client = Github(
        base_url=f"{github.url}/api/v3",
        auth=Auth.Token(github.token()),
        per_page=100,
        seconds_between_requests=0,
    )
    org = client.get_organization(github.login)
    list(org.get_members()), list(org.get_repos())
    for team in org.get_teams():
        list(team.get_members()), list(team.get_members(role="maintainer")), list(team.get_repos())


def first_screen(server, github):
    """Seconds from pressing Sign in to seeing the tree, and the kB of CSS and scripts sent."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(**launch_options()).new_page()
        sizes = {}
        page.on(
            "response", lambda r: sizes.update({r.url: int(r.headers.get("content-length", 0))})
        )
        page.goto(f"{server.url}login/?next=/orgs/{github.login}/teams/")
        page.fill("#token", github.token(github.owners[1]))
        page.add_init_script(NOTE_WHEN_THE_TREE_APPEARS)
        pressed_at = page.evaluate(
            "() => { document.querySelector('main form').requestSubmit(); return Date.now() }"
        )
        page.wait_for_selector(".tree li")
        seconds = (page.evaluate("window.treeAt") - pressed_at) / 1000
        page.wait_for_selector("#status time")
        page.goto(f"{server.url}orgs/{github.login}/grid/")
        return seconds, sum(
            size for url, size in sizes.items() if url.endswith((".css", ".js"))
        ) / 1000


def run():
    described = json.loads(reference_path("orgs/kubernetes.json").read_text())
    with simulated(described) as github, served(github) as server:
        baseline_seconds, _ = timed(lambda: baseline(github))
        baseline_calls = len(github.take_calls())
        print(f"PyGithub: {baseline_calls} requests, {baseline_seconds:.1f} s")

        user = User(server, github)
        github.take_calls()
        seconds, _ = timed(user.wait_for_read)
        calls = len(github.take_calls())
        print(f"First read: {calls} requests ({baseline_calls / calls:.1f} times fewer), ", end="")
        print(f"{seconds:.2f} s ({baseline_seconds / seconds:.1f} times quicker)")

        for path in pages("release-managers", "kubernetes", described["members"][0], "release"):
            print(
                "  {:38} first {:4.0f} ms, then {:4.0f} ms {:5.0f} kB".format(
                    path, *user.time_page(path)
                )
            )
        print(f"GitHub calls made by those pages: {len(github.take_calls())}")

        user.post("refresh/")
        user.wait_for_read()
        reads = [
            (status, is_list)
            for method, _, status, is_list in github.take_calls()
            if method == "GET"
        ]
        unchanged = [status for status, _ in reads].count(304)
        print(f"Refresh: {unchanged} of {len(reads)} REST reads answered 304")

    with simulated(described) as github, served(github) as server:
        seconds, kilobytes = first_screen(server, github)
        print(f"Tree on screen: {seconds:.2f} s ({seconds / ROUND_TRIP:.1f} round trips)")
        print(f"Compressed CSS and scripts, the grid's included: {kilobytes:.0f} kB")
