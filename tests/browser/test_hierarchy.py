import re

import pytest
from playwright.sync_api import expect

from dashboard.demo.orgfile import world_from_dict
from dashboard.views.chart import page as chart
from dashboard.views.teams import tree
from tests.benchmarks.organizations import kubernetes
from tests.support.actions import measure

WIDER_BY = "frame => frame.scrollWidth - frame.clientWidth"
# The teams that are laid out on paper, and the lowest and rightmost edge among them.
ON_PAPER = """selector => {
  const boxes = [...document.querySelectorAll(selector)].filter((a) => a.checkVisibility());
  const edge = (side) => Math.max(...boxes.map((a) => a.getBoundingClientRect()[side]));
  const { scrollHeight } = document.documentElement;
  return [new Set(boxes.map((a) => a.href)).size, edge("bottom") <= scrollHeight, edge("right")];
}"""


def test_the_chart_fits_zooms_pans_folds_and_finds(sign_in):
    page = sign_in("olive", "chart/")
    page.set_viewport_size({"width": 500, "height": 700})
    frame, on_call = page.locator(".chart-frame"), page.get_by_role("link", name="On-call")
    expect(page.locator(".chart")).to_have_css("zoom", re.compile(r"^0\."))
    assert frame.evaluate(WIDER_BY) == 0
    for _ in range(4):
        page.get_by_role("button", name="Zoom in").click()
    assert frame.evaluate(WIDER_BY) > 200
    frame.evaluate("frame => frame.scrollTo(0, 0)")
    box = measure(page.locator(".counts").first)
    page.mouse.move(box["x"] + 100, box["y"] + 5)
    page.mouse.down()
    page.mouse.move(box["x"], box["y"] + 5, steps=4)
    page.mouse.up()
    assert frame.evaluate("frame => frame.scrollLeft") > 50
    page.get_by_role("button", name="Fit").click()
    assert frame.evaluate(WIDER_BY) == 0

    page.get_by_role("button", name="Teams under Platform").click()
    expect(on_call).to_be_hidden()
    page.get_by_label("Find a team").fill("call")
    expect(page.locator(".found.current")).to_contain_text("On-call")
    expect(on_call).to_be_in_viewport()


@pytest.mark.parametrize(
    ("path", "teams"),
    [("chart/", ".team > a:first-child"), ("teams/", ".tree a"), ("grid/", "tbody th a")],
)
def test_all_of_it_is_printed_though_a_page_shows_part(github, sign_in, monkeypatch, path, teams):
    monkeypatch.setattr(tree, "TEAMS_PER_PAGE", 100)
    monkeypatch.setattr(chart, "TEAMS_PER_PAGE", 100)
    world = github.world = world_from_dict(kubernetes().described)
    page = sign_in(world.users[min(world.owners)].login, path)
    total = len(world.teams)
    if path == "grid/":
        total = int(page.get_by_label("Teams", exact=True).inner_text().split("of ")[1].split()[0])
    page.set_viewport_size({"width": 980, "height": 700})
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    count, reachable, right = page.evaluate(ON_PAPER, teams)
    assert (count, reachable) == (total, True)
    assert right <= 980
