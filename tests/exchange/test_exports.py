import csv
import io
import json

import pytest
from openpyxl import load_workbook

from dashboard.demo.orgfile import load_org_file
from dashboard.demo.world import OrganizationRole
from dashboard.org.roles import built_in_role
from tests.exchange.files import exported
from tests.support.reference import reference_path


def download(visitor, name):
    response = visitor.client.get(f"{visitor.base}export/{name}")
    assert response.streaming
    return response.getvalue()


def lines(visitor, name):
    return download(visitor, name).decode().splitlines()


def test_grants_tell_direct_from_inherited_from_unknown(owner):
    assert lines(owner, "grants.csv?under=platform") == [
        "team,repo,role,own,via",
        "on-call,api,write,none,platform",
        "on-call,infra,admin,none,platform",
        "on-call,runbooks,maintain,none,sre",
        "platform,api,write,write,",
        "platform,infra,admin,admin,",
        "sre,api,write,none,platform",
        "sre,infra,admin,unknown,platform",
        "sre,runbooks,maintain,maintain,",
    ]


def test_access_to_every_repository_is_one_row(world, owner):
    world.organization_roles[1] = OrganizationRole(
        1, "security_manager", "read", {world.team("Skunkworks").id}
    )
    assert lines(owner, "access.csv?name=site") == [
        "login,repo,role,via",
        "*,*,none,base permission",
        "Ann,site,write,docs",
        "dee,*,read,security_manager",
        "dee,site,admin,skunkworks",
        "mia,site,write,docs",
        "olive,*,admin,owner",
    ]
    assert lines(owner, "grants.csv?team=skunkworks")[1:] == [
        "skunkworks,*,read,none,security_manager",
        "skunkworks,site,admin,admin,",
    ]


def test_a_base_permission_that_cannot_be_seen_is_unknown_and_not_none(world):
    assert (
        exported(world, "access", login="max").decode().splitlines()[1]
        == "*,*,unknown,base permission"
    )


def test_custom_roles_and_archived_repositories_are_exported_as_they_are(world):
    world.custom_roles["Release manager"] = "write"
    world.team("Docs").repos[world.repo("attic").id] = "Release manager"
    assert (
        "docs,attic,Release manager,Release manager,"
        in exported(world, "grants").decode().splitlines()
    )


def test_each_format_holds_the_same_rows(world, owner):
    world.team("Docs").description = 'Wörds, "quoted"\nand more'
    rows = list(csv.DictReader(io.StringIO(download(owner, "teams.csv").decode())))
    assert rows[0]["description"] == world.team("Docs").description
    assert json.loads(download(owner, "teams.json")) == rows
    header, *cells = load_workbook(io.BytesIO(download(owner, "teams.xlsx"))).active.values
    assert [dict(zip(header, (value or "" for value in row), strict=True)) for row in cells] == rows


def test_an_empty_export_is_still_a_valid_file(owner):
    assert json.loads(download(owner, "grants.json?name=nothing")) == []


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1"])
def test_a_formula_stays_text(world, text):
    world.team("Docs").description = text
    assert list(csv.reader(exported(world, "teams").decode().splitlines()))[1][4] == f"'{text}"
    cell = load_workbook(io.BytesIO(exported(world, "teams", "xlsx"))).active["E2"]
    assert (cell.value, cell.data_type) == (text, "s")


def test_part_of_a_sync_is_never_exported(world, github, owner):
    github.quirks.graphql_broken_team_ids = frozenset([world.team("Docs").id])
    github.fail("GET", f"/team/{world.team('Docs').id}/", status=403, times=None)
    page = owner.get("export/members.csv")
    assert page.status == 503
    assert "The members of Docs are not loaded" in page


@pytest.mark.parametrize("name", ["kubernetes", "knative", "etcd-io"])
def test_real_organizations_export_exactly_what_their_files_hold(name):
    path = reference_path(f"orgs/{name}.json")
    source, world = json.loads(path.read_text()), load_org_file(path)
    teams, members, grants = (
        json.loads(exported(world, kind, "json", source["owners"][0]))
        for kind in ("teams", "members", "grants")
    )
    names = {row["team"]: row["name"] for row in teams}
    owners = {login.lower() for login in source["owners"]}

    assert sorted(
        (r["name"], names.get(r["parent"], ""), r["privacy"], r["description"]) for r in teams
    ) == sorted(
        (t["name"], t["parent"] or "", t["privacy"], t["description"]) for t in source["teams"]
    )
    assert sorted((names[r["team"]], r["login"].lower(), r["role"]) for r in members) == sorted(
        (team["name"], login.lower(), "maintainer" if login.lower() in owners else role)
        for team in source["teams"]
        for role in ("maintainer", "member")
        for login in team[f"{role}s"]
    )
    own = {(names[r["team"]], r["repo"]): r for r in grants if r["own"] != "none"}
    in_file = {
        (t["name"], repo): built_in_role(role)
        for t in source["teams"]
        for repo, role in t["repos"].items()
    }
    assert own.keys() == in_file.keys()
    for key, row in own.items():
        if row["own"] == "unknown":
            assert row["via"]
            assert in_file[key].strength <= built_in_role(row["role"]).strength
        else:
            assert row["own"] == in_file[key].name


def test_a_repositorys_page_exports_the_teams_that_its_search_box_found(owner):
    assert lines(owner, "grants.csv?repo=api&name=sre")[1:] == ["sre,api,write,none,platform"]
