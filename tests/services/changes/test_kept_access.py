"""Someone converted to an outside collaborator keeps their teams' access, and the log says so."""

import pytest

from dashboard.demo.access import convert_to_outside_collaborator
from dashboard.models import Expiry, Snapshot
from tests.support.acme import individual_role, share
from tests.support.changes import change, get_last_row, remove_from_org


def convert(world, login="max"):
    convert_to_outside_collaborator(world, world.user(login))


def add_for_an_hour(visitor, team):
    change(visitor, f"teams/{team}/members/", login="max", lasts="1h")


def end_now(visitor):
    visitor.submit(visitor.get("changes/temporary/"), "main form")


@pytest.mark.parametrize("flavour", ["cloud", "ghes-3.14"])
@pytest.mark.parametrize("team", ["platform", "on-call"], ids=["direct", "inherited"])
def test_the_expiration_is_overdue_and_names_the_access(
    an_hour_later, visit, github, world, team, flavour
):
    github.flavour = flavour
    owner = visit("olive")
    add_for_an_hour(owner, team)
    convert(world)
    Snapshot.objects.all().delete()
    an_hour_later()
    assert not get_last_row().succeeded
    page = owner.get("changes/temporary/")
    assert "Overdue" in page
    assert "max is now an outside collaborator, and still has write on api" in page
    assert "admin on infra" in page


def test_it_is_done_once_the_direct_access_is_removed(an_hour_later, owner, world):
    add_for_an_hour(owner, "platform")
    convert(world)
    an_hour_later()
    owner.refresh()
    change(owner, "repos/infra/people/", login="max", role="none")
    end_now(owner)
    assert "still has write on api." in Expiry.objects.get().problem
    change(owner, "repos/api/people/", login="max", role="none")
    an_hour_later()
    assert not Expiry.objects.exists()


MEANWHILE = {
    "the team loses the repository": lambda world, _: world.team("Platform").repos.clear(),
    "the team is deleted": lambda world, _: world.delete_team(world.team("Platform")),
    "they are invited back": lambda world, _: world.invited.add(world.user("max").id),
    "they are invited to the team": lambda world, _: world.team("Platform").invited.update(
        {world.user("max").id: "member"}
    ),
    "they are renamed": lambda world, _: setattr(world.user("max"), "login", "maxine"),
    "graphql is off": lambda _, github: setattr(github.quirks, "graphql_enabled", False),
}


@pytest.mark.parametrize("event", MEANWHILE)
def test_it_is_overdue_whatever_happens_after_the_conversion(
    an_hour_later, owner, github, world, event
):
    add_for_an_hour(owner, "platform")
    convert(world)
    MEANWHILE[event](world, github)
    an_hour_later()
    assert "admin on infra" in Expiry.objects.get().problem


def test_a_custom_role_is_named(an_hour_later, owner, world):
    world.custom_roles["Deployer"] = "write"
    world.team("Platform").repos[world.repo("api").id] = "Deployer"
    add_for_an_hour(owner, "platform")
    convert(world)
    an_hour_later()
    assert "Deployer on api" in Expiry.objects.get().problem


def test_a_team_with_many_repositories_takes_few_calls(an_hour_later, owner, github, world):
    world.team("Platform").repos |= {world.add_repo(f"z{n}").id: "read" for n in range(40)}
    add_for_an_hour(owner, "platform")
    convert(world)
    github.calls.clear()
    an_hour_later()
    assert "may have access to 37 more repositories" in Expiry.objects.get().problem
    assert len(github.calls) < 25


@pytest.mark.parametrize(
    "leave",
    [
        lambda world: world.remove_member(world.user("max")),
        lambda world: world.team("Platform").members.pop(world.user("max").id),
    ],
    ids=["the organization", "the team"],
)
def test_it_is_done_for_someone_who_left_and_kept_nothing(an_hour_later, owner, world, leave):
    share(world, "max", infra="admin")
    add_for_an_hour(owner, "platform")
    leave(world)
    share(world, "max", handbook="admin")
    an_hour_later()
    assert get_last_row().result == "unchanged"
    assert not Expiry.objects.exists()


def test_direct_access_that_someone_lowered_is_logged_and_left(an_hour_later, owner, world):
    add_for_an_hour(owner, "platform")
    convert(world)
    share(world, "max", api="read", infra="read")
    an_hour_later()
    assert "read on api and read on infra, which is less" in get_last_row().message
    assert not Expiry.objects.exists()


@pytest.mark.parametrize("converted", [True, False])
def test_what_a_maintainer_cannot_check_waits_for_an_owner(
    an_hour_later, maintainer, owner, world, converted
):
    add_for_an_hour(maintainer, "docs")
    if converted:
        convert(world)
        del world.repo("site").collaborators[world.user("max").id]
    else:
        world.remove_member(world.user("max"))
    an_hour_later()
    assert "may have kept access to api and attic" in maintainer.get("changes/temporary/")
    end_now(owner)
    problems = ["still has read on api" in expiry.problem for expiry in Expiry.objects.all()]
    assert problems == [True] * converted


def test_a_temporary_maintainer_role_is_done_after_a_conversion(an_hour_later, owner, world):
    change(owner, "teams/platform/members/", login="bob", role="maintainer", lasts="1h")
    convert(world, "bob")
    an_hour_later()
    assert not Expiry.objects.exists()


def test_removing_a_converted_member_from_a_team_names_the_access(owner, world):
    preview = owner.post("teams/platform/members/", login="bob", role="none")
    convert(world, "bob")
    owner.apply(preview)
    row = get_last_row()
    assert row.result == "conflict"
    assert "admin on infra" in row.message


def test_removing_a_converted_member_from_the_organization_names_the_access(owner, world):
    row = remove_from_org(owner, "bob", meanwhile=lambda: convert(world, "bob"))
    assert row.result == "conflict"
    assert "admin on infra" in row.message
    assert individual_role(world, "bob", "infra") == "admin"


def test_removing_someone_who_has_left_needs_no_change(owner, world):
    row = remove_from_org(owner, "bob", meanwhile=lambda: world.remove_member(world.user("bob")))
    assert row.result == "unchanged"


def test_a_teams_temporary_role_is_overdue_while_a_converted_member_keeps_it(
    an_hour_later, owner, world
):
    change(owner, "teams/sre/repos/", repo="handbook", role="admin", lasts="1h")
    share(world, "oscar", handbook="admin")
    share(world, "Ann", handbook="read")
    convert(world, "cy")
    an_hour_later()
    assert world.repo("handbook").id not in world.team("SRE").repos
    assert "but cy kept admin on handbook" in Expiry.objects.get().problem
    an_hour_later()
    assert "Overdue" in owner.get("changes/temporary/")
    del world.repo("handbook").collaborators[world.user("cy").id]
    an_hour_later()
    assert not Expiry.objects.exists()


def test_deleting_the_team_keeps_an_expiration_that_is_overdue_for_kept_access(
    an_hour_later, owner, world
):
    add_for_an_hour(owner, "docs")
    convert(world)
    an_hour_later()
    owner.refresh()
    change(owner, "teams/docs/delete/", name="Docs", org="acme")
    assert get_last_row().summary == "Delete Docs"
    assert "still has" in Expiry.objects.get().problem
