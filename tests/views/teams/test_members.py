import pytest

from tests.support.acme import team_role, writes


def row(login):
    return f"[data-login='{login}']"


def click(visitor, slug, login, role):
    return visitor.submit(visitor.get(f"teams/{slug}/members/"), row(login), role=role)


@pytest.mark.parametrize("graphql", [True, False])
def test_someone_in_a_child_team_is_listed_via_it_and_cannot_be_removed(github, owner, graphql):
    github.quirks.graphql_enabled = graphql
    page = owner.get("teams/platform/members/")
    assert page.text(f"{row('Ann')} .subline") == "via SRE"
    assert not page.has(f"{row('Ann')} button")
    assert page.has(f"{row('bob')} button[value=none]")
    assert "1 direct, 3 in total" in page


def test_several_people_are_added_from_pasted_usernames(owner, world):
    owner.apply(owner.post("teams/docs/members/", login_text="@BOB, cy\ndee"))
    assert [team_role(world, "Docs", login) for login in ("bob", "cy", "dee")] == ["member"] * 3


@pytest.mark.parametrize("graphql", [True, False])
def test_someone_in_a_child_team_can_be_added_directly_too(github, owner, world, graphql):
    github.quirks.graphql_enabled = graphql
    page = owner.post("teams/platform/members/", login="Ann")
    assert team_role(world, "Platform", "Ann") == "member"
    assert page.text(f"{row('Ann')} .subline") == "also via SRE"


def test_adding_someone_again_in_another_case_does_not_demote_them(owner, github):
    assert (
        "mia is already a maintainer"
        in owner.post("teams/docs/members/", login="MIA", role="member").notice
    )
    assert writes(github) == []


def test_a_maintainer_promotes_and_demotes(maintainer, world):
    click(maintainer, "docs", "Ann", "maintainer")
    assert team_role(world, "Docs", "Ann") == "maintainer"
    click(maintainer, "docs", "Ann", "member")
    assert team_role(world, "Docs", "Ann") == "member"


def test_removing_someone_says_what_they_lose_and_what_they_keep(owner, world):
    preview = click(owner, "docs", "Ann", "none")
    assert preview.text(".lead") == (
        "Ann loses write on site and read on attic; Ann keeps access to api through Platform. "
        "Anyone can still read site, which is public."
    )
    owner.apply(preview)
    assert team_role(world, "Docs", "Ann") is None


def test_a_non_member_is_invited_once_after_a_warning_and_has_no_access(owner, github):
    preview = owner.post("teams/docs/members/", login="oscar")
    assert "GitHub emails them an invitation" in preview
    assert preview.text(".lead") == (
        "Once they accept the invitation, oscar gains write on site, and read on api and attic."
    )
    owner.apply(preview)
    owner.refresh()

    page = owner.post("teams/docs/members/", login="OSCAR")
    assert "invited already" in page.notice
    assert "oscar Pending" in page
    assert not page.has(row("oscar"))
    assert len(writes(github)) == 1


def test_an_invitation_can_be_withdrawn(world, owner):
    world.team("Docs").invited[world.user("oscar").id] = "member"
    page = owner.apply(owner.post("teams/docs/members/", login="oscar", role="none"))
    assert world.team("Docs").invited == {}
    assert "Pending" not in page


def test_only_an_owner_invites(maintainer, github):
    assert (
        "only an owner can invite" in maintainer.post("teams/docs/members/", login="oscar").notice
    )
    assert writes(github) == []


def test_a_username_that_nobody_has_is_named(owner):
    assert (
        "no user named nobody-here" in owner.post("teams/docs/members/", login="nobody-here").notice
    )


def test_an_owner_is_labelled_and_cannot_be_made_a_plain_member(owner):
    page = owner.post("teams/docs/members/", login="olive", role="member")
    assert page.texts(f"{row('olive')} .badge") == ["Owner"]
    assert page.texts(f"{row('olive')} .role") == ["maintainer"]
    assert "makes owners maintainers" in page.one(f"{row('olive')} .role")["title"]


def test_a_team_synced_from_an_identity_provider_locks_members_but_not_grants(world, owner):
    world.team("Docs").idp_group = "okta-writers"
    owner.get(owner.get("teams/docs/members/").one("[hx-trigger=load]")["hx-get"])
    page = owner.get("teams/docs/members/")
    assert "identity provider (okta-writers)" in page
    assert not page.has("#add, #pane button[name=role]")
    assert (
        owner.post("teams/docs/repos/", repo="infra", role="read").notice
        == "Gave Docs read on infra."
    )


def test_sync_that_was_not_known_is_explained_when_github_refuses(world, owner):
    world.team("Docs").idp_group = "okta-writers"
    assert (
        "identity provider (okta-writers)" in owner.post("teams/docs/members/", login="bob").notice
    )


def test_an_ldap_team_locks_its_members(world, github, visit):
    github.flavour, world.team("Docs").ldap_dn = "ghes-3.14", "cn=docs"
    assert "come from LDAP" in visit("olive").post("teams/docs/members/", login="bob").notice
    assert writes(github) == []
