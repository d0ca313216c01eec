from django.urls import URLPattern, URLResolver, include, path

from dashboard.views import (
    account,
    changes,
    chart,
    exports,
    frame,
    grid,
    people,
    pickers,
    repos,
    search,
    team_members,
    team_projects,
    team_repos,
    team_settings,
    teams,
    tree,
)

# `str`, not `slug`: an enterprise team's slug holds a colon.
team_patterns = [
    path("", teams.overview),
    path("repos/", team_repos.repos),
    path("projects/", team_projects.projects),
    path("members/", team_members.members),
    path("members/sync/", team_members.sync),
    path("edit/", team_settings.edit),
    path("delete/", team_settings.delete),
]

org_patterns: list[URLPattern | URLResolver] = [
    path("", frame.org_home),
    path("teams/", teams.index),
    path("teams/<str:slug>/", include(team_patterns)),
    path("new-team/", team_settings.new),
    path("chart/", chart.chart),
    path("chart.svg", chart.download),
    path("grid/", grid.grid),
    path("grid/editor/", grid.editor),
    path("repos/", repos.index),
    path("repos/<str:name>/", repos.detail),
    path("people/", people.index),
    path("people/<str:login>/", people.detail),
    path("search/", search.search),
    path("export/<slug:kind>.<slug:file_format>", exports.export),
    path("changes/", changes.log),
    path("changes/<uuid:change_id>/", changes.detail),
    path("changes/<uuid:change_id>/undo/", changes.undo),
    path("refresh/", frame.refresh),
    path("status/", frame.status),
    path("tree/", tree.tree),
    path("pick/<str:field>/", pickers.options),
]

urlpatterns = [
    path("", account.home),
    path("login/", account.login),
    path("login/demo/", account.demo_login),
    path("logout/", account.logout),
    path("healthz", frame.health),
    path("teams/<int:team_id>/", account.team_by_id),
    path("orgs/<str:org>/", include(org_patterns)),
]
