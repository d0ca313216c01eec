from urllib.parse import urlencode

import pytest
from django.http import QueryDict

from dashboard.forms.teams import EditTeamForm
from tests.support.acme import own_role, team_role, writes
from tests.support.orgs import synced_org

FORM = "#pane form"


def edit(visitor, slug, **changes):
    return visitor.submit(visitor.get(f"teams/{slug}/edit/"), FORM, **changes)


def create(visitor, **fields):
    return visitor.submit(visitor.get("new-team/"), FORM, **fields)


def test_a_team_is_created_with_every_field(owner, world):
    preview = create(
        owner,
        name="Data Lake",
        description="Stores things",
        parent=world.team("Platform").id,
        notification_setting="notifications_disabled",
        login=["ANN"],
        repo=["runbooks", "site"],
        role="maintain",
    )
    page = owner.apply(preview)

    team = world.team("Data Lake")
    assert (page.url, page.notice) == ("/orgs/acme/teams/data-lake/", "Created Data Lake.")
    assert (team.description, team.privacy) == ("Stores things", "closed")
    assert (team.parent_id, team.notification_setting) == (
        world.team("Platform").id,
        "notifications_disabled",
    )
    assert team_role(world, "Data Lake", "Ann") == "maintainer"
    assert [own_role(world, "Data Lake", repo) for repo in ("runbooks", "site")] == ["maintain"] * 2


def test_a_member_is_told_that_they_become_the_maintainer(member, world):
    assert "You also become a maintainer" in member.get("new-team/")
    assert create(member, name="Book club").text(".facts dd .name") == "max"
    assert team_role(world, "Book club", "max") == "maintainer"


def test_a_member_cannot_create_teams_where_that_is_switched_off(world, member, github):
    world.members_can_create_teams = False
    assert "Only owners of acme can create teams" in member.post("new-team/", name="Book club")
    assert writes(github) == []


def test_a_new_team_that_answers_404_for_a_moment_still_gets_its_repositories(owner, github, world):
    github.quirks.new_team_404s = 3
    page = owner.apply(create(owner, name="Fresh", repo=["api"], role="write"))
    assert (page.text("h1"), own_role(world, "Fresh", "api")) == ("Fresh", "write")


def test_a_parent_that_github_ignores_on_creation_is_set_afterwards(owner, github, world):
    github.quirks.create_ignores_parent = True
    owner.apply(create(owner, name="Fresh", parent=world.team("Docs").id, repo=["handbook"]))
    assert world.team("Fresh").parent_id == world.team("Docs").id


def test_only_the_changed_fields_are_sent_and_by_id(owner, github, world):
    edit(owner, "sre", description="Wakes up at night")
    path = f"/organizations/{world.id}/team/{world.team('SRE').id}"
    assert writes(github) == [("PATCH", path, {"description": "Wakes up at night"})]


def test_saving_an_untouched_form_sends_nothing(world, owner, github):
    world.team("SRE").description = " Two\r\nlines "
    assert edit(owner, "sre", description="Twolines").notice == "No change needed."
    assert writes(github) == []


@pytest.mark.parametrize(
    ("slug", "changes", "field", "reason"),
    [
        ("sre", {"name": "docs"}, "name", "already a team named Docs"),
        ("sre", {"name": " "}, "name", "Give the team a name"),
        ("on-call", {"privacy": "secret"}, "privacy", "cannot have a parent"),
        ("platform", {"privacy": "secret"}, "privacy", "child teams cannot be secret"),
        ("platform", {"parent": "on-call"}, "parent", "one of its own child teams"),
        ("platform", {"parent": "platform"}, "parent", "under itself"),
        ("docs", {"parent": "skunkworks"}, "parent", "Skunkworks is secret"),
        ("docs", {"parent": "99"}, "parent", "no longer exists"),
    ],
)
def test_the_form_refuses_what_github_would(slug, changes, field, reason):
    org = synced_org()
    team = org.team_by_slug(slug)
    form = EditTeamForm(org, team, QueryDict(urlencode({"name": team.name} | changes)))
    assert reason in " ".join(form.errors[field])


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"name": "docs"}, "already a team named Docs"),
        ({"privacy": "secret"}, "cannot have a parent"),
        ({"parent": "99"}, "no longer exists"),
    ],
)
def test_a_refusal_is_shown_on_its_field_with_the_typing_kept(owner, github, changes, reason):
    (field,) = changes
    page = edit(owner, "on-call", description="Typed with care", **changes)
    assert reason in page.text(f"#{field}-error")
    assert page.one("#description")["value"] == "Typed with care"
    assert writes(github) == []


def test_githubs_own_refusal_lands_on_its_field_with_the_typing_kept(member):
    page = create(member, name="Skunkworks", description="Typed with care", login=["bob"])
    assert "Name must be unique" in page.text("#name-error")
    assert page.one("#description")["value"] == "Typed with care"
    assert page.values("[name=login][checked]") == ["bob"]


def test_a_refusal_that_names_no_field_is_shown_above_the_form(owner, github):
    github.fail("PATCH", "/team/", status=422, body={"message": "Try later"})
    page = edit(owner, "sre", name="Reliability")
    assert "Try later" in page.text("#pane [role=alert]")
    assert page.one("#name")["value"] == "Reliability"


def test_a_form_from_before_a_rename_reaches_the_same_team(owner, world):
    team, old_tab = world.team("SRE"), owner.get("teams/sre/edit/")
    assert edit(owner, "sre", name="Reliability").url == "/orgs/acme/teams/reliability/"
    create(owner, name="SRE")

    page = owner.submit(old_tab, FORM, description="From the old tab")

    assert page.url == "/orgs/acme/teams/reliability/"
    assert (team.name, team.description) == ("Reliability", "From the old tab")
    assert not world.team("SRE").description


def test_a_former_address_leads_to_the_new_one(owner):
    edit(owner, "sre", name="Reliability")
    assert (
        owner.get("teams/sre/repos/?role=admin").url
        == "/orgs/acme/teams/reliability/repos/?role=admin"
    )


def test_someone_elses_edit_of_the_same_field_is_not_overwritten_unasked(owner, world):
    form = owner.get("teams/sre/edit/")
    world.team("SRE").description = "Theirs"
    page = owner.submit(form, FORM, description="Mine")
    assert "description of SRE is different now" in page
    assert world.team("SRE").description == "Theirs"

    owner.submit(page, FORM)
    assert world.team("SRE").description == "Mine"


def test_moving_to_the_top_sends_null_and_reads_the_result_back(owner, github):
    preview = edit(owner, "on-call", parent="")
    assert (
        preview.text(".lead") == "cy loses admin on infra, maintain on runbooks and write on api."
    )
    assert writes(github) == []

    page = owner.apply(preview)

    patch = next(at for at, call in enumerate(github.calls) if call.method == "PATCH")
    assert github.calls[patch].body == {"parent_team_id": None}
    assert (github.calls[patch + 1].method, github.calls[patch + 1].path) == (
        "GET",
        github.calls[patch].path,
    )
    assert page.texts(".crumbs a") == ["All teams"]


def test_a_move_that_github_does_not_make_is_not_reported_as_done(owner, github):
    preview = edit(owner, "on-call", parent="")
    listed = next(c.reply for c in github.calls if c.path == "/orgs/acme/teams")
    github.fail(
        "PATCH", "/team/", status=200, body=next(t for t in listed if t["slug"] == "on-call")
    )
    assert "still reports that its parent is SRE" in owner.apply(preview)


def test_a_move_says_who_gains_and_can_go_back_to_the_form(owner, world):
    preview = edit(owner, "docs", parent=world.team("Platform").id, description="Typed")
    assert preview.text(".lead") == "mia gains admin on infra and write on api."
    form = owner.get(preview.one("main form a")["href"])
    assert (form.one("#description")["value"], form.text("#parent [selected]")) == (
        "Typed",
        "Platform",
    )


def test_a_maintainer_edits_their_own_team_and_no_other(maintainer, world):
    edit(maintainer, "docs", description="Words")
    assert "maintainer of SRE" in maintainer.post("teams/sre/edit/", name="Mine")
    assert "maintainer of Platform can put a team" in edit(maintainer, "docs", parent="platform")
    assert (world.team("Docs").description, world.team("sre").name) == ("Words", "SRE")


def test_ldap_is_offered_shown_and_changed_on_enterprise_server_alone(visit, github, world):
    assert not visit("olive").get("new-team/").has("#ldap_dn")
    github.flavour = "ghes-3.14"
    world.team("Docs").ldap_dn = "cn=docs,dc=acme"
    owner = visit("olive")
    assert "cn=docs,dc=acme" in owner.get("teams/docs/")

    create(owner, name="Ops", ldap_dn="cn=ops,dc=acme")
    owner.apply(edit(owner, "docs", ldap_dn="cn=writers,dc=acme"))
    assert [world.team(name).ldap_dn for name in ("Ops", "Docs")] == [
        "cn=ops,dc=acme",
        "cn=writers,dc=acme",
    ]


class TestDeleting:
    @pytest.fixture(autouse=True)
    def empty_parent(self, world):
        platform = world.team("Platform")
        platform.members, platform.repos = {}, {}
        docs = world.team("Docs")  # So that deleting Platform is under a quarter of everything.
        docs.members |= dict.fromkeys(world.members, "member") | docs.members
        docs.repos |= {world.repo("handbook").id: "read"}
        world.team("Skunkworks").repos |= {world.repo("handbook").id: "read"}

    def test_the_preview_lists_every_team_that_goes_and_the_access_lost(self, owner):
        page = owner.get("teams/platform/delete/")
        assert "Deleted: Platform SRE On-call" in page
        assert page.text(".lead") == "Ann and cy lose maintain on runbooks and triage on infra."
        assert "private forks" in page

    def test_the_name_must_be_typed(self, owner, github):
        page = owner.submit(owner.get("teams/platform/delete/"), FORM, name="SRE")
        assert page.has("#name-error")
        assert writes(github) == []

    def test_the_teams_below_go_with_it(self, owner, world):
        page = owner.submit(owner.get("teams/platform/delete/"), FORM, name="Platform")
        assert (page.url, page.notice) == ("/orgs/acme/teams/", "Deleted Platform.")
        assert (
            page.texts(".tree .truncate")
            == [t.name for t in world.teams.values()]
            == ["Docs", "Skunkworks"]
        )

    def test_the_children_can_be_moved_up_first(self, owner, world):
        offer = owner.get("teams/platform/delete/").one("#keep-children")["href"]
        owner.submit(owner.get(offer), FORM, name="Platform")
        assert world.team("SRE").parent_id is None
        assert "Platform" not in [team.name for team in world.teams.values()]

    def test_a_child_that_could_not_be_moved_is_not_deleted(self, owner, world, github):
        github.fail("PATCH", "/team/", status=403)
        page = owner.submit(
            owner.get("teams/platform/delete/?children=keep"), FORM, name="Platform"
        )
        assert "SRE would be deleted too" in page
        assert len(world.teams) == 5

    @pytest.mark.parametrize("refreshed", [False, True])
    def test_a_team_nested_since_the_preview_stops_it(self, owner, world, refreshed):
        preview = owner.get("teams/platform/delete/")
        world.team("Docs").parent_id = world.team("On-call").id
        if refreshed:
            owner.refresh()
        assert "Deleted: Platform SRE On-call Docs" in owner.submit(preview, FORM, name="Platform")
        assert len(world.teams) == 5

    def test_only_an_owner_deletes_a_parent(self, world, maintainer):
        world.team("On-call").parent_id = world.team("Docs").id
        assert "Only an owner can delete" in maintainer.post("teams/docs/delete/", name="Docs")
        assert len(world.teams) == 5
