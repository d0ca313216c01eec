import pytest

from tests.support.acme import roles_in, share, state, writes
from tests.support.history import daily, titles

BUTTON = ".entry form"


def team(world):
    return world.team("Docs")


CHANGES = {
    "grant": lambda w: team(w).repos.update({w.repo("infra").id: "admin"}),
    "role": lambda w: team(w).repos.update({w.repo("api").id: "admin"}),
    "revocation": lambda w: team(w).repos.pop(w.repo("site").id),
    "role above an inherited one": lambda w: w.team("SRE").repos.update(
        {w.repo("api").id: "admin"}
    ),
    "joiner": lambda w: team(w).members.update({w.user("max").id: "member"}),
    "leaver": lambda w: team(w).members.pop(w.user("mia").id),
    "outsider": lambda w: share(w, "oscar", api="admin"),
    "individual grant": lambda w: w.repo("handbook").collaborators.clear(),
    "rename": lambda w: w.rename_team(team(w), "Writers"),
    "move": lambda w: setattr(w.team("On-call"), "parent_id", team(w).id),
    "secrecy": lambda w: setattr(team(w), "privacy", "secret"),
    "description": lambda w: setattr(w.team("SRE"), "description", "none"),
    "new team": lambda w: w.add_team("Rogue").members.update({w.user("max").id: "member"}),
    "deletion": lambda w: w.delete_team(w.team("Skunkworks")),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_on_github_is_put_back_through_a_preview(github, world, keeper, change):
    before = state(world), roles_in(world)
    CHANGES[change](world)
    keeper.refresh()
    preview = keeper.submit(keeper.get("history/"), BUTTON)
    assert writes(github) == []
    keeper.apply(preview)
    assert (state(world), roles_in(world)) == before
    daily()
    assert keeper.get("history/").values(".entry", "data-source") == ["teamsui", "github"]


def test_what_has_changed_again_since_is_not_overwritten(world, keeper):
    CHANGES["role"](world)
    keeper.refresh()
    page = keeper.get("history/")
    team(world).repos[world.repo("api").id] = "write"
    keeper.refresh()
    assert "Someone else changed this" in keeper.submit(page, BUTTON)


def test_something_that_has_gone_since_is_named(world, keeper):
    CHANGES["grant"](world)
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
    assert (len(titles(page)), page.has(BUTTON)) == (2, False)
    assert sorted(page.values(".entry a.button", "href")) == [
        f"{github.url}/organizations/acme/settings/member_privileges",
        f"{github.url}/orgs/acme/people?query=max",
    ]
