"""Managed users, apps, enterprise team members, and who sent an invitation."""

import pytest

from dashboard.demo.access import convert_to_outside_collaborator
from dashboard.demo.orgfile import OrgFileError, world_from_dict
from tests.support.acme import individual_role, team_role


def test_a_managed_user_is_added_without_an_invitation(owner, world):
    world.managed_users = True
    assert owner.send("PUT", "/repos/acme/api/collaborators/zed").status_code == 204
    assert individual_role(world, "zed", "api") == "write"
    added = owner.send("PUT", "/orgs/acme/teams/mods/memberships/zed")
    assert added.json()["state"] == "active"


def test_an_apps_account_is_a_bot_and_cannot_be_added(owner, world):
    world.add_bot("tidy")
    assert owner.get("/users/tidy[bot]").json()["type"] == "Bot"
    for path in ("/repos/acme/api/collaborators", "/orgs/acme/teams/mods/memberships"):
        assert owner.send("PUT", f"{path}/tidy[bot]").status_code == 422


@pytest.mark.parametrize("path", ["/repos/acme/web/collaborators", "/orgs/acme/memberships"])
def test_removing_someone_cancels_the_repository_invitations_that_they_sent(owner, as_user, path):
    sent = as_user("mia").send("PUT", "/repos/acme/web/collaborators/zed")
    assert sent.json()["inviter"]["login"] == "mia"
    owner.send("PUT", "/repos/acme/web/collaborators/guest")
    owner.send("DELETE", f"{path}/mia")
    left = owner.column("/repos/acme/web/invitations", "invitee")
    assert [invitee["login"] for invitee in left] == ["guest"]


def test_removing_an_owner_cancels_their_invitations_to_the_organization(owner, as_user, world):
    world.owners.add(world.user("ned").id)
    as_user("ned").send("PUT", "/orgs/acme/teams/mods/memberships/zed")
    owner.send("DELETE", "/orgs/acme/memberships/ned")
    assert owner.column("/orgs/acme/invitations", "login") == ["ivy"]


def test_membership_through_an_enterprise_team_survives_removal(owner):
    path = "/orgs/acme/memberships/bob"
    assert owner.get(path).json()["direct_membership"] is True
    assert [owner.send("DELETE", path).status_code for _ in range(2)] == [204, 403]
    membership = owner.get(path).json()
    assert membership["direct_membership"] is False
    assert membership["enterprise_teams_providing_indirect_membership"] == ["ent:auditors"]


def test_a_converted_member_keeps_what_their_teams_gave(world):
    convert_to_outside_collaborator(world, world.user("ann"))
    assert world.user("ann").id not in world.members
    assert team_role(world, "SRE", "ann") is None
    kept = [individual_role(world, "ann", repo) for repo in ("api", "web", "docs", "vault")]
    assert kept == ["admin", "deployer", "write", None]


def test_an_organization_file_can_describe_all_of_these():
    world = world_from_dict(
        {
            "login": "acme",
            "owners": ["olive"],
            "members": ["mia"],
            "managed_users": True,
            "apps": ["tidy"],
            "indirect_members": ["mia"],
            "teams": [{"name": "Staff", "enterprise": True, "members": ["mia"]}],
            "repos": [{"name": "api", "invited": {"zed": "read"}, "invited_by": {"zed": "mia"}}],
        }
    )
    mia = world.user("mia").id
    assert (world.managed_users, world.user("tidy[bot]").bot) == (True, True)
    assert world.indirect_members == {mia}
    assert world.repo("api").invitations[world.user("zed").id].inviter_id == mia


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"indirect_members": ["olive"]}, "in no enterprise team"),
        ({"repos": [{"name": "api", "invited_by": {"zed": "olive"}}]}, "add it to 'invited'"),
    ],
)
def test_an_organization_file_that_contradicts_itself_is_refused(keys, problem):
    with pytest.raises(OrgFileError, match=problem):
        world_from_dict({"login": "acme", "owners": ["olive"], **keys})
