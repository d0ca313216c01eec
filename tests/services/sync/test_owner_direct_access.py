"""GitHub may give an owner a Repository permission source of admin that is no direct access."""

import pytest

from dashboard.github.client import GitHub
from dashboard.github.hosts import Host
from dashboard.models import Expiry
from dashboard.org.model import Person
from dashboard.services.operations import worker
from tests.support.acme import individual_role, share


@pytest.fixture(autouse=True, params=[True, False], ids=["extra source", "no extra source"])
def _second_owner(request, github, world):
    github.quirks.owners_get_repository_source = request.param
    world.owners.add(world.user("bob").id)


@pytest.mark.parametrize("role", [None, "read", "write", "releaser", "admin"])
def test_an_owners_direct_role_is_read_as_it_is(github, world, role):
    world.custom_roles["releaser"] = "write"
    if role:
        share(world, "bob", handbook=role)
    api = GitHub(Host.from_url(github.url), github.token("olive"))
    bob = Person(world.user("bob").id, "bob")
    assert api.batches.individual_role(api.orgs.repo("acme", "handbook"), bob) == role


def test_an_owners_temporary_direct_write_ends(world, owner, clock):
    page = owner.post("repos/handbook/people/", login="bob", role="write", lasts="1h")
    if page.is_preview:
        owner.apply(page)
    assert individual_role(world, "bob", "handbook") == "write"
    clock.advance(3601)
    worker.resume_changes()
    worker.end_expired_access()
    assert (individual_role(world, "bob", "handbook"), Expiry.objects.count()) == (None, 0)
