import pytest
from django.utils import timezone

from dashboard.views.changes import log
from tests.support.acme import own_role, writes


def test_the_log_says_who_changed_what_from_what_and_how_it_ended(owner, github):
    owner.post("teams/docs/repos/", repo="api", role="write")
    github.fail("PUT", "/repos/", status=403, body={"message": "Blocked by policy"})
    owner.post("teams/docs/repos/", repo="api", role="maintain")

    failed, done = owner.get("changes/").texts(".log-row")
    assert done.startswith("Give Docs write on api Role read to write olive ")
    assert done.endswith("UTC Done")
    assert "Blocked by policy" in failed
    assert failed.endswith("Failed")


def test_people_see_their_own_changes_and_owners_see_all(owner, maintainer):
    owner.post("teams/docs/repos/", repo="api", role="write")
    maintainer.post("teams/docs/repos/", repo="handbook", role="read")
    assert maintainer.get("changes/").texts(".log-row .person") == ["mia"]
    assert owner.get("changes/").texts(".log-row .person") == ["mia", "olive"]


def test_names_outlive_a_deleted_team(owner):
    owner.post("teams/docs/repos/", repo="api", role="write")
    owner.post("teams/docs/delete/", name="Docs", org="acme")
    assert owner.get("changes/").texts(".log-row a.name") == [
        "Delete Docs",
        "Give Docs write on api",
    ]


def test_a_preview_is_not_in_the_log_and_only_its_author_can_apply_it(maintainer, owner, github):
    preview = maintainer.post("teams/docs/repos/", repo="handbook", role="admin")
    assert "No changes yet" in maintainer.get("changes/")
    assert owner.post(preview.url).status == 404
    assert writes(github) == []


def test_a_double_click_applies_once(owner, github, world):
    preview = owner.post("teams/docs/repos/", repo="api", role="admin")
    owner.apply(preview)
    world.team("Docs").repos[world.repo("api").id] = "read"
    owner.apply(preview)
    assert len(writes(github)) == 1
    assert own_role(world, "Docs", "api") == "read"


@pytest.mark.parametrize(
    ("query", "shown"),
    [
        ("login=MIA", ["Give Docs read on handbook"]),
        ("login=@bob", ["Add bob to SRE"]),
        ("team=reliability", ["Rename SRE to Reliability", "Add bob to SRE"]),
        ("repo=hand", ["Give Docs read on handbook"]),
    ],
)
def test_the_log_is_filtered_by_person_team_and_repository(owner, maintainer, query, shown):
    maintainer.post("teams/docs/repos/", repo="handbook", role="read")
    owner.post("teams/sre/members/", login="bob")
    owner.post("teams/sre/edit/", name="Reliability")
    assert owner.get(f"changes/?{query}").texts(".log-row a.name") == shown


def test_the_log_is_exported_as_its_reader_sees_it(owner, maintainer):
    owner.post("teams/docs/repos/", repo="api", role="write")
    maintainer.post("teams/docs/repos/", repo="handbook", role="read")
    header, line = (
        maintainer.client.get("/orgs/acme/export/changes.csv").getvalue().decode().splitlines()
    )
    assert (
        header
        == "time,by,team,repo,login,edit,before,after,result,message,reason,asked_by,asked_because"
    )
    assert line.endswith(",mia,Docs,handbook,,Give Docs read on handbook,none,read,done,,,,")


class TestFilteredByRepository:
    def listed(self, visitor, repo):
        return visitor.get(f"changes/?repo={repo}").texts(".log-row a.name")

    def test_joining_a_team_that_reaches_it_is_listed(self, owner):
        owner.apply(owner.post("teams/sre/members/", login="max"))
        owner.post("teams/sre/members/", login="max", role="maintainer", seen="member")
        assert self.listed(owner, "infra") == ["Add max to SRE"]
        assert self.listed(owner, "site") == []

    def test_a_move_is_listed_for_what_it_gains_or_loses(self, owner):
        owner.apply(owner.post("teams/on-call/edit/", name="On-call", parent="platform"))
        assert self.listed(owner, "runbooks") == ["Move On-call under Platform"]
        assert self.listed(owner, "api") == []

    def test_a_deletion_is_listed_once_the_team_is_gone(self, owner):
        owner.post("teams/sre/delete/", name="SRE", org="acme")
        assert self.listed(owner, "runbooks") == self.listed(owner, "api") == ["Delete SRE"]

    def test_it_goes_by_what_the_team_reached_at_the_time(self, owner):
        owner.post("teams/docs/members/", login="max")
        owner.post("teams/docs/repos/", repo="runbooks", role="read")
        assert self.listed(owner, "runbooks") == ["Give Docs read on runbooks"]


def test_the_log_groups_a_change_and_shows_what_went_wrong_first(owner, github, monkeypatch):
    monkeypatch.setattr(log, "ROWS_OF_EACH", 5)
    github.fail("PUT", "/memberships/max", status=403)
    owner.apply(owner.post("teams/skunkworks/members/", login="mia ann bob cy olive max"))
    page = owner.get("changes/")
    assert page.texts(".log-row a.name") == ["Add 6 people to Skunkworks"]
    assert page.texts(".log-step")[-2][-6:] == "Failed"
    assert page.texts(".log-step")[-1] == "And 1 more"


def test_the_log_is_filtered_by_date(maintainer):
    maintainer.post("teams/docs/members/", login="bob")
    today = f"{timezone.now():%Y-%m-%d}"
    queries = (f"from={today}&to={today}", "to=2020-01-01", "from=2999-01-01")
    assert [maintainer.get(f"changes/?{q}").has(".log-row") for q in queries] == [
        True,
        False,
        False,
    ]
