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
    assert page.text("#answer .lead") == answer
    assert page.texts("#answer p a") == whom


def test_its_admins_are_named_before_the_owners(world, member):
    world.base_permission = "read"
    page = member.get("repos/infra/")
    assert "the base permission" in page.text("#answer .lead")
    assert page.texts("#answer p a") == ["Ann", "bob", "cy"]


def test_the_strongest_source_is_shown_and_the_rest_are_collapsed(owner):
    row = "[data-login=Ann] .paths"
    page = owner.get("repos/api/")
    assert page.texts(f"{row} > ol li") == ["write Member of SRE , child of Platform"]
    assert page.texts(f"{row} details:not([open]) li") == ["read Member of Docs"]


def test_what_is_always_hidden_is_collapsed_and_is_no_warning(member):
    page = member.get("repos/site/")
    assert not page.has("main .notice")
    assert len(page.texts("details.caveats:not([open])")) == 1
