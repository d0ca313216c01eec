import pytest


@pytest.mark.parametrize(
    ("login", "repo", "answer", "whom"),
    [
        ("mia", "api", "You have the Read role, through Docs.", ["olive"]),
        ("mia", "handbook", "You have the Admin role, through direct access.", []),
        ("max", "site", "You have the Read role, because it is public.", ["olive"]),
        ("olive", "api", "You have the Admin role, as an owner.", []),
    ],
)
def test_a_repository_opens_with_your_role_and_whom_to_ask(visit, login, repo, answer, whom):
    page = visit(login).get(f"repos/{repo}/")
    assert (page.text("#answer .lead"), page.texts("#answer p a")) == (answer, whom)


def test_its_admins_are_named_before_the_owners(world, member):
    world.base_permission = "read"
    page = member.get("repos/infra/")
    assert "the base permission" in page.text("#answer .lead")
    assert page.texts("#answer p a") == ["Ann", "bob", "cy"]


def test_the_winning_path_is_shown_and_the_rest_are_folded(owner):
    row = "[data-login=Ann] .paths"
    page = owner.get("repos/api/")
    assert page.texts(f"{row} > ol li") == ["write Member of SRE , child of Platform"]
    assert page.texts(f"{row} details:not([open]) li") == ["read Member of Docs"]


def test_standing_limits_wait_behind_one_why(member):
    page = member.get("repos/site/")
    assert (page.has("main .notice"), len(page.texts("details.caveats:not([open])"))) == (False, 1)
