"""Previews, from the form to the result. tests/org/test_previews.py checks their wording."""

import csv
import io

import pytest

from dashboard.demo.world import SimInvitation
from tests.support.acme import individual_role, own_role, share


def warnings(page):
    return page.text(".warnings")


class TestInvitations:
    def test_a_managed_user_gets_access_at_once(self, world, owner):
        world.managed_users = True
        world.add_user("pat_acme")
        preview = owner.post("repos/api/people/", login="pat_acme", role="write")
        assert preview.text(".lead") == "pat_acme gains write on api."
        assert "get access at once" in warnings(preview)
        assert owner.apply(preview).notice == "Gave pat_acme write on api."

    @pytest.mark.parametrize("on_demand_too", [False, True])
    def test_removing_someone_warns_of_the_invitations_that_they_sent(
        self, request, world, visit, on_demand_too
    ):
        if on_demand_too:
            request.getfixturevalue("on_demand")
        sent = SimInvitation(world.new_id(), "read", inviter_id=world.user("mia").id)
        world.repo("handbook").invitations[world.user("oscar").id] = sent
        owner = visit("olive")
        preview = owner.post("repos/handbook/people/", login="mia", role="none")
        assert "GitHub also cancels the invitation of oscar to handbook" in warnings(preview)
        owner.apply(preview)
        assert "oscar" not in owner.get("repos/handbook/").text("main")


class TestVisibility:
    def test_someone_who_leaves_may_still_read_through_the_enterprise(self, world, owner):
        world.repo("api").visibility = "internal"
        preview = owner.post("people/bob/offboard/", remove="1")
        assert "another organization of the enterprise can still read api" in warnings(preview)
        left = owner.apply(preview, login="bob").text("#left")
        assert "Read on api, if they are in another organization of the enterprise" in left
        assert "Nothing" not in left


class TestCodeOwners:
    @pytest.mark.parametrize(
        ("path", "fields"),
        [
            ("people/bob/offboard/", {"remove": "1"}),
            ("people/bob/offboard/", {}),
            ("teams/platform/members/", {"login": "bob", "role": "none"}),
            ("teams/platform/repos/", {"repo": "api", "role": "read"}),
        ],
    )
    def test_a_line_that_names_a_person_who_loses_write_is_listed(self, world, owner, path, fields):
        world.repo("api").files["CODEOWNERS"] = "/db/ @Bob\n/web/ @olive\n"
        preview = owner.post(path, **fields)
        assert preview.texts("#broken-lines code") == ["/db/ @Bob"]
        assert "bob loses write" in preview.text("#broken-lines")
        assert owner.apply(preview, login="bob").texts("#broken-lines code") == ["/db/ @Bob"]

    def test_every_line_is_counted_and_can_be_downloaded(self, world, owner):
        world.repo("attic").archived = False
        lines = (f"/part{number}/ @acme/docs\n" for number in range(741))
        world.repo("site").files["CODEOWNERS"] = "".join(lines)
        page = owner.post("teams/docs/merge/", into="platform")
        for _ in ("preview", "result"):
            assert page.text("#broken-lines .counter") == "741"
            assert "And 641 more" in page
            file = owner.client.get(page.one("#broken-lines a[download]")["href"])
            rows = list(csv.DictReader(io.StringIO(file.getvalue().decode("utf-8-sig"))))
            assert len(rows) == 741
            assert rows[-1]["corrected"] == "/part740/ @acme/platform"
            page = owner.apply(page) if page.is_preview else page


class TestUndo:
    def test_someone_who_may_remove_but_not_grant_is_told_and_is_offered_no_undo(
        self, world, maintainer
    ):
        preview = maintainer.post("teams/docs/repos/", repo="site", role="none")
        assert "Undo cannot restore everything. Only an owner or an admin of site" in preview
        result = maintainer.apply(preview)
        assert own_role(world, "Docs", "site") is None
        assert not result.has(".toast form")

    def test_an_owner_makes_the_same_edit_at_once_with_undo(self, owner):
        assert owner.post("teams/docs/repos/", repo="site", role="none").has(".toast form")


class TestCustomRoles:
    @pytest.fixture(autouse=True)
    def roles(self, world):
        world.custom_roles |= {"deployer": "write", "releaser": "write", "alerts": "read"}

    @pytest.mark.parametrize(("direct", "of_team"), [("deployer", "releaser"), ("alerts", "write")])
    def test_a_direct_custom_role_is_not_redundant_and_removing_it_is_a_loss(
        self, world, owner, direct, of_team
    ):
        world.team("Platform").repos[world.repo("api").id] = of_team
        share(world, "bob", api=direct)
        assert "bob" not in owner.get("review/").text("[data-kind=covered]")
        preview = owner.post("repos/api/people/", login="bob", role="none")
        assert f"bob loses {direct} on api" in preview or "If it is a custom role" in preview
        assert individual_role(world, "bob", "api") == direct

    def test_a_custom_role_can_be_added_under_a_stronger_inherited_one(self, world, owner):
        owner.post("teams/sre/repos/", repo="api", role="alerts")
        assert own_role(world, "SRE", "api") == "alerts"

    def test_a_custom_role_that_is_gained_is_shown_beside_the_role_that_stays(self, world, owner):
        world.team("Docs").repos[world.repo("runbooks").id] = "alerts"
        world.team("Docs").members.pop(world.user("Ann").id)
        preview = owner.post("teams/docs/members/", login=["Ann", "cy"])
        assert "runbooks maintain and alerts Ann , cy" in preview.texts(".shift")
