from dashboard.org.updates import needs
from tests.support.acme import acme
from tests.support.orgs import synced_org


def test_equal_organizations_are_synced_once(world):
    assert synced_org() is synced_org(acme()) is synced_org(world)


def test_every_detail_is_loaded():
    assert not needs.for_everything(synced_org())


def test_another_viewer_or_a_modified_world_is_synced_again(world):
    secret = world.team("Skunkworks")
    assert secret.id in synced_org(world).teams
    assert secret.id not in synced_org(world, "max").teams
    secret.privacy = "closed"
    assert secret.id in synced_org(world, "max").teams
