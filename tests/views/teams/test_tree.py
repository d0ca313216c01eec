from html import escape

from django.db import connection
from django.test.utils import CaptureQueriesContext

from dashboard.forms import teams as team_forms
from dashboard.views.teams import tree
from tests.support.orgs import synced_org

ODD_NAMES = ["Docs Writers", "k8s.io-admins", "a_b", "kubernetes/sig-apps", "new", "<b>&\"'"]


def tree_of(page):
    return [
        (int(row["aria-level"]), row.select_one(".truncate").text)
        for row in page.soup.select(".tree li")
    ]


def test_teams_are_nested_in_name_order(owner):
    assert tree_of(owner.get("teams/")) == [
        (1, "Docs"),
        (1, "Platform"),
        (2, "SRE"),
        (3, "On-call"),
        (1, "Skunkworks"),
    ]


def test_counts_follow_the_nesting(owner):
    page = owner.get("teams/")
    assert page.texts("a[href$='/platform/'] .count") == ["3", "2"]
    assert page.texts("a[href$='/on-call/'] .count") == ["1", "3"]


def test_the_filter_keeps_the_ancestors_of_a_match(owner):
    page = owner.get("teams/?q=ON-CA")
    assert tree_of(page) == [(1, "Platform"), (2, "SRE"), (3, "On-call")]
    assert page.texts(".context .truncate") == ["Platform", "SRE"]


def test_typing_in_the_filter_puts_it_in_the_address_of_the_open_page(owner):
    headers = {
        "HX-Request": "true",
        "HX-Current-URL": "http://testserver/orgs/acme/teams/sre/repos/?role=admin",
    }
    page = owner.get("tree/?q=sre", headers=headers)
    assert page.response["HX-Replace-Url"] == "/orgs/acme/teams/sre/repos/?role=admin&q=sre"
    assert page.text("[aria-current] .truncate") == "SRE"


def test_a_long_tree_opens_at_the_chosen_team(owner, monkeypatch):
    monkeypatch.setattr(tree, "TEAMS_PER_PAGE", 2)
    assert tree_of(owner.get("teams/on-call/")) == [(2, "SRE"), (3, "On-call")]
    assert tree_of(owner.get("teams/on-call/?tree_page=3")) == [(1, "Skunkworks")]


def test_a_team_shows_its_settings_ancestry_children_and_members(owner):
    page = owner.get("teams/sre/")
    assert page.texts(".crumbs a") == ["All teams", "Platform"]
    for words in (
        "Keeps it running",
        "Visible to the whole",
        "a mention notifies its",
        "On-call",
        "Ann",
    ):
        assert words in page.text("#pane")


def test_htmx_gets_the_pane_alone_and_a_history_restore_the_whole_page(owner):
    headers = {"HX-Request": "true", "HX-Target": "pane"}
    pane = owner.get("teams/sre/", headers=headers)
    assert (pane.text("h1"), pane.has("#tree")) == ("SRE", False)
    assert "HX-Request" in pane.response["Vary"]
    assert owner.get("teams/sre/", headers=headers | {"HX-History-Restore-Request": "true"}).has(
        "#tree"
    )


def add_oddly_named_teams(world):
    teams = [world.add_team(name) for name in ODD_NAMES]
    for team in teams:
        team.slug += "-1"  # GitHub's slug cannot be worked out from the name.
    return teams


def test_an_oddly_named_team_is_found_by_name_and_slug(world):
    teams = add_oddly_named_teams(world)
    org = synced_org(world)
    for team in teams:
        for query in (team.name, team.slug):
            rows = tree.Tree(org, {"q": query}, None).rows
            assert f'<span class="truncate">{escape(team.name)}</span>' in rows


def test_an_oddly_named_team_opens_and_can_be_edited(world, owner):
    for name, team in zip(ODD_NAMES, add_oddly_named_teams(world), strict=True):
        form = owner.get(f"teams/{team.slug}/edit/")
        overview = owner.submit(form, "#pane form", description="Edited")
        assert overview.url == f"/orgs/acme/teams/{team.slug}/"
        assert overview.text("h1") == name
        assert (1, name) in tree_of(overview)
        assert (team.name, team.description) == (name, "Edited")


def test_a_team_id_redirects_through_the_legacy_route(owner, github, world):
    team_id = world.team("SRE").id
    assert owner.get(f"/teams/{team_id}/").url == "/orgs/acme/teams/sre/"
    assert f"/teams/{team_id}" in [call.path for call in github.calls]
    assert owner.get("/teams/1/").status == 404


def test_an_unknown_team_gets_a_page_that_says_what_to_do(owner):
    page = owner.get("teams/nope/")
    assert page.status == 404
    assert "acme has no team nope" in page


def test_an_enterprise_team_opens_badged_with_settings_and_members_locked(world, owner):
    team = world.add_team("Auditors")
    team.enterprise, team.slug, team.members = (
        True,
        "ent:auditors",
        {world.user("bob").id: "member"},
    )
    page = owner.get("teams/ent:auditors/members/")
    assert page.texts(".team-header .badge") == ["Enterprise"]
    assert page.has("[data-login=bob]")
    assert not page.has("#pane button[name=role], #add")
    assert "enterprise owner manages it" in owner.post("teams/ent:auditors/edit/", name="Other")
    assert team.name == "Auditors"


def test_a_secret_team_stays_hidden_from_a_member_after_an_owner_has_used_it(owner, member, world):
    owner.submit(owner.get("teams/skunkworks/edit/"), "#pane form", description="Hush")
    change_url = owner.get("changes/").one("a[href*='/changes/'].name")["href"]

    for path in ("teams/", "teams/?q=skunk", "new-team/", "changes/", "/", change_url):
        assert "Skunkworks" not in member.get(path).html
    assert "4 teams" in member.get("teams/")
    assert member.get("teams/skunkworks/").status == 404
    assert member.get(f"/teams/{world.team('Skunkworks').id}/").status == 404
    assert "Skunkworks" not in owner.get("new-team/").text("#parent")


def test_with_too_many_teams_to_list_a_parent_is_typed_and_suggested(owner, world, monkeypatch):
    monkeypatch.setattr(team_forms, "MAX_PARENTS_LISTED", 2)
    form = owner.get("teams/on-call/edit/")
    assert form.values("input#parent") == ["sre"]
    assert owner.get("pick/parent/?parent=plat").values("option") == ["platform"]
    owner.apply(owner.submit(form, "#pane form", parent="platform"))
    assert world.team("On-call").parent_id == world.team("Platform").id


def test_the_number_of_queries_does_not_grow_with_the_organization(owner, world):
    paths = ["teams/", "teams/sre/repos/", "grid/", "people/", "repos/api/", "review/", "changes/"]

    def count_queries(path):
        owner.get(path)  # It loads what the page needs from GitHub.
        with CaptureQueriesContext(connection) as captured:
            owner.get(path)
        return len(captured)

    def queries():
        owner.refresh()
        return {path: count_queries(path) for path in paths}

    owner.post("teams/sre/repos/", repo="site", role="read", lasts="1h")
    few = queries()
    for number in range(20):
        world.add_team(f"Team {number}").repos[world.repo("api").id] = "read"
    for login in ("bob", "dee", "max"):
        owner.post("teams/sre/members/", login=login, lasts="1h")
    assert queries() == few
