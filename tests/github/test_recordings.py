"""Replies recorded from GitHub.com, replayed to the client."""

import json
import re
from datetime import UTC, datetime
from pathlib import Path

import pytest

from dashboard.github import replies
from dashboard.org.model import Settings, Team
from dashboard.org.ownership import Listed
from dashboard.org.roles import ADMIN, MAINTAIN, READ, WRITE
from tests.github.samples import API, body_of, team_json
from tests.support.reference import reference_path

ORG, ORG_ID, DUMMY_ID = "hub4j-test-org", 7544739, 3451996


@pytest.fixture
def replay(http):
    """Serves a recording at the method and path it was recorded at, and nowhere else."""

    def serve(number):
        (file,) = reference_path("recordings").glob(f"{number}-*.json")
        recording = json.loads(file.read_bytes())
        request = recording["request"]
        headers = {k: v for k, v in recording["headers"].items() if k != "content-type"}
        url = API + request["path"].partition("?")[0]
        status = recording["status"]
        http.add(request["method"], url, status=status, headers=headers, json=recording["body"])
        return recording

    return serve


def test_every_recording_is_replayed():
    recorded = {file.name[:2] for file in reference_path("recordings").glob("*.json")}
    assert recorded == set(re.findall(r'replay\("(\d+)"\)', Path(__file__).read_text("utf-8")))


def test_a_last_page_links_only_backwards(api, http, replay):
    link = f'<{API}{replay("01")["request"]["path"]}>; rel="next"'
    http.get(f"{API}/orgs/redhat-developer/teams", json=[team_json()], headers={"Link": link})
    slugs = [team.slug for team in api.teams.list("redhat-developer")]
    assert slugs == ["core", "code-quarkus", "buildv2-admins"]
    assert api.transport.allowance == replies.Allowance(5000, 4952)


def test_a_team_by_slug_is_read_and_revalidated(api, http, replay):
    recording = replay("02")
    dummy = api.teams.by_slug(ORG, "dummy-team")
    org, team = dummy.locate()
    assert (org.id, org.login, org.default_repository_permission) == (ORG_ID, ORG, None)
    settings = Settings("dummy-team", "Updated by API TestModified")
    older = ("notification_setting",)  # The recording is from before GitHub had that field.
    assert team == Team(DUMMY_ID, "MDQ6VGVhbTM0NTE5OTY=", "dummy-team", settings, unreported=older)
    dummy.get()
    assert http.calls[1].request.headers["If-None-Match"] == recording["headers"]["etag"]


def test_a_child_names_its_parent(api, replay):
    replay("03")
    (child,) = api.teams.by_id(ORG_ID, DUMMY_ID).children()
    assert (child.id, child.slug, child.parent_id) == (3903497, "child-team-for-dummy", DUMMY_ID)


def test_a_child_is_created(api, http, replay):
    recording = replay("04")
    settings = Settings("dummy-team-child", "description", parent_id=DUMMY_ID)
    team = api.teams.create(ORG, settings)
    assert (team.id, team.settings) == (3906416, settings)
    assert body_of(http.calls[0]).items() >= recording["request"]["body"].items()


def test_one_field_is_patched_by_id(api, http, replay):
    recording = replay("05")
    team = api.teams.by_id(ORG_ID, 3947450).update({"privacy": "secret"})
    assert (team.name, team.secret) == ("simple-team", True)
    assert body_of(http.calls[0]) == recording["request"]["body"]


def test_a_grant_is_answered_with_headers_alone(api, http, replay):
    recording = replay("06")
    api.teams.by_id(ORG_ID, 5898252).set_repo_role(ORG, "github-api", WRITE)
    assert body_of(http.calls[0]) == recording["request"]["body"]
    headers = http.calls[0].response.headers
    assert replies.token_expiry(headers) == datetime(2022, 5, 6, 6, tzinfo=UTC)
    assert {"repo", "user", "workflow"} < replies.scopes(headers)


def test_a_maintain_flag_outranks_the_word_push(api, replay):
    replay("07")
    assert api.orgs.repo_teams(ORG, "github-api") == {
        4882699: Listed(ADMIN),
        5898252: Listed(WRITE),
        DUMMY_ID: Listed(MAINTAIN),
        3454508: Listed(WRITE),
    }


def test_a_teams_repositories_carry_its_role(api, replay):
    replay("08")
    assert api.teams.by_id(ORG_ID, 5756591).repos() == {206888201: READ}


def test_a_maintainer_is_added(api, http, replay):
    recording = replay("09")
    membership = api.teams.by_id(ORG_ID, DUMMY_ID).set_membership("gsmet", "maintainer")
    assert (membership.state, membership.role) == ("active", "maintainer")
    assert body_of(http.calls[0]) == recording["request"]["body"]


def test_a_404_means_not_a_member(api, replay):
    replay("10")
    assert api.teams.by_id(ORG_ID, DUMMY_ID).membership("gsmet") is None


def test_older_member_lists_give_neither_role_nor_inheritance(api, replay):
    replay("11")
    members = api.teams.by_id(ORG_ID, DUMMY_ID).members()
    assert [(user.id, user.login, user.role, user.inherited) for user in members] == [
        (1279749, "gsmet", None, None),
        (1958953, "bitwiseman", None, None),
    ]
