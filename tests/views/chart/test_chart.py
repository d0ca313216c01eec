from itertools import combinations
from xml.etree import ElementTree

from dashboard.demo.orgfile import load_org_file
from dashboard.views.chart import page
from dashboard.views.chart.layout import CHIP_HEIGHT, NODE_HEIGHT, lay_out
from tests.support.random_org import read_as
from tests.support.reference import reference_path


def test_nodes_are_linked_and_counted(owner):
    page = owner.get("chart/")
    assert page.text(".chart a[href='/orgs/acme/teams/platform/']") == "Platform 3 people · 2 repos"
    assert "2 teams with no parent or child" in page


def test_one_subtree_can_be_drawn_alone(owner):
    assert owner.get("chart/?under=sre").texts(".chart text[font-weight]") == ["SRE", "On-call"]


def test_the_download_is_well_formed_whatever_teams_are_called(world, owner):
    world.add_team('<script>&"\x0b')
    response = owner.get("chart.svg").response
    assert response["Content-Disposition"] == 'attachment; filename="acme-teams.svg"'
    drawing = ElementTree.fromstring(response.content)
    assert '<script>&"' in list(drawing.itertext())
    assert all(
        link.get("href").startswith("http://testserver/") for link in drawing.findall(".//{*}a")
    )


def test_a_large_chart_is_cut_on_the_page_and_whole_in_the_download(owner, monkeypatch):
    monkeypatch.setattr(page, "TEAMS_PER_PAGE", 2)
    assert owner.get("chart/").texts(".chart .more") == ["+1 more"]
    assert "Docs" in owner.get("chart/?page=2").text(".chart")
    assert "On-call" in owner.get("chart.svg").html


def test_kubernetes_fits_a_wide_screen_with_nothing_overlapping(github):
    world = github.world = load_org_file(reference_path("orgs/kubernetes.json"))
    org = read_as(github, world.users[min(world.owners)].login)
    drawn = lay_out(org, org.children(None), len(org.teams))
    boxes = [(n.x, n.x + n.width, n.y, n.y + NODE_HEIGHT) for n in drawn.nodes]
    boxes += [(n.x, n.x + n.width, n.y, n.y + CHIP_HEIGHT) for n in drawn.chips]
    assert len(boxes) == 284
    assert drawn.width < 1400
    assert not any(
        a[0] < b[1] and b[0] < a[1] and a[2] < b[3] and b[2] < a[3]
        for a, b in combinations(boxes, 2)
    )
