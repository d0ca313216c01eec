"""Who may see, make and decide a request. Each rule is tested alone."""

from datetime import timedelta

import pytest
from django.utils import timezone
from msgspec.structs import replace

from dashboard.models import AccessRequest, Notice, Snapshot
from dashboard.org.access import viewer_access
from dashboard.org.model import Grant, Person, Stage, Standing
from dashboard.org.roles import ADMIN, WRITE
from dashboard.services import access_requests, changes
from dashboard.services.access_requests import (
    RequestError,
    RequestInput,
)
from dashboard.views.access_requests.wording import display_request
from tests.support.viewers import (
    API,
    BY_TYPED_NAME,
    DOCS,
    HANDBOOK,
    LABS,
    OTHER_HOST,
    OTHER_ORG_ID,
    PEOPLE,
    PRODUCT,
    SITE,
    TO_JOIN,
    build_org,
    create_request,
    get_account,
)

pytestmark = pytest.mark.django_db
State = AccessRequest.State

DAY = timedelta(days=1)


def list_deciders(request, **org_options):
    """Return the people whose inbox asks them to decide a request."""
    return [
        login
        for login in PEOPLE
        if request in load_inbox(login, build_org(login, **org_options)).to_decide
    ]


def load_inbox(login, org=None):
    return access_requests.get_inbox(get_account(login), Snapshot(), org or build_org(login))


def find(login, request):
    return access_requests.find_request(
        get_account(login), Snapshot(), build_org(login), request.id
    )


def list_past(login, **org_options):
    return access_requests.list_past_requests(get_account(login), build_org(login, **org_options))


class TestWhoDecides:
    @pytest.mark.parametrize("fields", [{}, BY_TYPED_NAME])
    def test_owners_and_its_admins_decide_on_a_repository(self, fields):
        assert list_deciders(create_request(**fields)) == ["olive", "ray"]

    def test_owners_and_its_maintainers_decide_who_joins_a_team(self):
        request = create_request("max", **TO_JOIN)
        assert list_deciders(request) == ["olive", "mia"]

    @pytest.mark.parametrize("hidden", [DOCS, HANDBOOK])
    def test_only_owners_decide_on_what_the_viewer_cannot_see(self, hidden):
        assert list_deciders(create_request(), hidden=[hidden]) == ["olive"]

    def test_a_repository_that_took_the_name_gives_its_admin_no_say(self):
        assert list_deciders(create_request(repo_id=99)) == ["olive"]

    @pytest.mark.parametrize(("author", "other"), [("olive", "ray"), ("ray", "olive")])
    def test_nobody_decides_their_own_request(self, author, other):
        assert list_deciders(create_request(author)) == [other]


class TestWhoSees:
    def test_the_author_and_those_who_decide_find_a_request(self):
        request = create_request()
        assert [login for login in PEOPLE if find(login, request)] == ["olive", "ray", "ann"]

    def test_the_inbox_has_only_what_one_may_decide_or_has_requested(self):
        request = create_request()
        assert load_inbox("ray") == ([request], [])
        assert load_inbox("ann") == ([], [request])
        assert load_inbox("mia") == ([], [])

    def test_the_inbox_is_empty_until_access_has_loaded(self):
        create_request()
        assert load_inbox("olive", replace(build_org("olive"), stage=Stage.OUTLINE)) == ([], [])

    def test_a_request_that_is_being_applied_is_not_offered_to_others(self):
        create_request(state=State.APPROVED)
        assert load_inbox("olive").to_decide == []

    def test_ignoring_hides_a_request_from_one_person(self):
        request = create_request()
        request.ignored_by.add(get_account("ray"))
        assert load_inbox("ray").to_decide == []
        assert list_past("ray") == [request]
        assert load_inbox("olive").to_decide == [request]
        assert list_past("olive") == []

    @pytest.mark.parametrize("elsewhere", [{"host": OTHER_HOST}, {"org_id": OTHER_ORG_ID}])
    def test_an_owner_sees_none_from_another_host_or_organization(self, elsewhere):
        request = create_request(**elsewhere)
        assert find("olive", request) is None
        assert load_inbox("olive").to_decide == []

    def test_the_home_page_loads_no_organization_for_another_hosts_request(self):
        create_request(host=OTHER_HOST)
        assert access_requests.list_orgs_with_requests(get_account("ann")) == set()

    def test_a_past_request_is_listed_for_its_author_its_decider_and_owners(self):
        request = create_request(state=State.DENIED, decided_by=get_account("olive"))
        assert [login for login in PEOPLE if list_past(login)] == ["olive", "ann"]
        request.decided_by = get_account("ray")
        request.save()
        assert [login for login in PEOPLE if list_past(login)] == ["olive", "ray", "ann"]

    def test_a_past_request_is_hidden_from_a_decider_who_lost_the_right(self):
        create_request(state=State.DENIED, decided_by=get_account("mia"))
        assert list_past("mia") == []

    def test_only_the_author_is_told_of_a_recent_decision(self):
        create_request(state=State.DENIED, decided_at=timezone.now())
        org = build_org("olive")
        told = [x for x in PEOPLE if access_requests.list_recently_decided(get_account(x), org)]
        busy = [x for x in PEOPLE if access_requests.list_orgs_with_requests(get_account(x))]
        assert told == busy == ["ann"]

    @pytest.mark.parametrize(
        ("reader", "fields", "state"),
        [
            ("ann", BY_TYPED_NAME, State.OPEN),
            ("ann", {}, State.APPROVED),
            ("ray", BY_TYPED_NAME, State.APPROVED),
        ],
    )
    def test_an_approval_in_progress_does_not_confirm_a_typed_name(self, reader, fields, state):
        request = create_request(state=State.APPROVED, **fields)
        assert display_request(build_org(reader), get_account(reader), request).state == state


class TestWhoRequests:
    @pytest.mark.parametrize(
        ("enabled", "read_only", "expected"),
        [(True, False, True), (False, False, False), (True, True, False)],
    )
    def test_requests_need_the_setting_and_write_mode(self, settings, enabled, read_only, expected):
        settings.REQUESTS, settings.READ_ONLY = enabled, read_only
        assert access_requests.are_enabled() is expected

    @pytest.mark.parametrize("team_id", [DOCS, PRODUCT])
    def test_members_of_a_team_or_its_children_request_for_it(self, team_id):
        org = build_org("ann")
        wish = RequestInput(org.teams[team_id], org.repos[SITE], WRITE)
        assert access_requests.create_requests(get_account("ann"), org, [wish])

    @pytest.mark.parametrize("login", ["max", "dee"])
    def test_nobody_requests_for_a_team_that_they_are_not_in(self, login):
        org = build_org(login)
        with pytest.raises(RequestError, match="team that you are in"):
            access_requests.create_requests(
                get_account(login), org, [RequestInput(org.teams[DOCS], "vault", WRITE)]
            )

    @pytest.mark.parametrize(
        "managed", [{"enterprise": True}, {"ldap_mapped": True}, {"idp_groups": ("Writers",)}]
    )
    def test_nobody_requests_to_join_a_team_that_is_managed_elsewhere(self, managed):
        org = build_org("max")
        with pytest.raises(RequestError, match=r"enterprise|LDAP|identity provider"):
            access_requests.create_requests(
                get_account("max"), org, [RequestInput(replace(org.teams[DOCS], **managed))]
            )

    def test_someone_elses_request_is_not_revealed_as_a_duplicate(self):
        create_request("mia")
        org = build_org("ann")
        wish = RequestInput(org.teams[DOCS], org.repos[HANDBOOK], ADMIN)
        assert access_requests.create_requests(get_account("ann"), org, [wish])

    @pytest.mark.parametrize("limit", ["MOST_OPEN", "MOST_IN_A_DAY"])
    def test_someone_elses_requests_do_not_use_up_the_limits(self, monkeypatch, limit):
        monkeypatch.setattr(f"dashboard.services.access_requests.creation.{limit}", 1)
        create_request("mia")
        org = build_org("max")
        assert access_requests.create_requests(
            get_account("max"), org, [RequestInput(org.teams[DOCS])]
        )

    def test_only_members_who_cannot_grant_are_offered_a_request(self):
        def must_ask(login, role, **viewer_fields):
            org = build_org(login, **viewer_fields)
            repo = replace(org.repos[HANDBOOK], viewer_role=role)
            return viewer_access.must_request_access(org, org.teams[DOCS], repo)

        assert must_ask("ann", WRITE)
        assert not must_ask("ann", ADMIN)
        assert not must_ask("ann", WRITE, owner=True)
        assert not must_ask("max", WRITE)


class TestWhoIsNamed:
    def list_logins(self, people):
        return [person.login for person in people]

    def test_only_those_who_manage_something_count_as_managers(self):
        managers = [x for x in PEOPLE if viewer_access.manages_anything(build_org(x))]
        assert managers == ["olive", "mia", "ray"]

    def test_maintainers_are_named_to_others_but_not_to_themselves(self):
        for viewer, named in [("max", ["mia"]), ("mia", ["olive"])]:
            org = build_org(viewer)
            assert (
                self.list_logins(viewer_access.list_team_approvers(org, org.teams[DOCS])) == named
            )

    def test_only_admins_who_are_members_are_named_for_a_repository(self):
        org, outsider = build_org("max"), Person(200, "oscar", standing=Standing.OUTSIDE)
        roles = {PEOPLE["ray"].id: ADMIN, PEOPLE["dee"].id: WRITE, outsider.id: ADMIN}
        repo = replace(org.repos[HANDBOOK], collaborators={k: Grant(r) for k, r in roles.items()})
        org = replace(
            org, repos=org.repos | {repo.id: repo}, people=org.people | {outsider.id: outsider}
        )
        assert self.list_logins(viewer_access.list_repo_approvers(org, repo)) == ["ray"]


class TestNotifications:
    @pytest.fixture(autouse=True)
    def channel(self, settings):
        settings.NOTIFY_URLS = ["json://127.0.0.1:9"]

    @pytest.mark.parametrize(
        ("login", "team_id", "repo", "named"),
        [
            ("ann", DOCS, SITE, {"docs", "site"}),
            ("ann", DOCS, API, {"docs"}),
            ("ann", DOCS, "vault", {"docs"}),
            ("dee", LABS, SITE, {"site"}),
            ("max", LABS, None, set()),
        ],
    )
    def test_only_what_every_member_can_see_is_named(self, login, team_id, repo, named):
        org = build_org(login)
        wish = RequestInput(
            org.teams[team_id], org.repos.get(repo, repo), repo and ADMIN, reason="hush"
        )
        access_requests.create_requests(get_account(login), org, [wish])
        title = Notice.objects.get().title.lower()
        assert {x for x in ("docs", "labs", "site", "api", "vault", "hush") if x in title} == named

    def test_a_decision_names_neither_the_team_nor_the_repository(self):
        changes.notify_decision(create_request(), "denied")
        assert Notice.objects.get().title == "A request from ann was denied"
