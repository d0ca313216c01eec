"""The warnings on a preview: consequences that are easy to miss or cannot be undone."""

from collections.abc import Iterable, Iterator, Sequence

from dashboard.org.access.access_lists import group_sources_by_repo, list_teams_with_access
from dashboard.org.access.access_sources import get_team_access, grants_known
from dashboard.org.edits import Edit
from dashboard.org.edits.kind import get_subtree
from dashboard.org.model import Org, Repo, Team
from dashboard.org.planning.impact import Impact
from dashboard.org.roles import ADMIN, Role, strength
from dashboard.org.wording import join_names


def list_warnings(before: Org, after: Org, edits: Sequence[Edit], impact: Impact) -> Iterator[str]:
    """Yield the warnings for some edits, given their impact."""
    affected = {team.id: team for e in edits for team in get_subtree(after, e.subject.team_id)}
    deleted = [before.teams[team_id] for team_id in before.teams.keys() - after.teams.keys()]
    yield from _warn_of_risky_access(before, impact)
    yield from _warn_of_no_admin_team(after, impact)
    yield from _warn_of_no_admin_person(before, after, edits)
    yield from _warn_of_hidden_roles(before, after, affected.values())
    yield from _warn_of_unloaded_teams(before, after, [*affected.values(), *deleted])
    for edit in edits:
        yield from edit.list_warnings(before, after)


def _warn_of_risky_access(org: Org, impact: Impact) -> Iterator[str]:
    """Warn of new admins, lost forks, earlier expirations and the viewer's own lost access."""
    changes = [*impact.teams, *impact.all_gains]
    if repos := sorted({s.repo.name for s in changes if s.after == ADMIN != s.before}):
        yield (
            f"This gives admin on {join_names(repos)}. Admins can change who has access, "
            "and may be able to delete the repository."
        )
    if cut_off := sorted({s.repo.name for s in impact.all_losses if s.after is None}):
        yield (
            f"GitHub can delete private forks of {join_names(cut_off)} that belong to people "
            "who lose all access. Giving the access back does not restore them."
        )
    gone = (loss.repo for loss in impact.losses if loss.after is None)
    if internal := sorted({repo.name for repo in gone if repo.visibility == "internal"}):
        yield (
            "Anyone in another organization of the enterprise can still read "
            f"{join_names(internal)}, because of internal visibility."
        )
    if impact.later_losses:
        people = {person.login for change in impact.later_losses for person in change.people}
        repos = sorted({change.repo.name for change in impact.later_losses})
        yield (
            f"The access that {join_names(sorted(people, key=str.lower))} will have to "
            f"{join_names(repos)} is temporary, and expires sooner than it does today."
        )
    viewer = org.people.get(org.viewer.id)
    if own := sorted({change.repo.name for change in impact.losses if viewer in change.people}):
        yield f"You lose access yourself on {join_names(own)}, and may be unable to undo this."


def _warn_of_no_admin_team(after: Org, impact: Impact) -> Iterator[str]:
    """Warn of repositories that lose the last team with the admin role."""
    demoted = {
        change.repo.id: change.repo.name for change in impact.teams if change.before == ADMIN
    }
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


def _warn_of_no_admin_person(before: Org, after: Org, edits: Sequence[Edit]) -> Iterator[str]:
    """Warn of repositories whose last admin, owners aside, is a person whom the edits affect."""
    people = {p.id: p for edit in edits if (p := edit.subject.person) and p.id in before.people}
    administered = {
        key
        for person in people.values()
        for key, sources in group_sources_by_repo(before, person).items()
        if any(source.grant.role == ADMIN for source in sources)
    }
    repos = (after.repos[key] for key in administered)
    if orphans := sorted(repo.name for repo in repos if not _has_an_admin(after, repo)):
        seen = "" if before.viewer.owner else " that you can see"
        yield f"No admin{seen} is left on {join_names(orphans, most=8)}, other than the owners."


def _has_an_admin(org: Org, repo: Repo) -> bool:
    """Whether anyone is an admin of a repository, directly or through a team."""
    return any(grant.role == ADMIN for grant in (repo.collaborators or {}).values()) or any(
        team.members and get_team_access(org, team, repo.id).role == ADMIN
        for team in list_teams_with_access(org, repo)
    )


def _warn_of_hidden_roles(before: Org, after: Org, affected: Iterable[Team]) -> Iterator[str]:
    """Warn that a team losing an inherited role may keep a direct one that GitHub hides."""

    def may_be_uncovered(team: Team, repo_id: int, most: Role) -> bool:
        """Whether the team's role drops below `most`, the highest that a hidden role can be."""
        now = get_team_access(before, before.teams[team.id], repo_id)
        then = get_team_access(after, team, repo_id)
        return strength(then.role) < min(most.strength, strength(now.role))

    for team in affected:
        repos = sorted(
            after.repos[repo_id].name
            for repo_id, grant in (team.grants or {}).items()
            if not grant.exact and may_be_uncovered(team, repo_id, grant.role)
        )
        if repos:
            yield (
                f"{team.name} may keep a direct role on {join_names(repos)}. GitHub hides a team's "
                "direct role while it inherits an equal or higher one, so teamsui checks again "
                "afterward."
            )


def _warn_of_unloaded_teams(before: Org, after: Org, teams: list[Team]) -> Iterator[str]:
    """Warn that the preview is incomplete for teams whose members or roles did not load."""
    unread = sorted(
        team.name
        for team in teams
        if team.roster is None
        or not grants_known(after if team.id in after.teams else before, team)
    )
    if unread:
        yield f"{join_names(unread)} could not be fully loaded, so more may change than is shown."
