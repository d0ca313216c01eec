from django.urls import URLPattern, URLResolver, include, path

from dashboard.views.access_requests import deciding
from dashboard.views.access_requests import new as requesting
from dashboard.views.account import home, sign_in
from dashboard.views.changes import detail as change
from dashboard.views.changes import log
from dashboard.views.chart import page as chart
from dashboard.views.editing import pickers
from dashboard.views.files import exports, imports
from dashboard.views.frame import lazy_loading, org_views, status
from dashboard.views.grid import page as grid
from dashboard.views.history import controls, past, timeline
from dashboard.views.history.past import with_past_view
from dashboard.views.people import editing as person_edits
from dashboard.views.people import pages as people
from dashboard.views.repos import pages as repos
from dashboard.views.review import page as review
from dashboard.views.search import page as search
from dashboard.views.teams import (
    members,
    overview,
    projects,
    references,
    restructure,
    settings,
    tree,
)
from dashboard.views.teams import repos as team_repos
from dashboard.views.temporary import page as temporary

# `str`, not `slug`: an enterprise team's slug holds a colon.
team_patterns = [
    path("", with_past_view(overview.overview, past.team), name="team"),
    path("repos/", with_past_view(team_repos.repos, past.team), name="team-repos"),
    path("repos/copy/", team_repos.copy_repo_access, name="team-copy-repos"),
    path("projects/", with_past_view(projects.projects, past.team), name="team-projects"),
    path("members/", with_past_view(members.members, past.team), name="team-members"),
    path("members/sync/", members.check_team_sync, name="team-member-sync"),
    path("members/move/", restructure.move_people, name="team-move-members"),
    path("split/", restructure.split, name="team-split"),
    path("merge/", restructure.merge, name="team-merge"),
    path("uses/", with_past_view(references.list_references, past.team), name="team-references"),
    path("join/", members.join, name="team-join"),
    path("leave/", members.leave, name="team-leave"),
    path("edit/", settings.edit, name="team-edit"),
    path("delete/", settings.delete, name="team-delete"),
]

org_patterns: list[URLPattern | URLResolver] = [
    path("", org_views.org_home, name="org"),
    path("teams/", overview.index, name="teams"),
    path("teams/<str:slug>/", include(team_patterns)),
    path("new-team/", settings.new, name="new-team"),
    path("move-teams/", restructure.move_teams, name="move-teams"),
    path("into-team/", person_edits.replace_with_team_access, name="collaborators-into-team"),
    path("chart/", chart.chart, name="org-chart"),
    path("chart.svg", chart.download_svg, name="org-chart-download"),
    path("grid/", grid.grid, name="permissions"),
    path("grid/editor/", grid.editor, name="permissions-editor"),
    path("repos/", repos.index, name="repos"),
    path("repos/<str:name>/", with_past_view(repos.detail, past.repo), name="repo"),
    path("repos/<str:name>/people/", repos.set_collaborators, name="repo-collaborators"),
    path("people/", people.index, name="people"),
    path("people/<str:login>/", with_past_view(people.detail, past.person), name="person"),
    path(
        "people/<str:login>/leave-teams/", person_edits.remove_from_teams, name="person-leave-teams"
    ),
    path("people/<str:login>/teams/", person_edits.teams, name="person-teams"),
    path("people/<str:login>/same-teams/", person_edits.copy_teams, name="person-copy-teams"),
    path("people/<str:login>/grants/", person_edits.set_collaborator_roles, name="person-repos"),
    path("people/<str:login>/offboard/", person_edits.offboard, name="person-offboard"),
    path("requests/", deciding.inbox, name="requests"),
    path("requests/new/", requesting.new, name="new-request"),
    path("requests/<uuid:request_id>/", deciding.detail, name="request"),
    path("search/", search.search, name="search"),
    path("export/changes.<slug:file_format>", log.export, name="export-changes"),
    path("export/history.<slug:file_format>", timeline.export, name="export-history"),
    path("export/audit.xlsx", timeline.audit, name="export-audit"),
    path(
        "export/<slug:kind>.<slug:file_format>",
        with_past_view(exports.export, past.export),
        name="export",
    ),
    path("import/", imports.import_file, name="import"),
    path("review/", review.findings, name="findings"),
    path("review/<slug:kind>/", review.fix_or_hide_findings, name="findings-action"),
    path("changes/", log.log, name="changes"),
    path("changes/temporary/", temporary.index, name="expiries"),
    path("changes/temporary/<int:expiry_id>/", temporary.end, name="expiry"),
    path("changes/<uuid:change_id>/retry/", change.retry, name="change-retry"),
    path("changes/<uuid:change_id>/cancel/", change.cancel, name="change-cancel"),
    path("changes/<uuid:change_id>/", change.detail, name="change"),
    path("changes/<uuid:change_id>/reason/", change.add_reason, name="change-reason"),
    path(
        "changes/<uuid:change_id>/codeowners.csv",
        change.download_broken_lines,
        name="change-codeowners",
    ),
    path("changes/<uuid:change_id>/undo/", change.undo, name="change-undo"),
    path("history/", timeline.timeline, name="history"),
    path("history/on/", controls.turn_on, name="history-on"),
    path("history/off/", controls.turn_off, name="history-off"),
    path("history/erase/", controls.erase, name="history-erase"),
    path("history/seen/", controls.mark_card_seen, name="history-seen"),
    path(
        "history/<int:reading_id>-<int:position>/put-back/", timeline.revert, name="history-revert"
    ),
    path("refresh/", status.refresh, name="refresh"),
    path("details/", lazy_loading.progress, name="loading-progress"),
    path("status/", status.status, name="sync-status"),
    path("tree/", tree.tree, name="tree"),
    path("pick/<str:field>/", pickers.options, name="picker"),
]

urlpatterns = [
    path("", home.home, name="home"),
    path("login/", sign_in.login, name="login"),
    path("login/github/", sign_in.start_oauth, name="login-github"),
    path("login/github/callback/", sign_in.finish_oauth, name="login-github-callback"),
    path("login/demo/", sign_in.demo_login, name="login-demo"),
    path("logout/", sign_in.logout, name="logout"),
    path("teams/<int:team_id>/", home.redirect_to_team, name="team-by-id"),
    path("orgs/<str:org>/", include(org_patterns)),
]
