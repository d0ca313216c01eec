from random import Random

import pytest
from msgspec.structs import replace

from dashboard.org.browsing import search
from dashboard.org.browsing.findings import KINDS, list_findings
from dashboard.org.model import Grant, Org, Person, Repo, Roster, Settings, Team, Viewer
from dashboard.org.planning.preview import Preview
from dashboard.org.roles import ADMIN
from dashboard.org.updates.org_updates import (
    GrantsSeen,
    MemberSeen,
    RepoSeen,
    TeamGone,
    TeamSeen,
    apply_updates,
)
from tests.support.random_org import random_edit, random_world, read_as


def test_an_edit_keeps_what_it_cannot_affect_and_drops_the_rest():
    org = Org(
        1,
        "acme",
        "Acme",
        Viewer(1, "olive", owner=True),
        teams={2: Team(2, "", "sre", Settings("SRE"))},
    )
    teams, repos = search.get_team_index(org), search.get_repo_index(org)

    without_team = apply_updates(org, [TeamGone(2)])
    with_repo = apply_updates(org, [RepoSeen(Repo(3, "", "api"))])

    assert (len(teams.items), search.get_team_index(without_team).items) == (1, [])
    assert search.get_repo_index(without_team) is repos
    assert [repo.name for repo in search.get_repo_index(with_repo).items] == ["api"]


def test_a_persons_teams_stay_right_through_every_kind_of_edit():
    ann = Person(7, "ann")
    sre = Team(2, "", "sre", Settings("SRE"), roster=Roster({ann.id: "member"}), grants={})
    web = Team(3, "", "web", Settings("Web"), roster=Roster())
    org = Org(
        1, "acme", "Acme", Viewer(1, "olive", owner=True), teams={2: sre, 3: web}, people={7: ann}
    )
    steps = [
        (GrantsSeen(2, {9: Grant(ADMIN)}), ["sre"]),
        (MemberSeen(3, ann, "member"), ["sre", "web"]),
        (TeamSeen(Team(3, "", "apps", Settings("Apps"))), ["apps", "sre"]),
        (TeamGone(2), ["apps"]),
        (MemberSeen(3, ann, None), []),
    ]

    for fact, slugs in steps:
        earlier, earlier_teams = org, org.teams_of(ann.id)
        org = apply_updates(org, [fact])

        assert org.teams_of(ann.id) == [org.team_by_slug(slug) for slug in slugs]
        assert earlier.teams_of(ann.id) == earlier_teams


@pytest.mark.parametrize("seed", range(6))
def test_findings_after_each_edit_are_those_of_a_fresh_look(github, seed):
    random = Random(seed)
    github.world = random_world(random, teams=16)
    org = read_as(github, "olive")
    for number in range(25):
        org = Preview(org, [random_edit(random, org, number)]).after
        for kind in KINDS:
            assert list_findings(org, kind) == list_findings(replace(org), kind), kind
        if len(org.teams) < 2:
            break
