"""One 404 that a list contradicts never makes a change count as applied or unnecessary."""

from collections.abc import Callable
from typing import NamedTuple

import pytest

from dashboard.models import Expiry
from tests.support.acme import individual_role, own_role, share, team_role, writes
from tests.support.changes import change, get_last_row, remove_from_org
from tests.support.processes import run_teamsui

TEAM_REPO = r"/team/\d+/repos/"
TEAM_MEMBER = r"/team/\d+/memberships/"
TEAM = r"/team/\d+(/teams)?$"


class Removal(NamedTuple):
    # The address that answers 404.
    check: str
    make: Callable
    is_there: Callable
    flavour: str = "cloud"


def delete_sre(owner):
    owner.post("teams/sre/delete/", name="SRE", org="acme")
    return get_last_row()


REMOVALS = {
    "repository": Removal(
        TEAM_REPO,
        lambda owner: change(owner, "teams/docs/repos/", repo="api", role="none"),
        lambda world: own_role(world, "Docs", "api"),
    ),
    "member": Removal(
        TEAM_MEMBER,
        lambda owner: change(owner, "teams/docs/members/", login="Ann", role="none"),
        lambda world: team_role(world, "Docs", "Ann"),
    ),
    "member of a parent team": Removal(
        TEAM_MEMBER,
        lambda owner: change(owner, "teams/platform/members/", login="bob", role="none"),
        lambda world: team_role(world, "Platform", "bob"),
    ),
    "team invitation": Removal(
        TEAM_MEMBER,
        lambda owner: change(owner, "teams/docs/members/", login="oscar", role="none"),
        lambda world: world.team("Docs").invited,
    ),
    "classic project": Removal(
        r"/projects/\d+$",
        lambda owner: change(owner, "teams/platform/projects/", project="Bugs", role="none"),
        lambda world: world.project("Bugs").id in world.team("Platform").projects,
        "ghes-3.14",
    ),
    "organization member": Removal(
        "^/orgs/acme/memberships/",
        lambda owner: remove_from_org(owner, "max"),
        lambda world: world.user("max").id in world.members,
    ),
    "organization member with a hidden profile": Removal(
        r"^/user/\d+$|^/users/",
        lambda owner: remove_from_org(owner, "max"),
        lambda world: world.user("max").id in world.members,
    ),
    "organization invitation": Removal(
        "^/orgs/acme/memberships/",
        lambda owner: change(owner, "people/oscar/offboard/"),
        lambda world: world.user("oscar").id in world.invitees(),
    ),
    "team": Removal(
        TEAM, delete_sre, lambda world: "sre" in [t.slug for t in world.teams.values()]
    ),
}


@pytest.mark.parametrize("name", REMOVALS)
@pytest.mark.parametrize("ignored", [False, True], ids=["applied", "ignored"])
def test_a_removal_is_sent_and_confirmed_by_the_list(visit, github, world, name, ignored):
    removal, oscar = REMOVALS[name], world.user("oscar").id
    github.flavour = removal.flavour
    if name == "team invitation":
        world.team("Docs").invited[oscar] = "member"
    else:
        world.invited.add(oscar)
    owner = visit("olive")
    owner.get("teams/")
    github.fail("GET", removal.check, status=404, times=None)
    if ignored:
        github.ignore("DELETE", "", times=None)
    row = removal.make(owner)
    assert [method for method, *_ in writes(github)] == ["DELETE"]
    assert bool(removal.is_there(world)) == ignored
    assert row.result == ("unconfirmed" if ignored else "done")


def test_a_removal_that_the_list_agrees_is_unnecessary_sends_nothing(owner, github, world):
    owner.get("teams/")
    del world.team("Docs").repos[world.repo("api").id]
    assert REMOVALS["repository"].make(owner).result == "unchanged"
    assert writes(github) == []


def test_a_removal_fails_if_the_list_cannot_be_read_either(owner, github):
    owner.get("teams/")
    github.fail("GET", r"/team/\d+/repos", status=404, times=None)
    assert REMOVALS["repository"].make(owner).result == "failed"


@pytest.mark.parametrize(
    ("check", "path", "fields"),
    [
        (TEAM_REPO, "repos", {"repo": "api", "role": "write"}),
        (TEAM_REPO, "repos", {"repo": "handbook", "role": "write"}),
        (TEAM_MEMBER, "members", {"login": "Ann", "role": "maintainer"}),
        (TEAM_MEMBER, "members", {"login": "max", "role": "member"}),
    ],
)
def test_an_addition_or_a_new_role_is_confirmed_by_the_list(owner, github, check, path, fields):
    owner.get("teams/")
    github.fail("GET", check, status=404, times=None)
    assert change(owner, f"teams/docs/{path}/", **fields).result == "done"
    assert [method for method, *_ in writes(github)] == ["PUT"]


def test_a_member_whom_graphql_misses_is_still_removed(owner, github, world):
    owner.get("teams/")
    team = world.team("Platform")
    members = {"edges": [], "pageInfo": {"hasNextPage": False, "endCursor": None}}

    def is_search(call):
        return "login" in call.body["variables"] and "ids" in call.body["variables"]

    node = {"id": owner.get("teams/").response.wsgi_request.org.teams[team.id].node_id}
    body = {"data": {"nodes": [node | {"members": members}]}}
    github.fail("POST", "graphql", status=200, body=body, times=None, when=is_search)
    row = REMOVALS["member of a parent team"].make(owner)
    assert row.result == "done"
    assert team_role(world, "Platform", "bob") is None


def test_a_listed_team_is_not_called_deleted(owner, github):
    owner.get("teams/")
    github.fail("GET", TEAM, status=404, times=None)
    row = change(owner, "teams/docs/edit/", name="Words")
    assert row.result == "failed"
    assert "has been deleted" not in row.message


def test_a_refused_list_does_not_confirm_that_an_owner_removed_their_own_access(
    visit, github, world
):
    share(world, "olive", api="write")
    owner = visit("olive")
    owner.get("teams/")
    github.ignore("DELETE", "/collaborators/")
    github.fail("GET", "/collaborators$", status=404, times=None, when=lambda _: writes(github))
    assert change(owner, "repos/api/people/", login="olive", role="none").result == "unconfirmed"


GRANTS = {
    "repository": (
        ("teams/docs/repos/", {"repo": "handbook", "role": "write"}),
        lambda world: own_role(world, "Docs", "handbook"),
    ),
    "member": (
        ("teams/docs/members/", {"login": "cy"}),
        lambda world: team_role(world, "Docs", "cy"),
    ),
    "direct access": (
        ("repos/handbook/people/", {"login": "cy", "role": "write"}),
        lambda world: individual_role(world, "cy", "handbook"),
    ),
}
REPO = r"^/repos/acme/handbook$|^/repositories/\d+$"


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("repository", TEAM_REPO),
        ("repository", TEAM),
        ("repository", f"{TEAM_REPO}|{REPO}"),
        ("member", TEAM_MEMBER),
        ("member", TEAM),
        ("direct access", REPO),
    ],
)
@pytest.mark.parametrize("ignored", [False, True], ids=["applied", "ignored"])
def test_temporary_access_ends_or_is_overdue(
    an_hour_later, owner, github, world, name, check, ignored
):
    (path, fields), is_there = GRANTS[name]
    change(owner, path, lasts="1h", **fields)
    github.fail("GET", check, status=404, times=None)
    if ignored:
        github.ignore("DELETE", "", times=None)
    an_hour_later()
    assert bool(is_there(world)) == ignored
    assert Expiry.objects.exists() == ignored


@pytest.mark.parametrize(("ignored", "code", "count"), [(False, 0, 1), (True, 1, 0)])
def test_apply_counts_only_a_removal_that_happened(github, world, tmp_path, ignored, code, count):
    (file := tmp_path / "grants.csv").write_text("team,repo,role\ndocs,api,none")
    github.fail("GET", TEAM_REPO, status=404, times=None)
    if ignored:
        github.ignore("DELETE", "")
    result = run_teamsui(
        *("apply", "acme", file, "--yes"),
        TEAMSUI_DATA_DIR=tmp_path / "data",
        TEAMSUI_GITHUB_URL=github.url,
        TEAMSUI_WRITE_INTERVAL=0,
        GH_TOKEN=github.token("olive"),
        GH_ENTERPRISE_TOKEN=github.token("olive"),
    )
    assert result.returncode == code
    assert f"Applied {count} of 1." in result.stdout
    assert bool(own_role(world, "Docs", "api")) == ignored
