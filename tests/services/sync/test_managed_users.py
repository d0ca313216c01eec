import pytest

from tests.support.random_org import read_as


@pytest.mark.parametrize(
    ("flavour", "username", "expected"),
    [("cloud", "olive_acme", True), ("cloud", "olive", False), ("ghes-3.14", "olive_acme", False)],
)
def test_an_organization_has_managed_users_if_the_viewer_is_one(
    github, world, flavour, username, expected
):
    github.flavour, world.user("olive").login = flavour, username
    assert read_as(github, username).managed_users is expected
