import pytest

from tests.support.acme import roles_in, state, writes
from tests.support.history import daily, grant, titles

BUTTON = ".entry form"
CHANGES = {
    "role above an inherited one": lambda world: grant(world, "SRE", "api", "admin"),
    "deletion": lambda world: world.delete_team(world.team("Skunkworks")),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_on_github_is_reverted_through_a_preview(github, world, keeper, change):
    before = state(world), roles_in(world)
    CHANGES[change](world)
    keeper.refresh()
    preview = keeper.submit(keeper.get("history/"), BUTTON)
    assert writes(github) == []
    keeper.apply(preview)
    assert (state(world), roles_in(world)) == before
    daily()
    assert keeper.get("history/").values(".entry", "data-source") == ["teamsui", "github"]


def test_something_that_has_gone_since_is_named(world, keeper):
    grant(world, "Docs", "infra", "admin")
    keeper.refresh()
    page = keeper.get("history/")
    world.delete_repo(world.repo("infra"))
    keeper.refresh()
    assert (
        keeper.submit(page, BUTTON).notice == "Nothing can be reverted. infra is no longer in acme."
    )


def test_an_owner_and_the_base_permission_are_changed_on_github(github, world, keeper):
    world.owners.add(world.user("max").id)
    world.base_permission = "write"
    keeper.refresh()
    page = keeper.get("history/")
    assert len(titles(page)) == 2
    assert not (page.has(BUTTON))
    assert sorted(page.values(".entry a.button", "href")) == [
        f"{github.url}/organizations/acme/settings/member_privileges",
        f"{github.url}/orgs/acme/people?query=max",
    ]


def test_what_was_reverted_says_so_and_is_not_offered_again(world, keeper):
    grant(world, "Docs", "infra", "admin")
    keeper.refresh()
    keeper.apply(keeper.submit(keeper.get("teams/"), ".entry form"))
    for page in (keeper.get("teams/"), keeper.get("history/?source=github")):
        assert "Reverted" in page.text(".entry")
        assert not (page.has(".entry form"))
