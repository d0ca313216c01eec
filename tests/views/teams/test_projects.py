import pytest

from tests.support.acme import writes


def row(title):
    return f"[data-project='{title}']"


def project_role(world, team, title):
    return world.team(team).projects.get(world.project(title).id)


def click(visitor, slug, title, role):
    return visitor.submit(visitor.get(f"teams/{slug}/projects/"), row(title), role=role)


def test_the_role_on_a_project_is_not_guessed(owner):
    page = owner.get("teams/platform/projects/")
    assert "role unknown" in page.text(row("Roadmap"))
    assert not page.has("[aria-pressed]")
    assert "you cannot check it here" in page


def test_a_role_set_here_is_recalled_with_who_set_it(owner, world):
    page = owner.post("teams/docs/projects/", project_text="launch", role="write")
    assert project_role(world, "Docs", "Launch") == "write"
    assert "Set to Write in teamsui by olive" in page.text(row("Launch"))


@pytest.mark.parametrize("none_unlinks", [True, False])
def test_a_team_is_removed_from_a_project(github, owner, world, none_unlinks):
    github.quirks.none_unlinks_project = none_unlinks
    page = owner.apply(click(owner, "platform", "Roadmap", "none"))
    assert project_role(world, "Platform", "Roadmap") is None
    assert not page.has(row("Roadmap"))


@pytest.mark.parametrize("listed_under_child", [True, False])
def test_a_parents_project_names_the_parent_and_goes_when_it_does(
    github, owner, listed_under_child
):
    github.quirks.child_lists_parent_projects = listed_under_child
    assert owner.get("teams/sre/projects/").text(f"{row('Roadmap')} .subline a") == "Platform"
    owner.apply(click(owner, "platform", "Roadmap", "none"))
    assert not owner.get("teams/sre/projects/").has(row("Roadmap"))


def test_a_role_that_cannot_be_reverted_is_previewed_and_offers_no_undo(owner):
    preview = click(owner, "platform", "Roadmap", "read")
    assert "Undo cannot restore everything" in preview
    assert "role of Platform on a project, so it cannot be restored" in preview
    assert not owner.apply(preview).has(".toast form")


def test_a_missing_project_scope_affects_that_tab_alone(visit):
    owner = visit("olive", scopes=["repo", "admin:org"])
    assert "Give a classic token the project scope" in owner.get("teams/platform/projects/")
    repos = owner.get("teams/platform/repos/")
    assert (repos.has("[data-repo=api]"), repos.has(".notice")) == (True, False)


def test_a_token_that_only_reads_projects_is_told_so_on_a_change(visit):
    owner = visit("olive", scopes=["repo", "admin:org", "read:project"])
    assert (
        "Give your token the project scope"
        in owner.apply(click(owner, "platform", "Roadmap", "read")).notice
    )


def test_classic_projects_are_not_asked_for_where_they_are_gone(owner, github):
    assert not owner.get("teams/platform/projects/").has(row("Bugs"))
    assert not [call for call in github.calls if call.path.endswith("/projects")]


class TestClassicProjects:
    @pytest.fixture(autouse=True)
    def enterprise_server(self, github):
        github.flavour = "ghes-3.14"

    def test_a_role_is_shown_changed_and_removed(self, owner, world):
        page = click(owner, "platform", "Bugs", "write")
        assert (
            page.values(f"{row('Bugs')} .own")
            == [project_role(world, "Platform", "Bugs")]
            == ["write"]
        )
        owner.apply(click(owner, "platform", "Bugs", "none"))
        assert project_role(world, "Platform", "Bugs") is None
        assert not owner.get("teams/sre/projects/").has(row("Bugs"))

    def test_an_inherited_role_is_changed_at_its_source(self, owner, github):
        assert owner.get("teams/sre/projects/").values(f"{row('Bugs')} .inherited") == ["read"]
        assert "Change it there" in click(owner, "sre", "Bugs", "none").notice
        assert writes(github) == []

    def test_a_server_that_has_dropped_them_shows_no_error(self, github, owner):
        github.fail("GET", "/orgs/acme/projects", status=410, times=None)
        page = owner.get("teams/platform/projects/")
        assert (page.has(row("Roadmap")), page.has(".notice")) == (True, False)
