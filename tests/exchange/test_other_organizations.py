import csv
import io
import json

import pytest

from tests.exchange.files import workbook

# A header, a row for another organization, a row for this one, and what the latter plans.
SHAPES = {
    "grants": ("team,repo,role", "docs,api,admin", "docs,infra,read", "Give Docs read on infra"),
    "members": ("team,login,role", "docs,cy,member", "docs,bob,member", "Add bob to Docs"),
    "collaborators": ("repo,login,role", "api,cy,ADMIN", "site,max,write", "Give max write on"),
    "teams": ("team,name", "docs,Theirs", "sre,Ours", "Ours"),
    "matrix": ("team,api,infra", "docs,admin,", "docs,,read", "Give Docs read on infra"),
    "turned matrix": ("repo,docs,sre", "api,admin,", "infra,read,", "Give Docs read on infra"),
}


def convert(text, file_format):
    header, *rows = csv.reader(io.StringIO(text))
    if file_format == "json":
        return json.dumps([dict(zip(header, row, strict=True)) for row in rows])
    return workbook([header, *rows]) if file_format == "xlsx" else text


@pytest.mark.parametrize(
    ("shape", "file_format"),
    [(s, f) for s in SHAPES for f in ("csv", "xlsx", "json") if f != "json" or "matrix" not in s],
)
def test_another_organizations_row_is_skipped_with_a_note(planned, noted, shape, file_format):
    header, theirs, ours, summary = SHAPES[shape]
    for text in (
        f"organization,{header}\nrowan,{theirs}\nACME,{ours}",
        f"{header},Owner\n{theirs},rowan\n{ours},acme",
    ):
        (found,) = planned(content := convert(text, file_format))
        assert summary in found
        assert "Skipped 1 row for rowan, not acme" in noted(content)


@pytest.mark.parametrize(
    "heading",
    [
        *("org", "Organization", "GitHub Org", "org_name", "organization.login", "Org URL"),
        *("Target organization", "owner", "Repository owner", "Org/Owner", "Account", "namespace"),
    ],
)
def test_any_heading_for_an_organization_is_read(plan_of, heading):
    plan = plan_of(f"{heading},repo,login,permission\nrowan,api,cy,ADMIN")
    assert plan.edits == []
    (note,) = plan.notes
    assert note.startswith("Skipped 1 row for rowan, not acme: row 2.")


@pytest.mark.parametrize(
    "ours",
    [
        "@Acme",
        "https://github.com/acme/",
        "github.com/orgs/acme/people",
        "rowan; acme",
        "",
        "acme.",
        "\uff41cme",
    ],
)
def test_this_organization_can_be_written_in_several_ways(planned, ours):
    assert len(planned(f"org,team,repo,role\n{ours},docs,infra,read")) == 1


@pytest.mark.parametrize(
    "content",
    [
        "org,team,repo,role\nhttps://github.com/rowan,docs,api,admin",
        "org,team,repo,role\nacme-labs,gone,https://github.com/acme-labs/x,wirte",
        "org,team,repo,role\nrowan,docs,site,read\n,docs,api,admin",
        "Organization:,rowan\n\nteam,repo,role\ndocs,api,admin",
        "Organization: rowan\nteam,api\ndocs,admin",
        "owner,repo,login,role\nbob,api,cy,admin",
        "team,repo,full_name,role\ndocs,api,rowan/api,admin",
        "team,repo,html_url,role\ndocs,api,https://github.com/rowan/api,admin",
        "team,repo,Repository URL,role\ndocs,api,git@github.com:rowan/api.git,admin",
        "team,Team URL,login\ndocs,https://github.com/orgs/rowan/teams/docs,cy",
        '[{"owner": {"id": 1, "login": "rowan"}, "repo": "api", "login": "cy", "role": "admin"}]',
    ],
)
def test_other_ways_to_name_another_organization_change_nothing(plan_of, content):
    plan = plan_of(content)
    assert (plan.edits, plan.notes[0].startswith("Skipped")) == ([], True)


@pytest.mark.parametrize(
    "content",
    [
        "team,owner/repo,role\ndocs,rowan/api,admin\ndocs,acme/infra,read",
        "team,repo,role\n@rowan/docs,api,admin\n@acme/docs,infra,read",
        "team,rowan/api,acme/infra\ndocs,admin,read",
        "nameWithOwner,login,role\nrowan/api,cy,admin\nacme/site,cy,write",
        "team,name\nrowan/docs,Docs\nsre,Ops",
    ],
)
def test_a_name_with_another_owner_is_skipped(planned, noted, content):
    assert len(planned(content)) == 1
    assert "for rowan, not acme" in noted(content)


@pytest.mark.parametrize("team", ["@rowan/docs", "https://github.com/orgs/rowan/teams/docs"])
def test_another_organizations_team_is_never_matched_by_its_name(refused, team):
    assert "rowan" in refused(f"team,name,description\n{team},Docs,Theirs")


def test_a_slash_in_a_teams_name_is_no_owner(world, planned, refused):
    world.add_team("UI/UX")
    assert len(planned("team,login\nUI/UX,cy\ndocs,cy")) == 2
    assert "Did you mean UI/UX?" in refused("team,login\nUI/UXX,cy\ndocs,cy")


@pytest.mark.parametrize("owner", ["mia", "Mia Chen", "mia@example.com", "Platform", "yes"])
def test_an_owner_column_can_name_whoever_is_responsible(planned, owner):
    assert len(planned(f"team,repo,role,owner\ndocs,infra,read,{owner}")) == 1


def test_a_repository_called_org_can_head_a_column_of_a_matrix(world, planned, refused):
    world.repo("site").name = "org"
    assert planned("team,org\nsre,read") == ["Give SRE read on org"]
    assert "wirte is not a role" in refused("team,org,api\nsre,wirte,admin")


def test_the_import_page_shows_the_note(owner):
    page = owner.post("import/", text="organization,repo,login,permission\nrowan,api,cy,ADMIN")
    assert "Skipped 1 row for rowan" in page
    assert "already matches" not in page
