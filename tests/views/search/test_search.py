from dashboard.views.search import page


def test_search_covers_teams_repositories_and_people_with_exact_matches_first(owner):
    assert owner.get("search/?q=n").texts("main .results h2") == ["Teams", "Repositories", "People"]
    assert owner.get("search/?q=BO").texts("main .results .name") == ["handbook", "runbooks", "bob"]
    assert owner.get("search/?q=@ACME/site").texts("main .results .name") == ["site"]


def test_a_secret_team_is_in_no_members_search_chart_grid_or_export(owner, member):
    assert "Skunkworks" in owner.get("search/?q=skunk")
    for path in ("search/?q=works", "chart/", "chart.svg", "grid/?all=1", "repos/", "people/"):
        assert "skunkworks" not in member.get(path).html.lower()
    for kind in ("teams", "members", "grants", "access"):
        download = member.client.get(f"/orgs/acme/export/{kind}.csv").getvalue()
        assert b"docs" in download
        assert b"skunkworks" not in download


def test_further_matches_are_a_link_to_the_filtered_list(owner, monkeypatch):
    monkeypatch.setattr(page, "RESULTS_PER_KIND", 1)
    assert owner.get("search/?q=o").values("main .results a.muted", "href") == [
        "/orgs/acme/teams/?q=o",
        "/orgs/acme/repos/?name=o",
        "/orgs/acme/people/?name=o",
    ]
