"""Who and what a file names is never guessed."""

import pytest

from dashboard.demo.orgfile import world_from_dict
from dashboard.demo.world import SimRepo
from dashboard.exchange import imports
from dashboard.exchange.problems import BadFile
from dashboard.org.planning.plans import Plan
from tests.exchange.files import exported, workbook
from tests.support.acme import acme
from tests.support.orgs import synced_org


@pytest.fixture
def world():
    """web.ops has the slug web-ops, so the team named web-ops has web-ops-1."""
    described = acme()
    described["teams"] += [
        {"name": "web.ops", "members": ["bob"], "repos": {"site": "pull"}},
        {"name": "web-ops", "members": ["cy"]},
        {"name": "acme/docs"},
    ]
    return world_from_dict(described)


@pytest.mark.parametrize(
    ("table", "team"),
    [
        ("team name,repo,role\nweb-ops,api,admin", "web-ops"),
        ("Team (slug),repo,role\nweb-ops,api,admin", "web.ops"),
        ("team,repo,role,own,via\nweb-ops,api,admin,,", "web.ops"),
        ("team name,repo,role\n@acme/web-ops,api,admin", "web.ops"),
        ("team name,repo,role\nhttps://github.com/orgs/acme/teams/web-ops,api,admin", "web.ops"),
        ("team,repo,role\nweb-ops-1,api,admin", "web-ops"),
        ("team name,api\nweb-ops,admin", "web-ops"),
        ("team name,repo,role\nacme/docs,api,admin", "acme/docs"),
        ("team,repo,role\n@acme/docs,api,admin", "Docs"),
        ('[{"teamName": "web-ops", "repo": "api", "role": "admin"}]', "web-ops"),
    ],
)
def test_the_heading_or_the_form_tells_a_name_from_a_slug(planned, table, team):
    assert planned(table) == [f"Give {team} admin on api"]


@pytest.mark.parametrize(
    "table",
    [
        "team,repo,role\nweb-ops,api,admin",
        "team,repo,role\nweb-ops,api,none",
        "team,login,role\nWEB-OPS,bob,none",
        "team,login\nweb-ops,max",
        "team,api\nweb-ops,read",
    ],
)
def test_a_team_that_could_be_either_is_refused_with_a_way_to_write_each(refused, table):
    assert "@acme/web-ops for web.ops and @acme/web-ops-1 for web-ops" in refused(table)


def test_a_name_that_looks_like_another_team_with_its_organization_is_refused(refused):
    assert "acme/docs is ambiguous" in refused("team,repo,role\nacme/docs,api,admin")


@pytest.mark.parametrize("kind", ["grants", "members", "peribolos"])
def test_a_fresh_export_with_such_teams_still_matches(world, plan_of, kind):
    assert plan_of(exported(world, kind)) == Plan([])


def test_a_lone_row_that_is_true_of_the_slug_says_how_it_was_read(noted):
    assert "Its rows match web.ops" in noted("team,login,role\nweb-ops,bob,member")


def test_peribolos_goes_by_name_and_points_out_the_other_team(planned, noted):
    text = "teams: {web-ops: {repos: {api: admin}}}"
    assert planned(text) == ["Give web-ops admin on api"]
    assert "For the team with that slug, write web.ops." in noted(text)


def test_previously_goes_by_name_and_then_by_slug(world, plan_of):
    for former in ("web-ops", "web-ops-1"):
        (edit,) = plan_of(f"teams: {{Web: {{previously: [{former}]}}}}").edits
        assert (edit.team_id, edit.changes) == (world.team("web-ops").id, {"name": "Web"})


@pytest.mark.parametrize(
    "entry", ["New: {previously: [Docs, SRE]}", "web-ops-1: {previously: [SRE]}"]
)
def test_previously_that_fits_two_teams_is_refused(refused, entry):
    assert "is ambiguous: with its previously list" in refused(f"teams:\n  {entry}")


def test_a_peribolos_name_with_stray_spaces_creates_no_second_team(world, planned):
    world.add_team("Café crew")
    assert planned('teams: {"Cafe\u0301\u00a0crew\u200b": {}, "@acme/docs": {}}') == []


@pytest.mark.parametrize(
    "shown", ["0123456789", "123456789", "123456789.0", "123,456,789", "1.23456789E+08", 123456789]
)
def test_a_number_that_is_exactly_one_login_is_found(join, planned, shown):
    join("0123456789")
    assert planned(workbook([["team", "login"], ["docs", shown]])) == ["Add 0123456789 to Docs"]


@pytest.mark.parametrize(
    ("logins", "shown"),
    [
        (["9041"], "9.0E+03"),
        (["9000", "9041"], "9,0E+03"),
        (["0123456789"], "1.23457E+08"),
        (["007", "07"], "7"),
        (["7", "007"], 7),
        (["1000", "1"], "1.000"),
        (["12345678901234567"], "12345678901234500"),
    ],
)
def test_a_number_that_is_rounded_or_fits_two_logins_is_refused(join, refused, logins, shown):
    join(*logins)
    reason = refused(workbook([["team", "login"], ["docs", shown]]))
    assert set(reason.partition("Did you mean ")[2].partition("?")[0].split(" or ")) == set(logins)


def test_numbers_are_not_guessed_for_teams_or_repositories_either(world, refused):
    world.add_team("2041")
    world.repos |= {1: SimRepo(1, "1.1"), 2: SimRepo(2, "1.10")}
    assert "Did you mean 2041?" in refused("team,repo,role\n2.0E+03,api,read")
    assert "Did you mean 1.1 or 1.10?" in refused('[{"team": "docs", "repo": 1.1, "role": "read"}]')


def test_a_login_that_another_would_be_saved_as_is_pointed_out(join, planned, noted):
    join("7", "007")
    assert planned("team,login\ndocs,7") == ["Add 7 to Docs"]
    assert "a spreadsheet saves 007 that way too" in noted("team,login\ndocs,7")


def test_peribolos_takes_no_number_for_another(join, refused):
    join("007")
    assert "Did you mean 007?" in refused("teams: {Docs: {members: [Ann, 7]}}")


@pytest.mark.parametrize(
    "address",
    [
        "https://github.com/acme/api",
        "https://www.github.com/ACME/API/",
        "https://github.com/acme/api.git",
        "https://github.com/acme/api/tree/main?tab=readme#top",
        "github.com/acme/api",
        "git@github.com:acme/api.git",
        "ssh://git@ssh.github.com:443/acme/api.git",
    ],
)
def test_a_repository_can_be_given_by_its_address(planned, address):
    assert planned(f"team,repo,role\ndocs,{address},write") == ["Give Docs write on api"]
    assert planned(f"teams: {{Skunkworks: {{repos: {{site: admin, '{address}': read}}}}}}") == [
        "Give Skunkworks read on api"
    ]


def test_teams_and_people_can_be_given_by_their_addresses(planned):
    team = "https://github.com/orgs/acme/teams/on-call"
    table = (
        f"team,login\n{team},https://github.com/BOB/\n"
        f"{team}/members,https://github.com/orgs/acme/people/max"
    )
    assert planned(table) == ["Add bob to On-call", "Add max to On-call"]


@pytest.mark.parametrize(
    ("table", "problem"),
    [
        ("repo,role\ndocs,https://github.com/other/api,read", "belongs to other, not acme"),
        ("repo,role\ndocs,git@github.com:acme-labs/api.git,read", "belongs to acme-labs"),
        ("repo,role\ndocs,https://gitlab.com/acme/api,read", "is not on github.com"),
        ("repo,role\ndocs,https://github.com@example.com/acme/api,read", "is not on github.com"),
        ("repo,role\ndocs,https://github.com/acme/api/../../other/api,read", "not the address"),
        ("repo,role\ndocs,https://github.com/api,read", "not the address of a repository"),
        ("login\ndocs,https://github.com/bob/dotfiles", "not the address of a member"),
        ("login\nhttps://github.com/orgs/other/teams/docs,bob", "belongs to other"),
    ],
)
def test_an_address_that_leads_elsewhere_is_refused(refused, table, problem):
    assert problem in refused(f"team,{table}")


def test_a_token_in_an_address_is_not_repeated(refused):
    assert "s3cret" not in refused("team,repo,role\ndocs,https://x:s3cret@github.com/b/api,read")


def test_an_enterprise_server_does_not_take_github_com_for_itself(world):
    parsed = imports.parse_file(b"team,repo,role\ndocs,https://github.com/acme/api,write", "acme")
    with pytest.raises(BadFile, match=r"is not on git\.example\.com"):
        imports.plan_edits(synced_org(world), parsed, ["git.example.com"])
