import pytest

from tests.support.acme import team_role, writes


@pytest.mark.parametrize(
    ("login", "team", "said"),
    [
        ("mia", "docs", "You are a maintainer of this team. Leave"),
        ("Ann", "docs", "You are a member of this team. Leave"),
        ("cy", "platform", "You are in this team through On-call. Request to join"),
        ("max", "docs", "You are not in this team. Request to join"),
    ],
)
def test_a_team_says_whether_you_are_in_it(visit, login, team, said):
    assert visit(login).get(f"teams/{team}/").text(".belonging") == said


def test_a_maintainer_leaves_after_a_preview(maintainer, world):
    page = maintainer.get("teams/docs/leave/")
    assert "mia loses write on site, and read on api and attic" in page
    assert "Docs is left with no maintainer" in page
    maintainer.submit(page, ".dialog-foot")
    assert team_role(world, "Docs", "mia") is None


def test_a_member_sees_what_they_would_lose_and_is_sent_to_github(visit, github):
    ann = visit("Ann")
    for page in (ann.get("teams/docs/leave/"), ann.post("teams/docs/leave/")):
        assert "Ann loses write on site" in page
        assert page.one(".dialog-foot a")["href"] == f"{github.url}/orgs/acme/teams/docs/members"
    assert writes(github) == []


def test_an_owner_joins_without_asking(owner, world):
    owner.submit(owner.get(owner.get("teams/docs/").one(".belonging a")["href"]), ".dialog-foot")
    assert team_role(world, "Docs", "olive")


def test_a_person_sees_only_the_sections_of_use_to_them(requests_on, member, maintainer):
    common = ["Teams", "Org chart", "Permissions", "Repositories", "People", "Requests"]
    assert member.get("teams/").texts("#sections a") == common
    assert maintainer.get("teams/").texts("#sections a") == [*common, "Findings", "Activity"]
