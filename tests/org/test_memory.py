from dashboard.org import search
from dashboard.org.facts import RepoSeen, TeamGone, learn
from dashboard.org.model import Org, Repo, Settings, Team, Viewer


def test_an_edit_keeps_what_it_cannot_affect_and_drops_the_rest():
    org = Org(
        1,
        "acme",
        "Acme",
        Viewer(1, "olive", owner=True),
        teams={2: Team(2, "", "sre", Settings("SRE"))},
    )
    teams, repos = search.teams(org), search.repos(org)

    without_team = learn(org, [TeamGone(2)])
    with_repo = learn(org, [RepoSeen(Repo(3, "", "api"))])

    assert (len(teams.items), search.teams(without_team).items) == (1, [])
    assert search.repos(without_team) is repos
    assert [repo.name for repo in search.repos(with_repo).items] == ["api"]
