from django.urls import URLResolver, get_resolver, reverse

from dashboard.org.model import Org, Person, Repo, Settings, Team, Viewer
from dashboard.views.common import links


def list_routes(patterns):
    for entry in patterns:
        yield from list_routes(entry.url_patterns) if isinstance(entry, URLResolver) else [entry]


def test_every_route_has_a_name_of_its_own():
    names = [route.name for route in list_routes(get_resolver().url_patterns)]
    assert None not in names
    assert len(set(names)) == len(names)


def test_urls_that_are_built_as_strings_match_the_named_routes():
    org = Org(1, "acme", "Acme", Viewer(1, "olive", owner=True))
    team, repo = Team(2, "", "ent:naïve", Settings("x")), Repo(3, "", "a.b")
    assert links.team_url(org, team) == reverse("team", args=["acme", team.slug])
    assert links.repo_url(org, repo) == reverse("repo", args=["acme", repo.name])
    assert links.person_url(org, Person(4, "a[bot]")) == reverse("person", args=["acme", "a[bot]"])
    assert links.new_request_url(org, None) == reverse("new-request", args=["acme"]) + "?"
