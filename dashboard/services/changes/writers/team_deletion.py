"""Deletes a team, and the descendant teams that the user confirmed."""

from collections.abc import Sequence
from contextlib import suppress

from msgspec.structs import replace

from dashboard.github.batches import TeamContents
from dashboard.github.errors import NotFound, Refused
from dashboard.org.access.access_sources import iter_team_sources
from dashboard.org.access.projects import project_keys
from dashboard.org.edits import DeleteTeam
from dashboard.org.edits.team_deletion import TeamRecord, build_team_record
from dashboard.org.model import Team
from dashboard.org.roles import Role, covers
from dashboard.org.updates.org_updates import TeamGone
from dashboard.org.wording import join_names
from dashboard.services.changes import expiry_store
from dashboard.services.changes.sending import lookups
from dashboard.services.changes.sending.attempt import Conflict, EditAttempt, StaleSnapshot
from dashboard.services.sync import TEAMS_PER_QUERY


def write(attempt: EditAttempt, edit: DeleteTeam) -> None:
    """Delete a team, after recording its members and roles so that undo can restore them."""
    found = lookups.CrossCheck(
        lambda: lookups.fetch_team_or_none(attempt, edit.team_id),
        lambda: lookups.find_listed_team(attempt, edit.team_id),
    )
    if found.read():
        all_teams = lookups.list_teams(attempt) if found.uses_list else None
        to_delete = _list_teams_to_delete(attempt, edit, all_teams)
        attempt.edit = replace(edit, lost=_record_teams(attempt, to_delete))
        if edit.merged_into:
            _require_all_moved(attempt, edit, attempt.edit.lost[0], edit.merged_into)
        attempt.send(attempt.api(edit.team_id).delete)
        if attempt.read_back(found.read, lambda there: not there):
            raise attempt.build_unconfirmed_error(f"{to_delete[0].name} exists")
        attempt.update_org(*(TeamGone(team.id) for team in to_delete))
    elif not attempt.sent and (attempt.team_is_new or not attempt.org.viewer.owner):
        raise NotFound("GitHub does not show you this team. It may be secret, or too new.")
    elif edit.team_id in attempt.org.teams:
        attempt.update_org(*edit.list_updates(attempt.org))


def _require_all_moved(
    attempt: EditAttempt, edit: DeleteTeam, record: TeamRecord, target_id: int
) -> None:
    """Raise if a merged team has members, roles or projects that the target team lacks.

    Someone may have added them since the merge was planned.
    """
    org, target = attempt.org, attempt.get_team(target_id)
    previewed = edit.lost[0].grants if edit.lost else attempt.get_team(record.id).grants or {}

    def has_moved(repo_id: int, role: Role) -> bool:
        held = [s.assured for s in iter_team_sources(org, target, repo_id) if s.assured]
        if any(covers(other, role) for other in held):
            return True
        # A team has one role on a repository. Where neither role covers the other, the merge
        # keeps one of them, and its preview showed the loss.
        unchanged = previewed.get(repo_id) == record.grants[repo_id]
        return unchanged and any(not covers(role, other) for other in held)

    inside = org.all_members(target)
    left = [person.login for person, _ in record.members if person.id not in inside]
    left += [
        org.repos[key].name if key in org.repos else "a new repository"
        for key, grant in record.grants.items()
        if grant.exact and not has_moved(key, grant.role)
    ]
    left += _list_new_projects(attempt, attempt.get_team(record.id))
    if left:
        raise StaleSnapshot(
            f"{record.settings.name} has {join_names(left)}, which {target.name} lacks, "
            "so it was not deleted. Merge it again."
        )


def _list_new_projects(attempt: EditAttempt, team: Team) -> list[str]:
    """Fetch the titles of the projects that a team has gained since the last sync."""
    org, keys = attempt.org, set[str]()
    if team.projects is None or org.projects_problem:
        return []
    with suppress(Refused):
        keys |= attempt.github.projects.of_teams([team]).get(team.id, set())
        if any(project.classic for project in org.projects.values()):
            keys |= attempt.api(team.id).projects().keys()
    return [
        org.projects[key].title if key in org.projects else "a new project"
        for key in sorted(keys - project_keys(org, team))
    ]


def _record_teams(attempt: EditAttempt, teams: list[Team]) -> tuple[TeamRecord, ...]:
    """Record the teams' members and roles, for undo.

    They are fetched again where GraphQL allows, since the snapshot may be minutes old.
    """
    read: dict[int, TeamContents] = {}
    with suppress(Refused):
        for at in range(0, len(teams), TEAMS_PER_QUERY):
            read |= attempt.github.batches.team_contents(teams[at : at + TEAMS_PER_QUERY])
    fresh = {key: (contents.members, contents.roles) for key, contents in read.items()}
    org, expiries = attempt.org, expiry_store.load_expiries(attempt.org)
    return tuple(build_team_record(org, team, expiries, fresh.get(team.id)) for team in teams)


def _list_teams_to_delete(
    attempt: EditAttempt, edit: DeleteTeam, all_teams: Sequence[Team] | None
) -> list[Team]:
    """Return the teams to delete, parents first. Raise if the preview did not show one of them.

    `all_teams` supplies the children of a team whose own address answers 404.
    """
    root = attempt.get_team(edit.team_id)
    found, parents = {root.id: root}, [root.id]

    def add_child(child: Team) -> None:
        known = attempt.org.teams.get(child.id, child)
        found[child.id] = replace(known, settings=child.settings)
        if child.id in edit.descendant_ids:
            parents.append(child.id)

    def list_children(parent_id: int) -> list[Team]:
        if all_teams is None:
            return attempt.api(parent_id).children()
        return [team for team in all_teams if team.parent_id == parent_id]

    # A list of child teams can be stale, so also fetch each possible child and check its parent.
    unlisted: dict[int, Team | None] = {}
    while parents:
        for child in list_children(parents.pop()):
            if child.id not in found:
                add_child(child)
        for key in () if parents else (*edit.descendant_ids, *attempt.recent_team_ids):
            if key not in found and key not in unlisted:
                unlisted[key] = lookups.fetch_team_or_none(attempt, key)
            if key not in found and (team := unlisted[key]) and team.parent_id in found:
                add_child(team)
    unexpected = [t.name for t in found.values() if t.id not in (root.id, *edit.descendant_ids)]
    # A team may also have been moved out, in which case it survives the deletion.
    attempt.snapshot_outdated |= bool(unexpected) or len(found) <= len(edit.descendant_ids)
    if unexpected:
        raise Conflict(
            f"{join_names(unexpected)} would be deleted too, which the preview did not show. "
            "Nothing was deleted."
        )
    return list(found.values())
