import pytest

from dashboard.models import AccessRequest, Notice
from dashboard.org.roles import WRITE
from tests.support.acme import share
from tests.support.history import daily, edits, grant, join, on_github, rows, titles
from tests.views.temporary.test_temporary_access import run_to_the_end


def test_a_change_on_github_says_what_it_did_and_between_which_checkpoints(world, keeper, clock):
    clock.advance(120)
    grant(world, "Docs", "api", "write")
    keeper.refresh()
    entry = keeper.get("history/").text(".entry")
    assert entry.startswith("Gave Docs write on api mia gained write on api. Role read to write")
    assert "By someone on GitHub, between" in entry
    (row,) = rows(keeper)
    assert row.pop("earliest") <= row.pop("time")
    assert row == {
        "by": "",
        "team": "docs",
        "repo": "api",
        "login": "",
        "edit": "Gave Docs write on api",
        "before": "read",
        "after": "write",
        "source": "github",
    }


def test_an_edit_made_here_shows_at_once_and_is_never_listed_twice(keeper, maintainer, clock):
    maintainer.post("teams/docs/repos/", repo="handbook", role="write", reason="To fix typos")
    for _ in range(3):
        page = keeper.get("history/")
        assert titles(page) == ["Gave Docs write on handbook"]
        assert "By mia in teamsui" in page
        assert "To fix typos" in page
        clock.advance(40)
        keeper.refresh()


def test_access_that_began_and_ended_between_checkpoints_is_there(keeper):
    keeper.post("teams/docs/members/", login="bob", lasts="1h")
    run_to_the_end()
    daily()
    assert edits(keeper) == ["Added bob to Docs", "Removed bob from Docs"]


def test_changes_on_github_before_and_after_an_edit_here_are_kept_apart(
    world, keeper, visit, clock
):
    grant(world, "Docs", "handbook", "read")
    visit("mia").post("teams/docs/repos/", repo="handbook", role="write")
    clock.advance(120)
    grant(world, "Docs", "handbook", "maintain")
    daily()
    assert [(r["before"], r["after"], r["source"]) for r in rows(keeper)] == [
        ("none", "read", "github"),
        ("read", "write", "teamsui"),
        ("write", "maintain", "github"),
    ]


@pytest.fixture
def releaser(world):
    world.custom_roles |= {"deployer": "write", "releaser": "write"}
    grant(world, "Skunkworks", "runbooks", "releaser")


def test_a_swap_of_custom_roles_on_github_is_not_hidden_by_an_edit_here(
    releaser, world, keeper, visit, clock
):
    grant(world, "Skunkworks", "runbooks", "deployer")
    clock.advance(120)
    other = visit("olive", fine_grained=True)  # Its sync adds no checkpoint.
    other.get("teams/skunkworks/repos/")
    page = other.post("teams/skunkworks/repos/", repo="runbooks", role="read")
    if page.is_preview:
        other.apply(page)
    daily()
    assert [(row["before"], row["after"], row["source"]) for row in rows(keeper)] == [
        ("releaser", "deployer", "github"),
        ("deployer", "read", "teamsui"),
    ]


def test_a_team_made_on_github_and_edited_here_before_any_checkpoint(world, keeper, visit):
    world.add_team("Blog").members[world.user("mia").id] = "maintainer"
    visit("mia").post("teams/blog/members/", login="bob")
    assert edits(keeper) == ["Created the team Blog", "Added bob to Blog"]
    daily()
    assert {(r["edit"], r["source"]) for r in rows(keeper)} == {
        ("Created the team Blog", "github"),
        ("Added mia to Blog", "github"),
        ("Added bob to Blog", "teamsui"),
    }


def test_a_checkpoint_that_trails_an_edit_does_not_list_it_as_undone(
    github, keeper, maintainer, clock
):
    maintainer.get("teams/")
    github.lag.seconds, github.lag.paths = 30, "graphql"
    maintainer.post("teams/docs/members/", login="bob")
    daily()
    clock.advance(120)
    daily()
    assert edits(keeper) == ["Added bob to Docs"]


def test_a_whole_change_is_one_entry(keeper):
    keeper.apply(keeper.post("teams/docs/split/", login="ann", name="Blog", repo="site"))
    daily()
    page = keeper.get("history/")
    assert titles(page) == ["Split Blog off Docs"]
    assert page.text(".effect") == "Ann lost read on attic."


def test_a_rename_is_one_row_and_earlier_rows_keep_the_name_they_had(world, keeper):
    grant(world, "Docs", "infra", "read")
    daily()
    world.rename_team(world.team("Docs"), "Writers")
    world.rename_repo(world.repo("infra"), "cloud")
    world.user("Ann").login = "anna"
    daily()
    assert [(r["team"], r["repo"], r["login"], r["after"]) for r in rows(keeper)] == [
        ("docs", "infra", "", "read"),
        ("docs", "", "", "Writers"),
        ("", "infra", "", "cloud"),
        ("", "", "Ann", "anna"),
    ]
    assert edits(keeper, "team=writers&repo=cloud") == ["Gave Docs read on infra"]


def test_the_page_and_the_export_apply_each_filter(world, keeper, maintainer):
    grant(world, "Docs", "runbooks", "write")
    join(world, "SRE", "max")
    daily()
    maintainer.post("teams/docs/members/", login="bob")
    for query, found in {
        "login=@MIA": ["Added bob to Docs", "Gave Docs write on runbooks"],
        "team=doc": ["Added bob to Docs", "Gave Docs write on runbooks"],
        "repo=infra": ["Added max to SRE"],
        "source=teamsui": ["Added bob to Docs"],
        "to=2020-01-01": [],
    }.items():
        assert sorted(titles(keeper.get(f"history/?{query}"))) == found, query
        assert sorted(edits(keeper, query)) == found, query


def test_an_invalid_filter_is_refused(keeper):
    for query in ("from=yesterday", "source=x", "from=2026-02-02&to=2026-02-01", "to=9999-12-31"):
        assert keeper.get(f"history/?{query}").status == 400, query
        assert keeper.get(f"changes/?{query}").status == 400, query


def test_an_approved_request_says_who_asked_and_why(requests_on, keeper, maintainer):
    maintainer.post("requests/new/", team="docs", repo="api", role="write", reason="For the guide")
    path = f"requests/{AccessRequest.objects.get().id}/"
    keeper.submit(keeper.get(path), "form:has([value=approve])", decision="approve")
    entry = keeper.get("history/").text(".entry")
    assert "By olive in teamsui" in entry
    assert "by mia: For the guide" in entry


class TestAuthors:
    @pytest.mark.parametrize("flavour", ["cloud", "ghes-3.14"])
    @pytest.mark.parametrize("nested", [False, True])
    def test_the_audit_log_gives_the_author_and_the_time(self, github, keeper, flavour, nested):
        github.flavour, github.quirks.nests_audit_fields = flavour, nested
        github.quirks.max_page_size = 2
        docs = on_github(github, "mia").teams.by_slug("acme", "docs")
        docs.set_repo_role("acme", "handbook", WRITE)
        docs.set_membership("bob", "member")
        docs.remove_membership("Ann")
        daily()
        assert [(r["by"], r["time"] == r["earliest"]) for r in rows(keeper)] == [("mia", True)] * 3

    def test_an_event_that_comes_late_is_still_used(self, world, keeper):
        join(world, "Docs", "bob")
        daily()
        world.note("team.add_member", "mia", team="docs", user="bob")
        keeper.refresh()
        assert rows(keeper)[0]["by"] == "mia"

    def test_an_edit_made_here_explains_no_change_made_there(self, world, keeper, clock):
        keeper.post("teams/docs/repos/", repo="api", role="write")
        clock.advance(61)
        grant(world, "Docs", "api", "maintain")
        daily()
        assert [r["by"] for r in rows(keeper)] == ["olive", ""]

    @pytest.mark.parametrize("status", [404, 403, 502])
    def test_without_the_log_the_author_is_unknown(self, github, world, keeper, status):
        github.fail("GET", "/audit-log", status=status, times=None)
        on_github(github, "mia").teams.by_slug("acme", "docs").set_membership("bob", "member")
        daily()
        assert [(r["edit"], r["by"]) for r in rows(keeper)] == [("Added bob to Docs", "")]


class TestSinceYouLastLooked:
    @pytest.fixture
    def risky(self, world, keeper, settings):
        settings.NOTIFY_URLS = ["json://127.0.0.1:1"]
        join(world, "Docs", "max")
        grant(world, "Skunkworks", "runbooks", "admin")
        share(world, "oscar", infra="read", site="write")
        world.base_permission = "read"
        world.owners.add(world.user("bob").id)
        keeper.refresh()

    def test_risky_changes_come_first_until_they_are_seen(self, risky, keeper):
        page = keeper.get("teams/")
        assert page.texts("#news .badge") == [
            "New owner",
            "Higher base permission",
            "Outside collaborator on a private repository",
            "New admin",
        ]
        assert "2 more" in page
        assert page.texts(".trends strong") == ["2", "4", "1"]
        assert "No new changes have been found" in keeper.submit(
            page, "#news form[action$='seen/']"
        )

    def test_each_owner_has_their_own(self, risky, keeper, visit):
        keeper.get("history/")
        assert titles(keeper.get("teams/")) == []
        assert len(titles(visit("bob").get("teams/"))) == 4

    def test_notifications_name_nothing_that_a_member_cannot_see(self, risky):
        assert list(Notice.objects.values_list("title", flat=True)) == [
            "New owner in acme: bob",
            "Higher base permission in acme",
            "Outside collaborator on a private repository in acme",
            "New admin in acme",
        ]


def test_alike_changes_are_titled_by_the_one_that_was_asked_for(world, keeper):
    for login in ("bob", "cy", "dee", "max"):
        join(world, "Docs", login)
    daily()
    assert titles(keeper.get("history/?login=max")) == ["Added max to Docs, and 3 more like it"]


def test_a_former_owner_sees_no_card_even_with_nothing_new(world, keeper, visit):
    world.owners.add(world.user("bob").id)
    bob = visit("bob")
    assert bob.get("teams/").has("#news")
    world.owners.discard(world.user("bob").id)
    assert not bob.get("teams/").has("#news")


def test_a_day_that_is_refused_offers_another(keeper):
    for path in ("teams/docs/?at=2001-01-01", "teams/docs/?at=soon", "teams/none/?at=2999-01-01"):
        assert keeper.get(path).has("main input[name=at]")
    assert "has not begun" in keeper.get("export/audit.xlsx?from=2999-01-01")
