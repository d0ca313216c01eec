import pytest
from django.http import QueryDict

from dashboard.demo.world import OrganizationRole
from dashboard.forms.filters import parse_filters
from dashboard.views.grid import pagination
from tests.support.acme import own_role
from tests.support.orgs import synced_org


def drawn(page):
    """The grid as text: lower case for inherited, a dot for empty."""

    def letter(cell):
        mark = cell.select_one(".mark")
        own = mark and not {"inherited", "locked"} & set(mark["class"])
        return "." if not mark else mark.text if own else mark.text.lower()

    rows = {
        row.th.a["title"]: "".join(map(letter, row.select("td")))
        for row in page.soup.select("tbody tr")
    }
    return page.values("thead a", "title"), rows


def key(world, team, repo):
    return f"{world.team(team).id}:r{world.repo(repo).id}"


def test_teams_run_in_tree_order_and_grants_cluster(owner):
    assert drawn(owner.get("grid/")) == (
        ["api", "attic", "site", "infra", "runbooks"],
        {
            "Docs": "RRW..",
            "Platform": "W..A.",
            "SRE": "w..aM",
            "On-call": "w..am",
            "Skunkworks": "..A..",
        },
    )
    assert drawn(owner.get("grid/?source=own&under=sre")) == (["runbooks"], {"SRE": "M"})


@pytest.mark.parametrize(
    ("query", "columns", "teams"),
    [
        ("under=sre", ["api", "infra", "runbooks"], ["SRE", "On-call"]),
        ("name=RUN", ["runbooks"], ["SRE", "On-call"]),
        ("role=read", ["api", "attic"], ["Docs"]),
        ("source=own&under=sre", ["runbooks"], ["SRE"]),
        ("visibility=public", ["site"], ["Docs", "Skunkworks"]),
        ("archived=yes", ["attic"], ["Docs"]),
        ("all=1&name=hand&under=sre", ["handbook"], ["SRE", "On-call"]),
    ],
)
def test_filters_narrow_rows_and_columns(query, columns, teams):
    org, params = synced_org(), QueryDict(query)
    page = pagination.GridPage(org, parse_filters(org, params), params, projects=False)
    assert [column.name for column in page.columns] == columns
    assert [row.team.name for row in page.rows] == teams


def test_the_grid_is_paginated_both_ways(owner, monkeypatch):
    monkeypatch.setattr(pagination, "TEAMS_PER_PAGE", 2)
    monkeypatch.setattr(pagination, "COLUMNS_PER_PAGE", 2)
    assert drawn(owner.get("grid/?page=2&columns=2")) == (
        ["runbooks"],
        {"SRE": "M", "On-call": "m"},
    )


def test_a_filter_by_a_team_that_is_gone_is_not_ignored(owner):
    assert owner.get("grid/?under=gone").status == 404


def test_projects_have_a_grid_of_their_own_that_can_be_edited(owner, world):
    page = owner.get("grid/?mode=projects&all=1")
    assert drawn(page)[1]["Platform"] == "✓."
    cell = f"{world.team('Docs').id}:{page.values('thead [data-key]', 'data-key')[1]}"
    owner.submit(owner.post("grid/editor/", cell=cell), "form", role="write")
    assert world.team("Docs").projects == {world.project("Launch").id: "write"}


def test_a_team_that_was_not_loaded_is_not_drawn_as_empty(world, github, owner):
    github.quirks.graphql_broken_team_ids = frozenset([world.team("Docs").id])
    github.fail("GET", f"/team/{world.team('Docs').id}/", times=None)
    assert drawn(owner.get("grid/"))[1]["Docs"] == "????"


def test_an_organization_role_is_locked_and_skipped_in_bulk(world, owner):
    world.organization_roles[1] = OrganizationRole(
        1, "security_manager", "read", {world.team("Docs").id}
    )
    page = owner.get("grid/")
    assert (
        page.values("td:has(.locked)", "title")[0]
        == "read, from the organization role security_manager"
    )

    cells = [key(world, team, "handbook") for team in ("Docs", "SRE")]
    preview = owner.post("grid/", cell=cells, role="write")
    assert "so bulk changes skip it" in preview
    owner.apply(preview)
    assert [own_role(world, team, "handbook") for team in ("Docs", "SRE")] == [None, "write"]


def test_columns_can_run_from_a_to_z_across_pages(owner, monkeypatch):
    assert drawn(owner.get("grid/?order=name"))[0] == ["api", "attic", "infra", "runbooks", "site"]
    monkeypatch.setattr(pagination, "COLUMNS_PER_PAGE", 2)
    assert drawn(owner.get("grid/?order=name&all=1&columns=2"))[0] == ["handbook", "infra"]


def test_every_page_of_the_grid_is_printed_without_empty_rows_or_columns(owner, monkeypatch):
    monkeypatch.setattr(pagination, "PRINT_PAGE_SIZE", (3, 3))
    printed = owner.get("grid/?all=1&order=name&page=2", headers={"For-Printing": "true"})
    assert printed.texts("thead") == [
        "Team api attic archived infra",
        "Team runbooks site",
        "Team api infra runbooks",
        "Team site",
    ]
