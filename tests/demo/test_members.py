PLATFORM = "/orgs/acme/teams/platform"


def test_a_parent_lists_its_childrens_members_unmarked(sim, owner):
    members = owner.get(f"{PLATFORM}/members").json()
    assert [member["login"] for member in members] == ["olive", "mia", "ann"]
    assert "inherited" not in members[0]
    sim.quirks.members_show_inherited = True
    assert owner.column(f"{PLATFORM}/members", "inherited") == [False, False, True]


def test_an_owner_always_reads_back_as_maintainer(owner):
    reply = owner.send("PUT", f"{PLATFORM}/memberships/olive", {"role": "member"})
    assert reply.json()["role"] == "maintainer"
    assert owner.column(f"{PLATFORM}/members?role=maintainer", "login") == ["olive", "mia"]


def test_a_bare_put_demotes_a_maintainer(owner):
    assert owner.send("PUT", f"{PLATFORM}/memberships/MIA").json()["role"] == "member"


def test_a_maintainer_adds_and_removes_members_and_a_member_cannot(as_user):
    mia, path = as_user("mia"), f"{PLATFORM}/memberships/ned"
    assert as_user("ned").send("PUT", path).status_code == 403
    assert mia.send("PUT", path).json()["state"] == "active"
    assert mia.send("DELETE", path).status_code == 204
    assert mia.get(path).status_code == 404


def test_only_an_owner_invites_an_outsider_who_is_then_pending(owner, as_user):
    path = f"{PLATFORM}/memberships/zed"
    assert as_user("mia").send("PUT", path).status_code == 422
    assert owner.send("PUT", path).json()["state"] == "pending"
    assert owner.column(f"{PLATFORM}/invitations", "login") == ["zed"]
    assert "zed" not in owner.column(f"{PLATFORM}/members", "login")
    assert as_user("zed").get("/user/memberships/orgs/acme").json()["state"] == "pending"


def test_an_organization_or_an_unknown_login_cannot_be_added(owner):
    assert owner.send("PUT", f"{PLATFORM}/memberships/acme").status_code == 422
    assert owner.send("PUT", f"{PLATFORM}/memberships/nobody").status_code == 404


def test_an_identity_provider_locks_members_but_not_grants(owner):
    team = "/orgs/acme/teams/synced"
    [group] = owner.get(f"{team}/team-sync/group-mappings").json()["groups"]
    assert group["group_name"] == "Staff"
    assert owner.send("PUT", f"{team}/memberships/ann").status_code == 403
    assert owner.send("PUT", f"{team}/repos/acme/api").status_code == 204
