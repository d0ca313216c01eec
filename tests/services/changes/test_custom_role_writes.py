"""Custom roles add up and do not rank, when a write is checked and when temporary access ends."""

import pytest

from dashboard.models import Expiry, Snapshot
from tests.support.acme import individual_role, own_role, share
from tests.support.changes import change, get_last_row


@pytest.fixture(autouse=True)
def custom_roles(world):
    world.custom_roles |= {"Deployer": "write", "Releaser": "write", "Alerts": "read"}


def grant(world, team, role):
    world.team(team).repos[world.repo("handbook").id] = role


@pytest.mark.parametrize("earlier", ["Deployer", "maintain"])
def test_a_teams_other_custom_role_is_left_for_a_person(an_hour_later, owner, world, earlier):
    grant(world, "Docs", earlier)
    change(owner, "teams/docs/repos/", repo="handbook", role="admin", lasts="1h")
    grant(world, "Docs", "Releaser")
    an_hour_later()
    assert Expiry.objects.get().found_role == "Releaser"
    assert own_role(world, "Docs", "handbook") == "Releaser"
    owner.submit(owner.get("changes/temporary/"), "main form")
    assert own_role(world, "Docs", "handbook") == earlier
    assert Expiry.objects.count() == 0


@pytest.mark.parametrize("earlier", ["Deployer", "maintain"])
def test_so_is_a_persons(an_hour_later, owner, world, earlier):
    share(world, "max", handbook=earlier)
    change(owner, "repos/handbook/people/", login="max", role="admin", lasts="1h")
    share(world, "max", handbook="Releaser")
    an_hour_later()
    assert Expiry.objects.get().found_role == "Releaser"


def test_a_teams_custom_role_ends_under_a_parents_stronger_role(an_hour_later, owner, world):
    grant(world, "SRE", "write")
    change(owner, "teams/sre/repos/", repo="handbook", role="Alerts", lasts="1h")
    grant(world, "Platform", "write")
    an_hour_later()
    assert own_role(world, "SRE", "handbook") == "write"
    assert Expiry.objects.count() == 0


@pytest.mark.parametrize("flavour", ["cloud", "ghes-3.14"])
def test_a_persons_custom_role_ends_under_a_teams_stronger_role(
    an_hour_later, visit, github, world, flavour
):
    github.flavour = flavour
    share(world, "bob", handbook="write")
    change(visit("olive"), "repos/handbook/people/", login="bob", role="Alerts", lasts="1h")
    grant(world, "Platform", "write")
    Snapshot.objects.all().delete()
    an_hour_later()
    assert individual_role(world, "bob", "handbook") == "write"
    assert Expiry.objects.count() == 0


def test_a_parents_other_custom_role_does_not_make_it_overdue(an_hour_later, owner, world):
    change(owner, "teams/sre/repos/", repo="handbook", role="Releaser", lasts="1h")
    grant(world, "Platform", "Deployer")
    an_hour_later()
    assert own_role(world, "SRE", "handbook") is None
    assert Expiry.objects.count() == 0


def test_a_removal_stops_at_a_custom_role_that_its_preview_did_not_show(owner, world):
    share(world, "max", handbook="write")
    preview = owner.post("repos/handbook/people/", login="max", role="none")
    share(world, "max", handbook="Alerts")
    owner.apply(preview)
    assert get_last_row().result == "conflict"
    assert individual_role(world, "max", "handbook") == "Alerts"


def test_a_merge_stops_at_a_custom_role_that_the_source_has_gained(owner, world):
    grant(world, "Docs", "maintain")
    preview = owner.post("teams/skunkworks/merge/", into="docs")
    grant(world, "Skunkworks", "Deployer")
    owner.refresh()
    again = owner.apply(preview, name="Skunkworks")
    assert "dee loses Deployer on handbook" in again.text(".lead")
    owner.apply(again, name="Skunkworks")
    assert get_last_row().result == "conflict"
    assert "handbook" in get_last_row().message
