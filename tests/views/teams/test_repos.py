import pytest

from dashboard.demo.world import OrganizationRole, SimRepo
from dashboard.models import ChangeRow
from tests.support.acme import own_role, writes


def row(repo):
    return f"[data-repo='{repo}']"


def click(visitor, slug, repo, role):
    return visitor.submit(visitor.get(f"teams/{slug}/repos/"), row(repo), role=role)


def held(page, repo):
    if label := page.soup.select_one(f"{row(repo)} > .role"):
        return label.text.strip(), "inherited" if "inherited" in label["class"] else "own"
    button = page.one(f"{row(repo)} [aria-pressed]")
    return button["value"], button["class"][0]


@pytest.mark.parametrize(
    ("role", "sent"), [("read", "pull"), ("write", "push"), ("triage", "triage")]
)
def test_one_click_sets_a_role_in_the_apis_spelling(owner, github, role, sent):
    page = click(owner, "sre", "runbooks", role)
    assert [body for *_, body in writes(github)] == [{"permission": sent}]
    assert held(page, "runbooks") == (role, "own")


def test_a_cell_edit_costs_a_few_calls_and_no_new_read(owner, github):
    grid = owner.get("teams/sre/repos/")
    github.calls.clear()
    owner.submit(grid, row("runbooks"), role="write")
    assert [call.method for call in github.calls] == ["GET", "PUT", "GET"]


def test_a_harmless_edit_offers_undo(owner, world):
    page = click(owner, "docs", "api", "write")
    assert page.notice == "Gave Docs write on api."
    owner.submit(page, ".toast form")
    assert own_role(world, "Docs", "api") == "read"


@pytest.mark.parametrize(
    ("role", "warning"), [("admin", "This gives admin"), ("none", "private forks")]
)
def test_granting_admin_and_revoking_a_private_repository_are_previewed(
    owner, world, role, warning
):
    preview = click(owner, "docs", "api", role)
    assert warning in preview
    assert own_role(world, "Docs", "api") == "read"
    owner.apply(preview)
    assert own_role(world, "Docs", "api") == (None if role == "none" else role)


def test_several_repositories_are_added_as_one_previewed_change(owner, world):
    preview = owner.post("teams/docs/repos/", repo_text="INFRA, acme/runbooks", role="triage")
    assert owner.apply(preview).notice == "Gave Docs Triage access to 2 repositories."
    assert [own_role(world, "Docs", repo) for repo in ("infra", "runbooks")] == ["triage"] * 2


def test_search_text_is_not_granted_along_with_what_was_ticked(owner, world):
    owner.post("teams/docs/repos/", repo="runbooks", repo_text="infra", role="read")
    assert [own_role(world, "Docs", repo) for repo in ("infra", "runbooks")] == [None, "read"]


def test_the_add_box_shows_the_role_each_repository_already_has(owner, world):
    page = owner.get(f"pick/repo/?for={world.team('SRE').id}&repo_text=n")
    assert page.texts("label") == ["handbook", "infra inherits admin", "runbooks has maintain"]


def test_a_misspelt_repository_gets_the_nearest_name(owner):
    assert (
        "Did you mean runbooks?"
        in owner.post("teams/docs/repos/", repo="runboks", role="read").notice
    )


@pytest.mark.parametrize("lists_inherited", [True, False])
def test_an_inherited_role_points_to_its_source_and_cannot_be_removed(
    github, owner, lists_inherited
):
    github.quirks.graphql_lists_inherited = lists_inherited
    page = owner.get("teams/sre/repos/")
    assert held(page, "api") == ("write", "inherited")
    assert page.text(f"{row('api')} .subline") == "Inherited from Platform"
    assert page.values(f"{row('api')} button[disabled]") == ["read", "triage", "write"]
    assert not page.has(f"{row('api')} button.remove")

    assert "from Platform. Change it there" in click(owner, "sre", "api", "none").notice
    assert writes(github) == []


def test_a_removal_that_changed_nothing_is_not_reported_as_done(owner, github):
    github.fail("DELETE", "/repos/", status=204)
    assert "reports that Docs has write on site" in click(owner, "docs", "site", "none").notice
    assert ChangeRow.objects.get().result == "unconfirmed"


def test_removing_a_direct_role_falls_back_to_the_inherited_one(world, owner):
    world.team("SRE").repos[world.repo("api").id] = "maintain"
    assert held(owner.apply(click(owner, "sre", "api", "none")), "api") == ("write", "inherited")


class TestAGrantThatGitHubHides:
    def test_it_shows_as_inherited_with_its_direct_role_unknown(self, owner):
        page = owner.get("teams/sre/repos/")
        assert held(page, "infra") == ("admin", "inherited")
        assert "also has direct access, role unknown" in page.text(row("infra"))

    def test_revoking_the_parent_warns_of_it_and_then_shows_it(self, owner):
        preview = click(owner, "platform", "infra", "none")
        assert "SRE may keep a direct role on infra" in preview
        owner.apply(preview)
        assert held(owner.get("teams/sre/repos/"), "infra") == ("triage", "own")
        assert held(owner.get("teams/on-call/repos/"), "infra") == ("triage", "inherited")

    def test_moving_the_child_warns_of_it_and_then_shows_it(self, owner):
        preview = owner.submit(owner.get("teams/sre/edit/"), "#pane form", parent="")
        assert "SRE may keep a direct role on infra" in preview
        owner.apply(preview)
        assert held(owner.get("teams/sre/repos/"), "infra") == ("triage", "own")

    def test_it_can_be_removed(self, owner, world):
        page = owner.apply(click(owner, "sre", "infra", "none"))
        assert own_role(world, "SRE", "infra") is None
        assert page.text(f"{row('infra')} .subline") == "Inherited from Platform"

    def test_a_removal_that_left_it_there_is_noticed(self, owner, github):
        github.fail("DELETE", "/repos/", status=204)
        owner.apply(click(owner, "sre", "infra", "none"))
        assert ChangeRow.objects.get().result == "unconfirmed"

    def test_a_grant_that_may_not_exist_is_not_mentioned(self, visit):
        assert (
            visit("Ann").get("teams/sre/repos/").text(f"{row('api')} .subline")
            == "Inherited from Platform"
        )


@pytest.mark.parametrize("login", ["olive", "Ann"])
@pytest.mark.parametrize("role", ["releaser", "moderate"])
def test_a_custom_or_new_role_keeps_its_name(world, visit, login, role):
    if role == "releaser":
        world.custom_roles[role] = "write"
    world.team("Docs").repos[world.repo("site").id] = role
    assert held(visit(login).get("teams/docs/repos/"), "site") == (role, "own")


def test_a_custom_role_can_be_granted(world, owner):
    world.custom_roles["Release manager"] = "write"
    assert held(click(owner, "docs", "api", "Release manager"), "api") == ("Release manager", "own")
    assert own_role(world, "Docs", "api") == "Release manager"


def test_an_archived_repository_is_labelled_and_its_refusal_explained(owner):
    assert "Archived" in owner.get("teams/docs/repos/").text(row("attic"))
    page = owner.apply(click(owner, "docs", "attic", "write"))
    assert "Repository was archived" in page.notice
    assert held(page, "attic") == ("read", "own")


@pytest.mark.parametrize("listed", [True, False])
def test_a_security_managers_access_is_locked_to_its_organization_role(
    world, github, owner, listed
):
    github.quirks.lists_org_role_grants = listed
    world.organization_roles[1] = OrganizationRole(
        1, "security_manager", "read", {world.team("Docs").id}
    )
    page = owner.get("teams/docs/repos/")
    assert "Inherited from the organization role security_manager" in page.text(row("infra"))
    assert "organization's settings" in click(owner, "docs", "infra", "none").notice
    assert writes(github) == []


def test_a_maintainer_grants_what_they_administer_and_revokes_from_their_team(maintainer, world):
    maintainer.post("teams/docs/repos/", repo="handbook", role="write")
    assert (
        "an admin of api can give access to it" in click(maintainer, "docs", "api", "write").notice
    )
    maintainer.apply(click(maintainer, "docs", "site", "none"))
    assert [own_role(world, "Docs", r) for r in ("handbook", "api", "site")] == [
        "write",
        "read",
        None,
    ]


def test_a_member_sees_a_label_with_the_reason(member):
    page = member.get("teams/docs/repos/")
    assert not page.has(f"{row('site')} button")
    assert held(page, "site")[0] == "write"
    assert "Only an owner or an admin of site" in page.one(f"{row('site')} .role")["title"]


@pytest.mark.parametrize("refreshed", [False, True])
def test_a_role_changed_behind_an_open_page_is_not_overwritten(owner, world, github, refreshed):
    grid = owner.get("teams/docs/repos/")
    world.team("Docs").repos[world.repo("api").id] = "maintain"
    if refreshed:
        owner.refresh()
    page = owner.submit(grid, row("api"), role="triage")
    assert "maintain" in page.notice
    assert held(page, "api") == ("maintain", "own")
    assert writes(github) == []


def test_a_repository_that_took_anothers_name_is_not_granted_in_its_place(owner, world, github):
    owner.get("teams/")
    world.repo("runbooks").name = "old-runbooks"
    world.repos[1] = SimRepo(1, "runbooks")
    assert (
        "another repository"
        in owner.post("teams/docs/repos/", repo="runbooks", role="write").notice
    )
    assert writes(github) == []


def test_a_team_deleted_under_an_open_page_is_reported_and_dropped(owner, world):
    grid = owner.get("teams/docs/repos/")
    world.delete_team(world.team("Docs"))
    page = owner.submit(grid, row("api"), role="triage")
    assert page.notice == "The team has been deleted on GitHub."
    assert "Docs" not in page.text("#tree")


def test_the_add_box_never_lowers_a_role_without_a_preview(owner, github):
    assert owner.submit(owner.get("teams/docs/repos/"), "#add + form", repo="site").is_preview
    assert writes(github) == []


def test_rows_are_filtered_and_direct_access_comes_first(owner):
    def list_rows(query):
        return owner.get(f"teams/sre/repos/?{query}").values("[data-repo]", "data-repo")

    assert list_rows("") == ["runbooks", "api", "infra"]
    assert list_rows("name=RUN") == ["runbooks"]
    assert list_rows("role=write") == ["api"]
    assert list_rows("source=inherited") == ["api", "infra"]
