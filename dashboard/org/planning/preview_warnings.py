"""The warnings on a preview: consequences that are easy to miss or cannot be undone."""

from collections.abc import Iterable, Iterator, Sequence

from dashboard.org.access.access_lists import group_sources_by_repo, list_teams_with_access
from dashboard.org.access.access_sources import get_team_access, grants_known
from dashboard.org.edits import Edit
from dashboard.org.model import Org, Repo, Team
from dashboard.org.planning.impact import Impact
from dashboard.org.roles import ADMIN, Role, strength
from dashboard.org.wording import join_names


def list_warnings(before: Org, after: Org, edits: Sequence[Edit], impact: Impact) -> Iterator[str]:
    """Yield the warnings for some edits, given their impact."""
    affected = {
        team.id: team
        for edit in edits
        if (edited := after.teams.get(edit.subject.team_id))
        for team in after.subtree(edited)
    }
    yield from _about_access(before, impact)
    yield from _about_lost_admins(after, impact)
    yield from _about_last_admins(before, after, edits)
    yield from _about_hidden_grants(before, after, affected.values())
    yield from _about_unread_teams(before, after, [*affected.values(), *_deleted(before, after)])
    for edit in edits:
        yield from edit.list_warnings(before, after)


def _deleted(before: Org, after: Org) -> list[Team]:
    return [before.teams[team_id] for team_id in before.teams.keys() - after.teams.keys()]


def _about_access(org: Org, impact: Impact) -> Iterator[str]:
    shifts = [*impact.teams, *impact.all_gains]
    if repos := sorted({s.repo.name for s in shifts if s.after == ADMIN != s.before}):
        yield (
            f"This gives admin on {join_names(repos)}. Admins can change who has access, "
            "and may be able to delete the repository."
        )
    cut_off = {s.repo.name for s in impact.all_losses if s.after is None}
    if cut_off:
        yield (
            f"GitHub can delete private forks of {join_names(sorted(cut_off))} "
            "that belong to people "
            "who lose all access. Giving the access back does not restore them."
        )
    if internal := sorted({shift.repo.name for shift in impact.losses if shift.may_still_read}):
        yield (
            "Anyone in another organization of the enterprise can "
            f"still read {join_names(internal)}, "
            "because of internal visibility."
        )
    if impact.later_losses:
        people = {person.login for shift in impact.later_losses for person in shift.people}
        repos = sorted({shift.repo.name for shift in impact.later_losses})
        yield (
            f"The access that {join_names(sorted(people, key=str.lower))} "
            f"will have to {join_names(repos)} "
            "is temporary, and expires sooner than it does today."
        )
    viewer = org.people.get(org.viewer.id)
    own = {shift.repo.name for shift in impact.losses if viewer in shift.people}
    if own:
        yield (
            f"You lose access yourself on {join_names(sorted(own))}, "
            "and may be unable to undo this."
        )


def _about_lost_admins(after: Org, impact: Impact) -> Iterator[str]:
    demoted = {shift.repo.id: shift.repo.name for shift in impact.teams if shift.before == ADMIN}
    orphans = [
        name
        for repo_id, name in demoted.items()
        if not any(
            get_team_access(after, team, repo_id).role == ADMIN
            for team in after.teams_granted(repo_id)
        )
    ]
    if orphans:
        yield f"No team is left with admin on {join_names(orphans)}."


def _about_last_admins(before: Org, after: Org, edits: Sequence[Edit]) -> Iterator[str]:
    people = {p.id: p for edit in edits if (p := edit.subject.person) and p.id in before.people}
    administered = {
        key
        for person in people.values()
        for key, paths in group_sources_by_repo(before, person).items()
        if any(path.grant.role == ADMIN for path in paths)
    }
    repos = (after.repos[key] for key in administered)
    if orphans := sorted(repo.name for repo in repos if not _has_an_admin(after, repo)):
        seen = "" if before.viewer.owner else " that you can see"
        yield f"No admin{seen} is left on {join_names(orphans, most=8)}, other than the owners."


def _has_an_admin(org: Org, repo: Repo) -> bool:
    return any(grant.role == ADMIN for grant in (repo.collaborators or {}).values()) or any(
        team.members and get_team_access(org, team, repo.id).role == ADMIN
        for team in list_teams_with_access(org, repo)
    )


def _about_hidden_grants(before: Org, after: Org, affected: Iterable[Team]) -> Iterator[str]:
    def surfaces(team: Team, repo_id: int, most: Role) -> bool:
        now, then = (
            get_team_access(before, before.teams[team.id], repo_id),
            get_team_access(after, team, repo_id),
        )
        return strength(then.role) < min(most.strength, strength(now.role))

    for team in affected:
        repos = sorted(
            after.repos[repo_id].name
            for repo_id, grant in (team.grants or {}).items()
            if not grant.exact and surfaces(team, repo_id, grant.role)
        )
        if not repos:
            continue
        yield (
            f"{team.name} may keep a direct role on {join_names(repos)}. "
            "GitHub hides a team's direct "
            "role while it inherits an equal or higher one, so teamsui checks again afterward."
        )


def _about_unread_teams(before: Org, after: Org, teams: list[Team]) -> Iterator[str]:
    unread = sorted(
        team.name
        for team in teams
        if team.roster is None
        or not grants_known(after if team.id in after.teams else before, team)
    )
    if unread:
        yield f"{join_names(unread)} could not be fully loaded, so more may change than is shown."
