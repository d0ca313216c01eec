from django.urls import URLPattern, URLResolver, include, path

from dashboard.views.access_requests import deciding
from dashboard.views.access_requests import new as asking
from dashboard.views.account import home, sign_in
from dashboard.views.changes import detail as change
from dashboard.views.changes import log
from dashboard.views.chart import page as chart
from dashboard.views.editing import pickers
from dashboard.views.files import exports, imports
from dashboard.views.frame import admission, details, status
from dashboard.views.grid import page as grid
from dashboard.views.history import past, switches, timeline
from dashboard.views.history.past import now_or_then
from dashboard.views.people import detail as person
from dashboard.views.people import editing as person_edits
from dashboard.views.people import gathering, offboarding
from dashboard.views.people import index as people
from dashboard.views.repos import detail as repo
from dashboard.views.repos import index as repos
from dashboard.views.review import page as review
from dashboard.views.search import page as search
from dashboard.views.teams import index as teams
from dashboard.views.teams import (
    joining,
    members,
    overview,
    projects,
    reorganising,
    settings,
    tree,
    uses,
)
from dashboard.views.teams import repos as team_repos
from dashboard.views.temporary import page as temporary

# `str`, not `slug`: an enterprise team's slug holds a colon.
team_patterns = [
    path("", now_or_then(overview.overview, past.team)),
    path("repos/", now_or_then(team_repos.repos, past.team)),
    path("repos/copy/", team_repos.copy),
    path("projects/", now_or_then(projects.projects, past.team)),
    path("members/", now_or_then(members.members, past.team)),
    path("members/sync/", members.sync),
    path("members/move/", reorganising.move_people),
    path("split/", reorganising.split),
    path("merge/", reorganising.merge),
    path("uses/", now_or_then(uses.uses, past.team)),
    path("join/", joining.join),
    path("leave/", joining.leave),
    path("edit/", settings.edit),
    path("delete/", settings.delete),
]

org_patterns: list[URLPattern | URLResolver] = [
    path("", admission.org_home),
    path("teams/", teams.index),
    path("teams/<str:slug>/", include(team_patterns)),
    path("new-team/", settings.new),
    path("move-teams/", reorganising.move_teams),
    path("into-team/", gathering.into_team),
    path("chart/", chart.chart),
    path("chart.svg", chart.download),
    path("grid/", grid.grid),
    path("grid/editor/", grid.editor),
    path("repos/", repos.index),
    path("repos/<str:name>/", now_or_then(repo.detail, past.repo)),
    path("repos/<str:name>/people/", repo.individual_grants),
    path("people/", people.index),
    path("people/<str:login>/", now_or_then(person.detail, past.person)),
    path("people/<str:login>/leave-teams/", person_edits.leave_teams),
    path("people/<str:login>/teams/", person_edits.teams),
    path("people/<str:login>/same-teams/", person_edits.same_teams),
    path("people/<str:login>/grants/", person_edits.grants),
    path("people/<str:login>/offboard/", offboarding.offboard),
    path("requests/", deciding.inbox),
    path("requests/new/", asking.new),
    path("requests/<uuid:request_id>/", deciding.detail),
    path("search/", search.search),
    path("export/changes.<slug:file_format>", log.export),
    path("export/history.<slug:file_format>", timeline.export),
    path("export/audit.xlsx", timeline.audit),
    path("export/<slug:kind>.<slug:file_format>", now_or_then(exports.export, past.export)),
    path("import/", imports.import_file),
    path("review/", review.findings),
    path("review/<slug:kind>/", review.act),
    path("changes/", log.log),
    path("changes/temporary/", temporary.index),
    path("changes/temporary/<int:expiry_id>/", temporary.end),
    path("changes/<uuid:change_id>/retry/", change.retry),
    path("changes/<uuid:change_id>/cancel/", change.cancel),
    path("changes/<uuid:change_id>/", change.detail),
    path("changes/<uuid:change_id>/reason/", change.explain),
    path("changes/<uuid:change_id>/codeowners.csv", change.download_broken_lines),
    path("changes/<uuid:change_id>/undo/", change.undo),
    path("history/", timeline.timeline),
    path("history/on/", switches.turn_on),
    path("history/off/", switches.turn_off),
    path("history/erase/", switches.erase),
    path("history/seen/", switches.seen),
    path("history/<int:reading_id>-<int:position>/put-back/", timeline.revert),
    path("refresh/", status.refresh),
    path("details/", details.progress),
    path("status/", status.status),
    path("tree/", tree.tree),
    path("pick/<str:field>/", pickers.options),
]

urlpatterns = [
    path("", home.home),
    path("login/", sign_in.login),
    path("login/github/", sign_in.to_github),
    path("login/github/callback/", sign_in.from_github),
    path("login/demo/", sign_in.demo_login),
    path("logout/", sign_in.logout),
    path("teams/<int:team_id>/", home.team_by_id),
    path("orgs/<str:org>/", include(org_patterns)),
]
