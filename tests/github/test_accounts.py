"""What GitHub says about the kind of an account and how it got its access."""

import pytest

from dashboard.github.hosts import Host
from tests.github.samples import API, user_json


@pytest.mark.parametrize("kind", ["User", "Bot", "Organization"])
def test_an_account_has_its_type(api, http, kind):
    http.get(f"{API}/users/tidy", json=user_json(type=kind))
    assert api.users.find_account("tidy").type == kind
    assert (api.users.find("tidy") is not None) == (kind == "User")


def test_a_membership_names_the_enterprise_teams_behind_it(api, http):
    sources = {
        "direct_membership": False,
        "enterprise_teams_providing_indirect_membership": ["ent:platform"],
    }
    http.get(
        f"{API}/orgs/acme/memberships/ann", json={"state": "active", "role": "member"} | sources
    )
    found = api.orgs.membership("acme", "ann")
    assert found.direct_membership is False
    assert found.enterprise_teams_providing_indirect_membership == ("ent:platform",)


@pytest.mark.parametrize(("inviter", "expected"), [(user_json(51), 51), (None, None)])
def test_a_repository_invitation_keeps_its_inviter(api, http, inviter, expected):
    invitation = {"id": 1, "permissions": "read", "invitee": user_json(), "inviter": inviter}
    http.get(f"{API}/repos/acme/api/invitations", json=[invitation])
    assert api.repos.invitations("acme", "api")[0].inviter_id == expected


@pytest.mark.parametrize(
    ("address", "username", "expected"),
    [
        ("https://github.com", "ann-lee_acme", True),
        ("https://github.com", "ann-lee", False),
        ("https://github.com", "ann_", None),
        ("https://acme.ghe.com", "ann", True),
    ],
)
def test_a_managed_user_is_known_by_name_or_host(address, username, expected):
    assert Host.from_url(address).is_managed_user(username) is expected
