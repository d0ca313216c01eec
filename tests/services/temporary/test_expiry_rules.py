"""Who may see, end and change an expiration. Each rule is tested alone."""

from datetime import timedelta

import pytest
from django.utils import timezone
from msgspec.structs import replace

from dashboard.models import Change, Expiry, Notice, SignIn
from dashboard.org.access import permissions
from dashboard.org.edits import ScheduledExpiry, Subject, build_role_edit, change_expiry
from dashboard.org.roles import READ, WRITE
from dashboard.services import changes, temporary
from dashboard.services.changes import expiry_store
from tests.support.viewers import (
    ANN_IN_DOCS,
    API,
    DOCS,
    DOCS_ON_HANDBOOK,
    HANDBOOK,
    LABS,
    MAX_ON_HANDBOOK,
    ORG_ID,
    OTHER_HOST,
    OTHER_ORG_ID,
    PEOPLE,
    PRODUCT,
    build_org,
    create_change,
    create_expiry,
    create_request,
    create_sign_in,
    get_account,
)

ELSEWHERE = [{"host": OTHER_HOST}, {"org_id": OTHER_ORG_ID}]


def list_allowed(rule, *args, **org_options):
    return [x for x in PEOPLE if rule(get_account(x), build_org(x, **org_options), *args)]


@pytest.mark.django_db
class TestWhoSees:
    def test_owners_and_the_granter_manage_an_expiration(self):
        create_expiry()
        assert list_allowed(temporary.query_managed_expiries) == ["olive", "ray"]

    @pytest.mark.parametrize("elsewhere", ELSEWHERE)
    def test_nobody_sees_one_from_another_host_or_organization(self, elsewhere):
        create_expiry(**elsewhere)
        assert list_allowed(temporary.query_managed_expiries) == []
        assert list_allowed(temporary.get_repo_expiry_times, HANDBOOK) == []

    def test_the_home_page_loads_no_organization_for_another_hosts_expiration(self):
        create_expiry(host=OTHER_HOST)
        assert temporary.list_orgs_with_expiries(get_account("ann")) == set()

    def test_offboarding_counts_only_what_the_person_granted_here(self):
        create_expiry()
        create_expiry(org_id=OTHER_ORG_ID)
        create_expiry(ANN_IN_DOCS, by="mia")
        assert temporary.count_expiries_granted_by(build_org("olive"), PEOPLE["ray"]) == 1

    def test_another_organizations_expirations_are_not_planned_with(self):
        create_expiry(org_id=OTHER_ORG_ID)
        assert changes.load_expiries(build_org("olive")) == {}

    @pytest.mark.parametrize("subject", [DOCS_ON_HANDBOOK, Subject(PRODUCT, API)])
    def test_a_teams_expiration_is_also_shown_to_those_who_have_the_access(self, subject):
        create_expiry(subject)
        told = ["olive", "mia", "ray", "ann"]
        assert list_allowed(temporary.get_repo_expiry_times, subject.repo_id) == told
        assert list_allowed(temporary.get_team_expiry_times, subject.team_id, "repo") == told
        assert list_allowed(temporary.list_viewer_access) == ["mia", "ann"]

    def test_a_memberships_expiration_is_not_shown_to_teammates(self):
        create_expiry(ANN_IN_DOCS, by="olive")
        assert list_allowed(temporary.get_team_expiry_times, DOCS, "person") == ["olive", "ann"]

    def test_a_collaborators_expiration_is_also_shown_to_the_collaborator(self):
        create_expiry(MAX_ON_HANDBOOK)
        told = list_allowed(temporary.get_subject_expiry_times, Subject(repo_id=HANDBOOK))
        assert told == ["olive", "ray", "max"]

    @pytest.mark.parametrize(
        ("subject", "holder"), [(ANN_IN_DOCS, "ann"), (MAX_ON_HANDBOOK, "max")]
    )
    def test_the_granter_is_not_shown_as_the_holder(self, subject, holder):
        create_expiry(subject, by="mia")
        assert list_allowed(temporary.list_viewer_access) == [holder]

    def test_a_former_member_is_not_shown_as_the_holder(self):
        create_expiry(Subject(PRODUCT, person=PEOPLE["ann"]))
        create_expiry(Subject(LABS, person=PEOPLE["max"]))
        assert list_allowed(temporary.list_viewer_access) == []

    @pytest.mark.parametrize("subject", [DOCS_ON_HANDBOOK, MAX_ON_HANDBOOK])
    def test_a_hidden_repository_is_not_shown_to_its_holder(self, subject):
        create_expiry(subject)
        assert list_allowed(temporary.list_viewer_access, hidden=[HANDBOOK]) == []

    def test_the_overdue_notification_names_only_the_granter(self, settings):
        settings.NOTIFY_URLS = ["json://127.0.0.1:9"]
        create_expiry(Subject(LABS, HANDBOOK), hours=-1)
        temporary.report_overdue()
        assert Notice.objects.get().title == "Temporary access that ray granted is overdue"


@pytest.mark.django_db
class TestWhoseTokenEndsIt:
    @pytest.fixture(autouse=True)
    def no_writes(self, monkeypatch):
        monkeypatch.setattr(changes, "run_change", lambda change_id: None)

    def list_tries(self):
        for claimed in temporary.claim_due_expiries():
            temporary.end_claimed_expiries(claimed)
        tries = Change.objects.filter(ends_access=True)
        return sorted((change.account.login, change.org_id) for change in tries)

    def test_each_is_ended_by_its_granter_in_its_organization(self):
        here = create_expiry(hours=-1).org_id
        create_expiry(hours=-1, org_id=OTHER_ORG_ID)
        create_expiry(ANN_IN_DOCS, by="mia", hours=-1)
        assert self.list_tries() == [("mia", here), ("ray", here), ("ray", OTHER_ORG_ID)]

    @pytest.mark.parametrize(("login", "for_command"), [("olive", False), ("ray", True)])
    def test_no_other_token_is_borrowed(self, login, for_command):
        create_expiry(hours=-1)
        SignIn.objects.all().delete()
        create_sign_in(login, for_command=for_command)
        assert self.list_tries() == []

    def test_one_that_was_extended_after_it_was_claimed_is_not_ended(self):
        create_expiry(hours=-1)
        [claimed] = temporary.claim_due_expiries()
        Expiry.objects.update(ends_at=timezone.now() + timedelta(hours=1))
        temporary.end_claimed_expiries(claimed)
        assert not Change.objects.filter(ends_access=True)

    def test_only_a_person_may_end_a_role_that_someone_else_gave(self):
        create_expiry(hours=-1)
        Expiry.objects.update(found_role="admin")
        self.list_tries()
        assert Change.objects.get(ends_access=True).rows.get().edit.before.role == WRITE

    def test_a_read_only_installation_ends_nothing_and_says_why(self, settings):
        create_expiry(hours=-1)
        settings.READ_ONLY = True
        assert self.list_tries() == []
        assert Expiry.objects.get().problem == permissions.READ_ONLY


class TestWhoChanges:
    def list_allowed(self, subject, role, **org_options):
        ending = ScheduledExpiry(timezone.now() + timedelta(hours=1), None)
        edit = change_expiry(subject, role, ending, None)
        return [x for x in PEOPLE if edit.find_refusal(build_org(x, **org_options)) is None]

    @pytest.mark.parametrize("subject", [DOCS_ON_HANDBOOK, MAX_ON_HANDBOOK])
    def test_owners_and_its_admins_change_one_on_a_repository(self, subject):
        assert self.list_allowed(subject, WRITE) == ["olive", "ray"]

    def test_owners_and_its_maintainers_change_one_on_a_membership(self):
        assert self.list_allowed(ANN_IN_DOCS, "member") == ["olive", "mia"]

    @pytest.mark.parametrize(
        ("subject", "hidden"),
        [(ANN_IN_DOCS, DOCS), (MAX_ON_HANDBOOK, HANDBOOK)],
    )
    def test_only_owners_remove_one_on_what_the_viewer_cannot_see(self, subject, hidden):
        assert self.list_allowed(subject, None, hidden=[hidden]) == ["olive"]

    @pytest.mark.parametrize("limit", [{"read_only": True}, {"token_can_write": False}])
    def test_nobody_changes_one_without_being_able_to_write(self, limit):
        assert self.list_allowed(DOCS_ON_HANDBOOK, WRITE, **limit) == []

    def test_nobody_extends_a_role_other_than_the_one_that_they_saw(self):
        assert self.list_allowed(DOCS_ON_HANDBOOK, READ) == []

    def test_not_even_an_owner_extends_access_that_is_gone(self):
        ending = ScheduledExpiry(timezone.now() + timedelta(hours=1), WRITE)
        assert change_expiry(Subject(LABS, API), None, ending, ending).find_refusal(
            build_org("olive")
        )

    def test_a_preview_is_refused_once_the_expiration_has_changed(self):
        ending = ScheduledExpiry(timezone.now(), None)
        edit = change_expiry(DOCS_ON_HANDBOOK, WRITE, ending, None)
        assert edit.check_expiry({DOCS_ON_HANDBOOK.key: ending}) is None
        assert edit.check_expiry({DOCS_ON_HANDBOOK.key: replace(ending, then=READ)})


@pytest.mark.django_db
class TestEditsThatSendNothing:
    """GitHub checks no right for these, so they must leave other people's expirations alone."""

    def find_conflict(self, edit, *, org_id=ORG_ID, **row_fields):
        change = create_change(create_sign_in("mia"), edit, org_id=org_id)
        change.rows.update(**row_fields)
        return expiry_store.find_expiry_conflict(change.rows.get(), edit)

    def test_a_permanent_grant_conflicts_only_in_the_same_organization(self):
        create_expiry()
        edit = build_role_edit(DOCS_ON_HANDBOOK, None, WRITE)
        assert self.find_conflict(edit)
        assert not self.find_conflict(edit, org_id=OTHER_ORG_ID)

    def test_an_approval_or_a_combined_schedule_conflicts(self):
        ending = create_expiry().scheduled
        edit = replace(build_role_edit(DOCS_ON_HANDBOOK, None, WRITE), until=ending.at)
        assert self.find_conflict(edit, request=create_request())
        assert self.find_conflict(replace(edit, resumes=ending))

    def test_an_expiration_that_was_changed_since_is_not_changed_again(self):
        ending = create_expiry().scheduled
        assert not self.find_conflict(change_expiry(DOCS_ON_HANDBOOK, WRITE, ending, None))
        earlier = replace(ending, at=timezone.now())
        assert self.find_conflict(change_expiry(DOCS_ON_HANDBOOK, WRITE, earlier, None))

    def test_access_that_is_being_ended_is_not_extended(self):
        expiry = create_expiry()
        ending_it = create_change(create_sign_in("ray"), expiry.restoring_edit, ends_access=True)
        ending_it.rows.update(result="sent", target=expiry.target)
        assert self.find_conflict(change_expiry(DOCS_ON_HANDBOOK, WRITE, expiry.scheduled, None))


@pytest.mark.parametrize(
    ("explain_refusal", "allowed"),
    [
        (lambda org: permissions.cannot_grant(org, org.repos[HANDBOOK]), ["olive", "ray"]),
        (lambda org: permissions.cannot_change_members(org, org.teams[DOCS]), ["olive", "mia"]),
        (
            lambda org: permissions.cannot_revoke(org, org.teams[DOCS], org.repos[HANDBOOK]),
            ["olive", "mia", "ray"],
        ),
    ],
    ids=["grant", "change-members", "revoke"],
)
def test_the_edits_behind_approvals_and_undos_need_the_right(explain_refusal, allowed):
    assert [x for x in PEOPLE if not explain_refusal(build_org(x))] == allowed
    assert explain_refusal(build_org("olive", read_only=True))
    assert explain_refusal(build_org("olive", token_can_write=False))


@pytest.mark.parametrize(
    "managed", [{"enterprise": True}, {"ldap_mapped": True}, {"idp_groups": ("Writers",)}]
)
def test_not_even_an_owner_adds_to_a_team_that_is_managed_elsewhere(managed):
    org = build_org("olive")
    assert permissions.cannot_change_members(org, replace(org.teams[DOCS], **managed))
