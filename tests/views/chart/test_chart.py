from itertools import combinations
from xml.etree import ElementTree

from dashboard.demo.orgfile import world_from_dict
from dashboard.org.model import Settings, Team
from dashboard.views.chart import cards, page
from dashboard.views.chart.svg_layout import NODE_HEIGHT, lay_out_chart, measure_chart
from tests.benchmarks.organizations import kubernetes
from tests.support.random_org import read_as

NAMES = ".chart .team > a:first-child"


def test_a_team_has_its_counts_and_its_maintainers(owner):
    chart = owner.get("chart/")
    assert chart.texts(".branches .team")[0] == "Platform 3 people · 2 repos"
    assert "Docs 2 people · 3 repos mia" in chart.texts(".lone .team")
    assert "2 teams with no parent or child" in chart


def test_one_subtree_can_be_drawn_alone(owner):
    assert owner.get("chart/?under=sre").texts(NAMES) == ["SRE", "On-call"]


def test_lone_teams_go_under_the_longest_prefix_that_they_share():
    names = "sig-apps-bugs sig-apps-leads sig-auth sig-cli DNS dns-admins dnssec web_a web_b 開発"
    teams = [Team(key, "", "", Settings(name)) for key, name in enumerate(names.split())]
    assert [(g.heading, [t.name for t in g.teams]) for g in cards.group_by_prefix(teams)] == [
        ("DNS", ["DNS", "dns-admins"]),
        ("sig", ["sig-auth", "sig-cli"]),
        ("sig-apps", ["sig-apps-bugs", "sig-apps-leads"]),
        ("web", ["web_a", "web_b"]),
        ("Other teams", ["dnssec", "開発"]),
    ]


def test_a_team_is_found_by_its_name_or_its_maintainer_on_whichever_sheet(owner, monkeypatch):
    monkeypatch.setattr(page, "TEAMS_PER_PAGE", 3)
    assert owner.get("chart/?q=call").texts(".found > a") == ["On-call"]
    assert owner.get("chart/?q=mia").texts(".found > a") == ["Docs"]
    assert owner.get("chart/?q=nobody").text("#found") == "0 teams found."


def test_a_name_stays_text_on_the_page_and_in_the_download(world, owner):
    world.add_team('<script>&"\x0b')
    assert '<script>&"' in owner.get("chart/").texts(NAMES)
    response = owner.get("chart.svg").response
    assert response["Content-Disposition"] == 'attachment; filename="acme-teams.svg"'
    drawing = ElementTree.fromstring(response.content)
    assert '<script>&"' in list(drawing.itertext())
    assert all(
        link.get("href").startswith("http://testserver/") for link in drawing.findall(".//{*}a")
    )


def test_a_large_chart_is_cut_on_the_page_and_whole_on_paper_and_in_the_file(owner, monkeypatch):
    monkeypatch.setattr(page, "TEAMS_PER_PAGE", 2)
    assert owner.get("chart/").texts(".chart .more") == ["+1 more"]
    assert "Docs" in owner.get("chart/?page=2").text(".chart")
    assert "On-call" in owner.get("chart.svg").html
    assert len(owner.get("chart/", headers={"For-Printing": "true"}).texts(NAMES)) == 5


def test_the_file_of_kubernetes_fits_a_wide_screen_with_nothing_overlapping(github):
    world = github.world = world_from_dict(kubernetes().described)
    org = read_as(github, world.users[min(world.owners)].login)
    drawn = lay_out_chart(org, org.children(None))
    boxes = [(n.x, n.x + n.width, n.y, n.y + NODE_HEIGHT) for n in drawn]
    assert len(boxes) == 284
    assert measure_chart(drawn)[0] < 1400
    assert not any(
        a[0] < b[1] and b[0] < a[1] and a[2] < b[3] and b[2] < a[3]
        for a, b in combinations(boxes, 2)
    )
