"""A list that shows only its first few items has one order, whatever order the data came in."""

import re

import pytest
from msgspec.structs import replace

from dashboard.demo.orgfile import world_from_dict
from dashboard.demo.sample import sample_world
from dashboard.services import snapshots
from tests.support.acme import acme

READ_ONLY = [f"lib-{number}" for number in range(8)]


@pytest.fixture
def world():
    described = acme()
    described["repos"] += [{"name": name} for name in READ_ONLY]
    described["teams"][1]["repos"] |= dict.fromkeys(READ_ONLY[:6], "pull")
    return world_from_dict(described)


def list_repos(page):
    return list(zip(page.texts("#top-repos .name"), page.texts("#top-repos .role"), strict=True))


def test_a_new_read_grant_does_not_push_stronger_inherited_access_off_the_overview(owner):
    expected = [("infra", "admin"), ("runbooks", "maintain"), ("api", "write")]
    expected += [(name, "read") for name in READ_ONLY[:5]]
    assert list_repos(owner.get("teams/sre/")) == expected
    owner.post("teams/sre/repos/", repo="lib-7", role="read")
    page = owner.get("teams/sre/")
    assert list_repos(page) == expected
    assert "And 2 more" in page.text("#top-repos")


def test_a_distant_ancestors_stronger_role_comes_before_a_parents(owner):
    assert list_repos(owner.get("teams/on-call/"))[:3] == [
        ("infra", "admin"),
        ("runbooks", "maintain"),
        ("api", "write"),
    ]


def reverse_order(org):
    def backwards(mapping):
        return mapping and dict(reversed(mapping.items()))

    teams = {
        key: replace(
            team,
            grants=backwards(team.grants),
            roster=replace(team.roster, members=backwards(team.members)),
        )
        for key, team in org.teams.items()
    }
    repos = {
        key: replace(repo, collaborators=backwards(repo.collaborators))
        for key, repo in org.repos.items()
    }
    return replace(
        org, teams=backwards(teams), repos=backwards(repos), people=backwards(org.people)
    )


@pytest.mark.parametrize("world", [sample_world()], ids=["sample"])
def test_no_list_depends_on_the_order_in_which_github_or_an_edit_added_its_items(
    visit, world, monkeypatch
):
    owner = visit("maya-okafor")
    paths = [
        *("teams/", "chart/", "grid/", "repos/", "people/", "review/", "search/?q=in"),
        *(f"teams/billing/{tab}" for tab in ("", "repos/", "members/", "delete/", "merge/")),
        *("teams/payments/", "teams/payments/delete/", "repos/invoicing/", "pick/repo/"),
        *("people/priya-raman/", "people/owen-treadwell/offboard/", "into-team/?repo=invoicing"),
    ]

    def read_text(path):
        """Return a page's main text without its numbers. Parsing the HTML would take far longer."""
        main = owner.get(path).html.split("<main", 1)[-1].split("</main>")[0]
        return re.sub(r"\d+", "0", re.sub(r"<[^>]*>", " ", main.partition(">")[2])).split()

    def read_pages():
        return {path: read_text(path) for path in paths}

    read_pages()  # Loads what the pages need from GitHub.
    before, load = read_pages(), snapshots.load
    monkeypatch.setattr(snapshots, "load", lambda snapshot: reverse_order(load(snapshot)))
    assert read_pages() == before
