"""Sets or removes a team's role on a repository."""

from contextlib import suppress

from dashboard.github.errors import NotFound
from dashboard.org.access import cell, inherited_paths, would_report
from dashboard.org.edits import SetRepoRole
from dashboard.org.facts import GrantsSeen, learn
from dashboard.org.model import Grant, Org, Repo, Team
from dashboard.org.ownership import explained, own_grant
from dashboard.org.roles import Role, role_name
from dashboard.org.validity import unchanged_since
from dashboard.services.writing.attempt import Attempt, Conflict, not_shown
from dashboard.services.writing.repo_access import Access, team_access


def set_role(attempt: Attempt, edit: SetRepoRole) -> None:
    team, repo_id = attempt.team(edit.team_id), edit.repo_id
    target = Grant(edit.after) if edit.after else None
    seen = _with_grant(attempt.org, team, repo_id, edit.before)
    access = attempt.first_look(
        lambda: _current(attempt, team, edit),
        lambda found: would_report(seen, team.id, repo_id, found.role),
    )
    known = cell(attempt.org, team, repo_id).own
    as_believed = would_report(attempt.org, team.id, repo_id, access.role)
    if not as_believed:
        known = _learn_own(attempt, team, repo_id, access)
        attempt.snapshot_outdated = not attempt.sent
    if known == target and attempt.trusts_a_match:
        return
    if known != target and not (
        unchanged_since(known, edit.before)
        and (as_believed or attempt.sent or known == edit.before)
    ):
        raise Conflict(
            f"Someone else changed this meanwhile: {team.name} now has {role_name(access.role)} on "
            f"{access.name}. Check it, then try again."
        )
    _send(attempt, team, access, edit)


def _with_grant(org: Org, team: Team, repo_id: int, grant: Grant | None) -> Org:
    if (org.teams[team.id].grants or {}).get(repo_id) == grant:
        return org
    return learn(org, [GrantsSeen(team.id, {repo_id: grant})])


def _current(attempt: Attempt, team: Team, edit: SetRepoRole) -> Access:
    repo = attempt.org.repos.get(edit.repo_id)
    if repo is None:
        raise Conflict("The repository is no longer in your snapshot. Refresh, then try again.")
    access = team_access(attempt, team.id, repo.id, repo.name)
    if access.moved_out:
        attempt.snapshot_outdated = True
        raise Conflict(f"{repo.name} has moved to {access.owner}/{access.name}.")
    if access.name != repo.name and not (attempt.sent or attempt.known.undoing):
        _require_name_unclaimed(attempt, repo, access)
    if access.role is None and (edit.after is None or cell(attempt.org, team, repo.id).role):
        attempt.api(team.id).get()  # The check answers 404 for a team that is gone or hidden, too.
    return access


def _require_name_unclaimed(attempt: Attempt, repo: Repo, access: Access) -> None:
    """Whoever typed the name may have meant the repository that has it now."""
    with suppress(NotFound):
        if attempt.github.orgs.repo(access.owner, repo.name).id != repo.id:
            attempt.snapshot_outdated = True
            raise Conflict(
                f"{repo.name} is now the name of another repository, and the one you saw is "
                f"{access.name}. Check which you mean, then try again."
            )


def _send(attempt: Attempt, team: Team, access: Access, edit: SetRepoRole) -> None:
    org, repo_id = attempt.org, edit.repo_id
    target = Grant(edit.after) if edit.after else None
    expected = _with_grant(org, team, repo_id, target)

    def fits(reported: Role | None) -> bool:
        return would_report(expected, team.id, repo_id, reported)

    was_masked = edit.before and explained(edit.before.role, inherited_paths(org, team, repo_id))
    if edit.after is None and was_masked:
        took_effect = access.remove_masked(tries=4)
    else:
        access.set(edit.after)
        took_effect = fits(attempt.read_back(access.read, fits))
    if took_effect:
        attempt.learn(GrantsSeen(team.id, {repo_id: target}))
        return
    _learn_own(attempt, team, repo_id, access)
    raise not_shown(f"{team.name} has {role_name(access.role)} on {access.name}")


def _learn_own(attempt: Attempt, team: Team, repo_id: int, access: Access) -> Grant | None:
    own = own_grant(attempt.org, team, repo_id, access.role, None)
    if own and not own.exact:
        own = own_grant(attempt.org, team, repo_id, access.role, access.listing())
    attempt.learn(GrantsSeen(team.id, {repo_id: own}))
    return own
