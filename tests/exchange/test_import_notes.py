"""Whatever an import leaves out, skips or cannot compare is said."""

import pytest
from msgspec.structs import replace

from dashboard.exchange.peribolos import document
from dashboard.org.model import Certainty, Grant
from dashboard.org.roles import WRITE
from tests.exchange.files import exported, workbook
from tests.support.orgs import synced_org


def edited_export(world, row, replacement, kind="grants"):
    text = exported(world, kind).decode()
    assert row in text
    return text.replace(row, replacement)


def with_team(org, slug, **changes):
    team = org.team_by_slug(slug)
    return replace(org, teams=org.teams | {team.id: replace(team, **changes)})


@pytest.mark.parametrize(
    ("row", "edited", "note"),
    [
        ("docs,api,read,read,", "docs,api,read,admin,", "own is admin in the file and read on"),
        ("docs,api,read,read,", "docs,api,read,none,", "own is none in the file and read on"),
        ("sre,infra,admin,unknown,", "sre,infra,admin,read,", "own is read in the file"),
        ("sre,api,write,none,platform", "sre,api,write,none,docs", "via is docs in the file"),
        ("sre,api,write,none,platform", "sre,api,write,none,", "via is empty in the file"),
    ],
)
def test_an_edit_to_own_or_via_is_pointed_out(world, plan_of, row, edited, note):
    plan = plan_of(edited_export(world, row, edited))
    assert (plan.edits, len(plan.notes)) == ([], 1)
    assert note in plan.notes[0]


@pytest.mark.parametrize("own", ["read", "write", "push", ""])
def test_own_may_stay_or_follow_an_edited_role(world, plan_of, own):
    plan = plan_of(edited_export(world, "docs,api,read,read,", f"docs,api,write,{own},"))
    assert (len(plan.edits), plan.notes) == (1, [])


@pytest.mark.parametrize(
    ("kind", "row", "note"),
    [
        ("grants", "docs,api,read,read,", "1 team permission: docs on api. It stays as it is."),
        ("members", "docs,Ann,member", "1 membership: docs with Ann. It stays as it is."),
    ],
)
def test_a_deleted_row_removes_nothing_and_is_counted(world, plan_of, kind, row, note):
    plan = plan_of(edited_export(world, row, "", kind))
    assert plan.edits == []
    assert note in plan.notes[0]


def test_rows_left_out_are_counted_beside_changes_too(noted):
    assert "leaves out 5 memberships" in noted("team,login\ndocs,mia\ndocs,bob")


@pytest.mark.parametrize(
    ("content", "left_out"),
    [
        ("team,repo,role,own,via\n", "12 team permissions"),
        ("team,login,role", "6 memberships"),
        ("team,api,site\ndocs,,", "12 team permissions"),
        ("[]", "12 team permissions"),
        ("[]", "6 memberships"),
        (workbook([["team", "login", "role"]]), "6 memberships"),
        ("teams:", "5 teams"),
    ],
    ids=lambda value: value if isinstance(value, str) else "xlsx",
)
def test_a_file_with_no_rows_says_what_stays(noted, content, left_out):
    assert f"The file leaves out {left_out}" in noted(content)


def test_a_workbook_with_no_cells_is_empty(refused):
    assert "The file is empty" in refused(workbook([]))


def test_a_column_of_roles_that_is_not_read_is_pointed_out(noted):
    assert 'and not "New role"' in noted("team,repo,role,New role\ndocs,api,read,admin")


def test_a_thousand_notes_of_a_kind_are_cut_short(plan_of):
    notes = plan_of("team,repo,role,own\n" + "docs,api,read,admin\n" * 1000).notes
    assert len(notes) == 11
    assert notes[9].endswith("There are 990 more like this.")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("admins: [olive, bob]\nteams:", "differs from GitHub on bob."),
        ("members: [mia, ann, bob, cy, dee]\nteams:", "differs from GitHub on max."),
        ("default_repository_permission: write\nteams:", "write in the file and none on GitHub"),
        ("teams: {Docs: {colour: red}}", "not imported: colour."),
        ("teams: {On-call: {repos: {api: read}}}", "but it inherits write there"),
    ],
)
def test_what_peribolos_says_to_no_effect_is_pointed_out(plan_of, text, note):
    plan = plan_of(text)
    assert plan.edits == []
    assert note in " ".join(plan.notes)


@pytest.mark.parametrize(
    "text", ["team,login\ndocs,oscar", "teams: {Docs: {members: [ann, oscar]}}"]
)
def test_a_pending_invitation_is_not_a_match(world, plan_of, text):
    world.team("Docs").invited[world.user("oscar").id] = "member"
    plan = plan_of(text)
    assert plan.edits == []
    assert "oscar is invited to Docs, and has yet to accept." in plan.notes


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("team,login,role\ndocs,bob,none\nsre,bob,member", "members"),
        ("team,repo,role\ndocs,api,none\nsre,site,read", "repositories"),
        ("teams: {Docs: {members: []}, SRE: {members: [ann, bob]}}", "members"),
        ("teams: {Docs: {repos: {}}, SRE: {members: [ann, bob]}}", "repositories"),
    ],
)
def test_a_team_that_github_would_not_list_gets_a_note(world, plan_of, text, part):
    org = with_team(synced_org(world), "docs", enterprise=True, roster=None, grants=None)
    plan = plan_of(text, org)
    assert [org.teams[edit.team_id].name for edit in plan.edits] == ["SRE"]
    assert plan.incomplete
    assert f"GitHub would not list the {part} of Docs" in " ".join(plan.notes)


def test_the_peribolos_export_names_the_grants_that_it_cannot_be_sure_of(world):
    org = synced_org(world)
    assert "possible" not in " ".join(document.list_export_warnings(org))
    possible = {org.repo_by_name("api").id: Grant(WRITE, Certainty.POSSIBLE)}
    notes = document.list_export_warnings(with_team(org, "on-call", grants=possible))
    assert "The file leaves out 1 possible direct role: On-call on api." in notes[-1]
