import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from dashboard.demo.world import SimInvitation
from dashboard.org.planning.plans import Plan
from tests.exchange.files import exported
from tests.support.acme import individual_role, share, state

TEAMS = "team,name,parent,privacy,description\n"


def download(visitor, name):
    return visitor.client.get(f"/orgs/acme/export/{name}").getvalue()


def upload(visitor, content):
    return visitor.post("import/", file=SimpleUploadedFile("upload", content))


@pytest.fixture
def shared(world):
    share(world, "bob", infra="triage")
    share(world, "oscar", api="write")
    world.repo("site").invitations[world.add_user("zed").id] = SimInvitation(1, "read")
    world.repo("infra").invitations[world.add_user("late").id] = SimInvitation(2, "read", True)
    world.team("Docs").description = '=1+1,  "two"\nlines'
    world.add_team("007")


def test_the_collaborators_export(shared, owner):
    assert download(owner, "collaborators.csv").decode("utf-8-sig").split() == [
        "login,repo,role,standing,state",
        "bob,infra,unknown,member,active",
        "mia,handbook,admin,member,active",
        "oscar,api,write,outside,active",
        "zed,site,read,outside,invited",
    ]


@pytest.mark.parametrize("file_format", ["csv", "json", "xlsx"])
@pytest.mark.parametrize("kind", ["teams", "collaborators"])
def test_a_fresh_export_plans_nothing(shared, world, plan_of, kind, file_format):
    assert plan_of(exported(world, kind, file_format)) == Plan([])


def test_a_downloaded_collaborators_file_is_said_to_match_when_uploaded(shared, visit):
    content = download(visit("olive"), "collaborators.xlsx")
    assert "already matches the file" in upload(visit("olive"), content).text("main")[:600]


def test_any_table_of_logins_repositories_and_roles_imports(shared, world, owner):
    text = "Repository;GitHub username;Permission\napi;@Oscar;none\nsite;zed;none\napi;max;push"
    owner.apply(owner.post("import/", text=text))
    assert [individual_role(world, login, "api") for login in ("oscar", "max")] == [None, "write"]
    assert world.repo("site").invitations == {}


def test_a_file_invites_no_stranger_and_the_access_report_stays_refused(refused):
    assert "use the repository's page" in refused("login,repo,role\nstranger,api,read")
    assert "access export" in refused("login,repo,role\n*,*,none\nbob,api,write")
    assert "Keep one of the two" in refused("login,repo,role\nbob,api,read\nBOB,api,none")


def test_teams_are_created_renamed_described_and_moved_and_none_is_deleted(world, owner):
    text = (
        TEAMS
        + ",Edge,core,,\nsre,Ops,Edge,closed,Pagers\ncore,Core,,closed,\n"
        + "platform,Platform,on-call,closed,"
    )
    owner.apply(owner.post("import/", text=text))
    parents = {name: team["parent"] for name, team in state(world).items()}
    assert parents == {
        "Core": None,
        "Edge": "Core",
        "Ops": "Edge",
        "On-call": "Ops",
        "Platform": "On-call",
        "Docs": None,
        "Skunkworks": None,
    }
    assert world.team("Ops").description == "Pagers"
    again = owner.post("import/", text=text)
    assert (again.is_preview, "The file leaves out 3 teams" in again) == (False, True)


def test_a_code_fence_around_the_table_is_no_row(planned):
    assert planned("```csv\nteam,name\nsre,Ops\n```\n") == ["Rename SRE to Ops"]


def test_a_name_that_the_file_frees_can_be_used_again(planned):
    assert planned("team,name\nsre,Ops\n,SRE") == ["Rename SRE to Ops", "Create SRE"]


def test_a_column_that_is_missing_changes_nothing(planned):
    assert planned("team,description\nsre,New words") == ["Edit the description of SRE"]


def test_digits_that_a_spreadsheet_dropped_rename_nothing(world, planned):
    world.add_team("007")
    assert planned(TEAMS + "7,7,,closed,") == []


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (TEAMS + "platform,Platform,on-call,closed,", "Row 2: this team would be nested in itself"),
        (TEAMS + "sre,SRE,nowhere,closed,", "there is no team nowhere"),
        (TEAMS + "sre,SRE,,private,", "must be closed or secret"),
        (TEAMS + "sre,A,,,\nsre,B,,,", "sre is the team in row 2 too"),
        ("team,parent\nsree,docs", "Did you mean"),
        (TEAMS + "sre,SRE,,,\nEnd of report", "To create it, give a name"),
        (TEAMS + "sre,SRE,platform,,\x1b[31mred", "control characters"),
        (
            (TEAMS + "sre,SRE,platform,closed,Дежурные").encode("cp1251"),
            "characters that may have been misread",
        ),
    ],
)
def test_a_doubtful_row_stops_the_import(refused, content, reason):
    assert reason in refused(content)
