"""What GitHub's replies leave out is unknown on pages and in exports, and is safe to edit."""

import csv
import io

import pytest

from dashboard.demo.world import SimInvitation
from dashboard.github.client import GitHub
from dashboard.github.errors import QueryFailed
from dashboard.github.hosts import Host
from dashboard.github.payloads import parse_role
from dashboard.org import unreported
from dashboard.org.roles import ADMIN, MAINTAIN, WRITE, Role
from dashboard.org.updates.org_updates import TeamSeen, apply_updates
from dashboard.services.operations import worker
from tests.github.samples import flags
from tests.support.acme import individual_role, own_role, share, writes
from tests.support.random_org import read_as


@pytest.fixture
def omit(github):
    """Leaves fields out of GitHub's replies to reads, and out of each item of a list."""

    def leave_out(path_regex, *names):
        def remove(body):
            if isinstance(body, list):
                return [remove(item) for item in body]
            return {key: value for key, value in body.items() if key not in names}

        github.rewrite("GET", path_regex, remove)

    return leave_out


@pytest.fixture
def roleless(github, world, omit):
    share(world, "oscar", api="maintain")
    github.quirks.graphql_enabled = False
    omit("/collaborators$", "role_name", "permissions")


@pytest.fixture
def api(github):
    return GitHub(Host.from_url(github.url), github.token("olive"))


def export(visitor, kind):
    response = visitor.client.get(f"{visitor.base}export/{kind}.csv")
    return list(csv.reader(io.StringIO(response.getvalue().decode("utf-8-sig"))))


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        (None, {}, None),
        (None, flags("maintain"), MAINTAIN),
        (None, {"admin": True}, ADMIN),
        (None, {"admin": False, "push": True, "pull": True}, None),
        (None, dict.fromkeys(flags("pull"), False), None),
        ("write", {}, WRITE),
    ],
)
def test_a_role_is_known_only_if_the_reply_settles_it(name, given, expected):
    assert parse_role(name, given) == expected


def test_flags_alone_do_not_settle_a_level_that_a_custom_role_extends():
    custom = [Role("releaser", "write")]
    assert parse_role(None, flags("push"), custom) is None
    assert parse_role(None, flags("maintain"), custom) == MAINTAIN


def test_a_collaborator_without_a_role_is_exported_and_shown_as_unknown(roleless, owner):
    assert ["oscar", "api", "unknown", "outside", "active"] in export(owner, "collaborators")
    assert owner.get("repos/api/").values("[data-individual='oscar api'] [name=seen]") == [
        "unknown"
    ]


def test_an_unknown_role_is_not_exported_as_read_access(roleless, world, owner):
    share(world, "bob", api="maintain")
    rows = [row[:3] for row in export(owner, "access")]
    assert ["oscar", "api", "unknown"] in rows
    assert ["bob", "api", "unknown"] in rows
    assert "GitHub did not report the direct role of" in owner.get("repos/api/")


def test_pages_say_which_repository_fields_are_missing(omit, owner):
    omit("/orgs/acme/repos$", "archived", "visibility")
    page = owner.get("repos/")
    assert "did not report the archived state" in page
    assert "did not report the visibility" in page


def test_saving_a_team_leaves_an_unknown_visibility_alone(world, omit, owner):
    omit(r"/teams$|/team/\d+$", "privacy")
    page = owner.get("teams/skunkworks/edit/")
    owner.submit(page, "main form[action$='/edit/']", description="Quiet")
    assert (world.team("Skunkworks").description, world.team("Skunkworks").privacy) == (
        "Quiet",
        "secret",
    )


def test_a_setting_that_github_does_not_report_is_sent_and_not_confirmed(world, omit, owner):
    world.team("Docs").notification_setting = "notifications_disabled"
    owner.get("teams/")
    omit(r"/team/\d+$", "notification_setting")
    page = owner.post("teams/docs/edit/", name="Docs", notification_setting="notifications_enabled")
    assert world.team("Docs").notification_setting == "notifications_enabled"
    assert "GitHub did not say what the settings of Docs are now" in page


def test_an_unknown_role_can_be_removed_and_is_never_restored(roleless, github, world, owner):
    preview = owner.post("repos/api/people/", login="oscar", role="none")
    owner.apply(preview)
    assert individual_role(world, "oscar", "api") is None
    assert [method for method, *_ in writes(github)] == ["DELETE"]


def test_temporary_access_ends_though_its_role_is_not_reported(roleless, world, owner, clock):
    page = owner.post("repos/infra/people/", login="max", role="write", lasts="1h")
    if page.is_preview:
        owner.apply(page)
    assert individual_role(world, "max", "infra") == "write"
    clock.advance(3601)
    worker.resume_changes()
    worker.end_expired_access()
    assert individual_role(world, "max", "infra") is None


def test_a_teams_repositories_without_roles_are_not_loaded(github, omit, owner):
    github.quirks.graphql_enabled = False
    omit(r"/team/\d+/repos$", "role_name", "permissions")
    assert not owner.get("teams/docs/repos/").has("[data-repo]")
    assert "GitHub did not say which role the team has on" in owner.get("export/grants.csv")


def test_a_write_stops_if_the_teams_role_is_not_reported(world, omit, owner):
    owner.get("teams/")
    omit(r"/team/\d+/repos/", "role_name", "permissions")
    page = owner.post("teams/docs/repos/", repo="api", role="triage")
    page = owner.apply(page) if page.is_preview else page
    assert "GitHub did not say which role the team has on api" in page
    assert own_role(world, "Docs", "api") == "read"


def test_a_custom_role_without_flags_keeps_its_name_and_level(github, world, omit):
    world.custom_roles["releaser"] = "write"
    world.team("Docs").repos[world.repo("infra").id] = "releaser"
    omit(r"/team/\d+/repos$|/repos/acme/.*/teams$", "permissions")
    grants = read_as(github, "olive").team_by_slug("docs").grants
    assert grants[world.repo("infra").id].role == Role("releaser", "write")


def test_a_teams_missing_visibility_is_exported_as_unknown_unless_it_is_nested(omit, owner):
    omit("/orgs/acme/teams$", "privacy")
    privacy = {row[0]: row[3] for row in export(owner, "teams") if len(row) > 3}
    assert (privacy["skunkworks"], privacy["sre"]) == ("unknown", "closed")


def test_a_reply_without_a_parent_does_not_move_the_team(github, api, omit):
    org = read_as(github, "olive")
    sre = org.team_by_slug("sre")
    omit("/teams/sre$", "parent")
    learned = apply_updates(org, [TeamSeen(api.teams.by_slug("acme", "sre").get())]).teams[sre.id]
    assert learned.parent_id == sre.parent_id
    assert "the parent team of SRE" in unreported.describe_teams([learned])[0]


def test_an_invitation_to_nobody_does_not_block_edits(github, world, owner):
    world.repo("api").invitations[world.user("oscar").id] = SimInvitation(world.new_id(), "admin")
    github.rewrite("GET", "/api/invitations$", lambda body: [x | {"invitee": None} for x in body])
    page = owner.post("repos/api/people/", login="max", role="read")
    if page.is_preview:
        owner.apply(page)
    assert individual_role(world, "max", "api") == "read"
    assert "the invitee of 1 invitation to api" in owner.get("repos/api/")


def test_a_missing_list_of_groups_is_not_taken_for_none(api, omit):
    docs = api.teams.by_slug("acme", "docs")
    assert docs.find_idp_groups() == []
    omit("/group-mappings$", "groups")
    assert docs.find_idp_groups() is None


def test_a_server_that_omits_its_version_is_still_known_as_one(github, api, omit):
    github.flavour = "ghes-3.20"
    omit("/meta$", "installed_version")
    assert api.users.server_version() == "3.20.0"


def test_a_null_cursor_does_not_start_the_list_again(github, api):
    def drop_later_cursors(body):
        if len(github.calls) > 0:
            body["data"]["organization"]["membersWithRole"]["pageInfo"]["endCursor"] = None
        return body

    github.quirks.max_page_size = 2
    github.rewrite("POST", "graphql", drop_later_cursors)
    with pytest.raises(QueryFailed):
        api.batches.people("acme")
    assert len(github.calls) == 2
