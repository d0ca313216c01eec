"""The headings and layouts that people bring."""

import pytest

from dashboard.demo.world import SimRepo
from tests.exchange.files import workbook

MATRIX = [["Team", "api", "handbook", "site"], ["docs", "Write", None, "none"], ["sre", "", "read"]]
MATRIX_PLAN = ["Give Docs write on api", "Give SRE read on handbook", "Remove Docs from site"]


def delimited(rows, delimiter=","):
    return "\n".join(delimiter.join(cell or "" for cell in row) for row in rows)


@pytest.mark.parametrize(
    "header",
    [
        "Team,Repository,Permission Level",
        "GitHub team,Repository URL,Access",
        "teamSlug,repoName,role_name",
        "Team Name:,GitHub repo,Access level*",
        "Teams,Repositories,Permissions",
    ],
)
def test_grants_are_read_under_natural_headings(planned, header):
    assert planned(f"{header}\ndocs,api,write") == ["Give Docs write on api"]


@pytest.mark.parametrize(
    "heading", ["GitHub username", "GitHub handle", "User name", "GitHub", "Profile URL", "Members"]
)
def test_members_are_read_under_natural_headings(planned, heading):
    assert planned(f"Team,{heading},Team role\ndocs,bob,member") == ["Add bob to Docs"]


def test_a_github_login_counts_before_a_real_name(planned, noted):
    table = "Team,Member,GitHub handle,Role\ndocs,Max,bob,member"
    assert planned(table) == ["Add bob to Docs"]
    assert 'and not "Member"' in noted(table)


def test_a_loosely_headed_column_does_not_displace_a_plain_one(planned):
    table = "team,repo,Access,role,GitHub username\ndocs,api,by request,write,mia"
    assert planned(table) == ["Give Docs write on api"]


@pytest.mark.parametrize(
    "content",
    [
        "team,login\ndocs,mia\ndocs,bob",
        "team,login\ngithub-team,mia\ndocs,bob",
        '[{"team": "docs", "login": "mia"}, {"team": "docs", "login": "bob"}]',
        workbook([["Team", "Username", "Desk"], ["docs", "mia", 4], ["docs", "bob"]]),
    ],
    ids=["csv", "a team named like a heading", "json", "xlsx"],
)
def test_no_role_column_adds_members_and_demotes_nobody(world, planned, content):
    world.add_team("github-team").members[world.user("mia").id] = "maintainer"
    assert planned(content) == ["Add bob to Docs"]


@pytest.mark.parametrize(
    "content",
    [
        delimited(MATRIX),
        delimited([["Team", "access review"], [], *MATRIX, MATRIX[0]], ";"),
        delimited(MATRIX, "\t").replace("Team", ""),
        delimited(MATRIX).replace("Team", "Team \\ Repository"),
        "repo,docs,sre\napi,write,\nhandbook,,read\nsite,none,",
        "api,site,team,handbook,Notes\nwrite,none,docs,,ask Mia\n,,sre,read,",
        workbook([["Notes"]], [["Review"], *([None, *row] for row in MATRIX)]),
    ],
    ids=["csv", "title", "empty corner", "split corner", "teams across", "remarks", "xlsx"],
)
def test_a_matrix_sets_its_filled_cells_and_no_others(planned, content):
    assert planned(content) == MATRIX_PLAN


def test_a_matrix_column_of_remarks_is_pointed_out(noted):
    assert "have no roles: Notes." in noted("team,api,Notes\ndocs,write,ask Mia")


def test_a_wide_matrix_is_read_to_its_last_column(world, planned):
    world.repos |= {n: SimRepo(n, f"repo{n}") for n in range(1, 301)}
    rows = [["team", *(f"repo{n}" for n in range(1, 301))], ["docs", *[None] * 299, "read"]]
    assert planned(workbook(rows)) == ["Give Docs read on repo300"]


@pytest.mark.parametrize("name", ["access", "users", "repos"])
def test_a_matrix_can_have_a_repository_named_like_a_heading(world, planned, name):
    world.repos[1] = SimRepo(1, name)
    assert planned(f"team,{name},api\ndocs,read,read") == [f"Give Docs read on {name}"]


def test_an_unlabelled_matrix_that_reads_both_ways_is_refused(world, refused):
    world.add_team("api")
    world.repos[1] = SimRepo(1, "docs")
    assert "Name the first column team or repo" in refused(",api\ndocs,admin")


def test_a_bad_name_in_a_matrix_is_said_once(refused):
    assert refused("team,apy\ndocs,read\nsre,read") == (
        "Row 2, column B: there is no repository apy that you can see. Did you mean api?"
    )


def test_a_second_sheet_that_may_be_a_table_is_pointed_out(planned, noted):
    content = workbook([["team", "repo", "role"], ["docs", "api", "write"]], MATRIX)
    assert planned(content) == ["Give Docs write on api"]
    assert "Only the sheet Sheet1 is imported, and not Sheet2." in noted(content)


@pytest.mark.parametrize(
    ("table", "problem"),
    [
        ("team,login,rôle\ndocs,bob,none", 'Row 2: column "rôle" contains none'),
        ("team,login,Action\ndocs,bob,Remove", 'column "Action" contains Remove'),
        ("team,login\ndocs,bob,maintainer", "column C contains maintainer"),
        ("team,login,role\ndocs,bob,", "the role is empty"),
        ("team,repo\ndocs,api", "No header row"),
        ("time,team,repo,login,edit\nnow,docs,api,bob,added", "No header row"),
        ("team,repo,Access,Permission level\ndocs,api,read,write", "two role columns"),
        ('// Grants\n[{"team": "docs"}]', "Line 1: this is not valid JSON"),
        ("team,api\ndocs,x", "Row 2, column B: x is not a role"),
        ("team,api\ndocs,read,write", "Row 2, column C: the repository is empty"),
        ("team,api,API\ndocs,read,write", "but read in row 2, column B"),
    ],
)
def test_a_table_that_leaves_room_for_doubt_is_refused(refused, table, problem):
    assert problem in refused(table)
