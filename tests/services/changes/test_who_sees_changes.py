import pytest

from dashboard.models import Change
from dashboard.services import changes
from tests.support.viewers import (
    OTHER_HOST,
    OTHER_ORG_ID,
    PEOPLE,
    build_org,
    create_change,
    create_sign_in,
)

pytestmark = pytest.mark.django_db


def list_readers(query):
    """Return who finds anything with a new sign-in."""
    return [login for login in PEOPLE if query(create_sign_in(login), build_org(login))]


@pytest.mark.parametrize("query", [changes.query_visible_changes, changes.query_log])
def test_owners_and_its_author_see_a_change(query):
    create_change(create_sign_in("mia"))
    assert list_readers(query) == ["olive", "mia"]


def test_nobody_sees_a_change_from_another_host():
    create_change(create_sign_in("mia", OTHER_HOST))
    assert list_readers(changes.query_visible_changes) == []


def test_not_even_its_author_sees_a_change_under_another_organization():
    signed_in = create_sign_in("olive")
    create_change(signed_in, org_id=OTHER_ORG_ID)
    assert not changes.query_visible_changes(signed_in, build_org("olive"))


def test_a_draft_is_private_to_its_sign_in_and_is_not_in_the_log():
    signed_in, org = create_sign_in("mia"), build_org("mia")
    draft = create_change(signed_in, state=Change.State.DRAFT)
    assert list(changes.query_visible_changes(signed_in, org)) == [draft]
    assert list_readers(changes.query_visible_changes) == []
    assert not changes.query_log(signed_in, org)
