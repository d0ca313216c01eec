"""The checks that the expiration and change pages make, and the rights that are asked of GitHub."""

from datetime import timedelta

import pytest
from django.utils import timezone

from dashboard.models import Change, Expiry, SignIn
from dashboard.services import changes
from dashboard.services.changes import expiry_store
from dashboard.services.operations import worker
from tests.support.acme import own_role, share, writes
from tests.support.changes import change, get_last_row
from tests.support.viewers import create_change

READ_ONLY_TOKEN = {"scopes": ["read:org"]}


def get_address(expiry):
    return f"changes/temporary/{expiry.id}/"


def is_unchanged(expiry):
    return Expiry.objects.filter(id=expiry.id, ends_at=expiry.ends_at).exists()


@pytest.fixture
def expiry(maintainer, github):
    """mia, an admin of handbook, has given Docs an hour of Write on it."""
    change(maintainer, "teams/docs/repos/", repo="handbook", role="write", lasts="1h")
    github.calls.clear()
    return Expiry.objects.get()


class TestExpirations:
    def test_another_admin_neither_sees_nor_ends_nor_changes_it(self, expiry, world, member):
        share(world, "max", handbook="admin")
        assert not member.get("changes/temporary/").has(f"[action$='{get_address(expiry)}']")
        member.post(get_address(expiry), lasts="7d")
        member.post(get_address(expiry))
        assert is_unchanged(expiry)

    def test_only_owners_and_the_granter_are_told_that_it_is_overdue(
        self, expiry, maintainer, owner, visit
    ):
        Expiry.objects.update(ends_at=timezone.now() - timedelta(hours=1))
        holder = visit("Ann")
        told = ["overdue" in visitor.get("teams/") for visitor in (owner, maintainer, holder)]
        assert told == [True, True, False]
        assert "has expired but has not been removed" in maintainer.get("/")
        assert "has not been removed" not in holder.get("/")

    def test_signing_out_lists_only_ones_own_grants_and_changes(self, expiry, member):
        Change.objects.update(state=Change.State.APPLYING)
        assert member.post("/logout/").url == "/login/"

    def test_a_read_only_token_does_not_end_it(self, expiry, visit):
        reader = visit("olive", **READ_ONLY_TOKEN)
        assert not reader.get("changes/temporary/").has(f"[action$='/{expiry.id}/'] button")
        assert "token can only read" in reader.post(get_address(expiry)).notice
        assert is_unchanged(expiry)

    def test_a_read_only_installation_does_not_end_it(self, expiry, settings, visit):
        settings.READ_ONLY = True
        assert "read-only" in visit("olive").post(get_address(expiry)).notice
        assert is_unchanged(expiry)

    def test_ending_it_uses_the_token_of_whoever_asks(self, expiry, owner, github):
        owner.post(get_address(expiry))
        sent = [call.headers["Authorization"] for call in github.calls if call.is_write]
        assert [owner.token in header for header in sent] == [True]

    def test_a_former_admin_cannot_extend_it(self, expiry, maintainer, world):
        share(world, "mia", handbook="maintain")
        assert "Only an owner or an admin" in maintainer.post(get_address(expiry), lasts="").notice
        assert is_unchanged(expiry)

    def test_a_former_member_cannot_extend_it(self, expiry, maintainer, world):
        world.remove_member(world.user("mia"))
        maintainer.post(get_address(expiry), lasts="")
        assert "not show you as a member" in get_last_row().message
        assert is_unchanged(expiry)

    def test_a_former_admin_cannot_extend_it_by_an_undo(self, expiry, maintainer, world):
        change(maintainer, get_address(expiry), lasts="7d")
        shortened = change(maintainer, get_address(expiry), lasts="1h")
        expiry.refresh_from_db()
        share(world, "mia", handbook="maintain")
        maintainer.apply(maintainer.post(f"changes/{shortened.change_id}/undo/"))
        assert is_unchanged(expiry)

    def test_one_that_is_shortened_while_github_is_asked_is_not_extended(
        self, expiry, owner, monkeypatch
    ):
        def shorten_first(*args):
            return Expiry.objects.update(ends_at=expiry.ends_at - timedelta(minutes=30))

        monkeypatch.setattr("dashboard.services.connections.may_grant", shorten_first)
        assert change(owner, get_address(expiry), lasts="7d").result == "conflict"
        assert Expiry.objects.get().ends_at < expiry.ends_at

    def test_a_role_raised_on_github_is_not_extended_unseen(self, expiry, maintainer, world):
        world.team("Docs").repos[world.repo("handbook").id] = "maintain"
        assert "no longer write" in maintainer.post(get_address(expiry), lasts="7d").notice
        maintainer.refresh()
        assert maintainer.post(get_address(expiry), lasts="7d").is_preview
        assert is_unchanged(expiry)

    def test_a_membership_raised_on_github_is_not_extended_unseen(self, maintainer, world):
        change(maintainer, "teams/docs/members/", login="max", lasts="1h")
        expiry = Expiry.objects.get()
        world.team("Docs").members[world.user("max").id] = "maintainer"
        assert "no longer member" in maintainer.post(get_address(expiry), lasts="7d").notice

    def test_direct_access_raised_on_github_is_not_extended_unseen(self, maintainer, world):
        change(maintainer, "repos/handbook/people/", login="max", role="write", lasts="1h")
        expiry = Expiry.objects.get()
        share(world, "max", handbook="maintain")
        assert "no longer write" in maintainer.post(get_address(expiry), lasts="7d").notice

    def test_a_grant_that_github_has_yet_to_show_is_not_extended(self, maintainer, github):
        github.fail("PUT", "/repos/", drop=True, times=None)
        change(maintainer, "teams/docs/repos/", repo="handbook", role="write", lasts="1h")
        page = maintainer.post(get_address(Expiry.objects.get()), lasts="")
        assert "does not show an earlier change" in page.notice
        assert Expiry.objects.count() == 1

    def test_a_failed_ending_cannot_be_retried_around_its_expiration(self, expiry, owner, github):
        github.fail("DELETE", "/repos/", status=403, body={"message": "No"})
        owner.post(get_address(expiry))
        page = owner.post(f"changes/{Change.objects.get(ends_access=True).id}/retry/")
        assert page.url == "/orgs/acme/changes/temporary/"


class TestChanges:
    @pytest.fixture
    def address(self, expiry):
        return f"changes/{expiry.granted_by.change_id}/"

    def test_another_member_can_do_nothing_with_a_change(self, address, member):
        url = member.base + address  # Redirects are not followed, since they lead to a 404 too.
        for path in ("", "codeowners.csv"):
            assert member.client.get(url + path).status_code == 404
        for path in ("", "undo/", "retry/", "cancel/", "reason/"):
            assert member.client.post(url + path).status_code == 404

    def test_the_log_and_its_export_leave_out_other_peoples_changes(self, address, member, owner):
        for visitor, shown in [(owner, True), (member, False)]:
            exported = visitor.client.get("/orgs/acme/export/changes.csv").getvalue().decode()
            assert ("handbook" in visitor.get("changes/")) == shown
            assert ("handbook" in exported) == shown

    def test_only_its_author_gives_a_reason_and_only_once(self, address, maintainer, owner):
        for visitor, reason in [(owner, "Theirs"), (maintainer, "First"), (maintainer, "Second")]:
            visitor.post(f"{address}reason/", reason=reason)
        assert Change.objects.get().reason == "First"

    def test_its_author_is_not_shown_an_owners_undo(self, address, maintainer, owner):
        undo = change(owner, f"{address}undo/")
        link = f"main a[href*='{undo.change_id}']"
        assert owner.get(address).has(link)
        assert not maintainer.get(address).has(link)

    def test_an_owner_can_neither_see_nor_confirm_someone_elses_draft(
        self, address, maintainer, owner, github
    ):
        draft = maintainer.post(f"{address}undo/").url
        assert owner.get(draft).status == 404
        assert owner.post(draft).status == 404
        assert writes(github) == []

    def test_what_was_typed_for_a_change_is_given_back_only_to_its_author(
        self, maintainer, owner, world
    ):
        draft = create_change(
            SignIn.objects.get(account__login="mia"),
            org_id=world.id,
            state=Change.State.DRAFT,
            origin_form="name=Hush",
        )
        form = f"new-team/?resume={draft.id}"
        typed = "input[name=name][value=Hush]"
        assert maintainer.get(form).has(typed)
        assert not owner.get(form).has(typed)
        Change.objects.update(org_id=1)
        assert not maintainer.get(form).has(typed)

    @pytest.mark.parametrize(
        "reason", ["read-only", "no longer serves", "signed out", "name of another"]
    )
    def test_a_confirmed_change_stops_when_it_is_no_longer_allowed(
        self, address, maintainer, settings, world, reason
    ):
        maintainer.post(f"{address}undo/")
        pending = Change.objects.get(state=Change.State.DRAFT)
        Change.objects.filter(id=pending.id).update(state=Change.State.APPLYING)
        if reason == "read-only":
            settings.READ_ONLY = True
        elif reason == "no longer serves":
            settings.ALLOWED_ORGS = ["other"]
        elif reason == "signed out":
            SignIn.objects.all().delete()
        else:
            Change.objects.update(org_id=1)
        changes.run_change(pending.id)
        assert reason in pending.rows.get().message
        assert own_role(world, "Docs", "handbook") == "write"

    def test_signing_out_stops_a_change_between_two_edits(self, owner, github, monkeypatch):
        preview = owner.post("teams/docs/members/", login=["bob", "max"])
        settle = expiry_store.apply_row_result

        def settle_and_sign_out(*args, **kwargs):
            settle(*args, **kwargs)
            SignIn.objects.all().delete()

        monkeypatch.setattr(expiry_store, "apply_row_result", settle_and_sign_out)
        owner.apply(preview)
        assert len(writes(github)) == 1
        assert "signed out" in Change.objects.get().rows.last().message

    @pytest.mark.parametrize(("login", "kept"), [("mia", True), ("olive", False)])
    def test_an_expired_session_keeps_only_ones_own_draft(self, visit, world, login, kept):
        visit("mia")
        author, visitor = SignIn.objects.get(), visit(login)
        draft = create_change(
            author,
            org_id=world.id,
            state=Change.State.DRAFT,
            origin_url="/orgs/acme/new-team/",
            origin_form="name=Hush",
        )
        SignIn.objects.filter(changes=None).delete()
        visitor.post(f"changes/{draft.id}/")
        assert ("Hush" in str(dict(visitor.client.session))) is kept


def test_a_former_owner_cannot_end_access_with_the_granters_token(clock, maintainer, owner, world):
    change(maintainer, "teams/docs/repos/", repo="handbook", role="write", lasts="7d")
    owner.get("changes/temporary/")
    world.owners = {world.user("bob").id}
    assert "no longer lets you" in owner.post(get_address(Expiry.objects.get())).notice
    clock.advance(120)
    worker.end_expired_access()
    assert own_role(world, "Docs", "handbook") == "write"


def test_a_granter_who_is_no_longer_admin_cannot_cut_an_extension_short(maintainer, owner, world):
    change(maintainer, "teams/sre/repos/", repo="handbook", role="write", lasts="1h")
    change(owner, get_address(Expiry.objects.get()), lasts="30d")
    extended = Expiry.objects.get()
    share(world, "mia", handbook="read")
    maintainer.post(get_address(extended))
    assert is_unchanged(extended)


def test_a_read_only_token_cannot_cancel_someone_elses_change(maintainer, visit, world):
    running = create_change(SignIn.objects.get(), org_id=world.id, state="applying")
    page = visit("olive", **READ_ONLY_TOKEN).post(f"changes/{running.id}/cancel/")
    assert "can only read" in page.notice
    assert running.rows.get().result != "cancelled"
