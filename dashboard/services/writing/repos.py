"""Sets or removes a team's role on a repository."""

from msgspec.structs import replace

from dashboard.github.errors import Refused
from dashboard.org.access import Kind, cell, inherited_paths, team_paths
from dashboard.org.edits import SetRepoRole
from dashboard.org.facts import GrantsSeen, RepoSeen, learn
from dashboard.org.model import Grant, Org, Repo, Team
from dashboard.org.ownership import Listing, explained, own_grant
from dashboard.org.roles import Role, role_name, strength
from dashboard.org.validity import unchanged_since
from dashboard.services.writing.attempt import Attempt, Conflict, NoEffect


def set_role(attempt: Attempt, edit: SetRepoRole) -> None:
    team = attempt.team(edit.team_id)
    repo, reported = _current(attempt, team, edit.repo_id)
    known = cell(attempt.org, team, repo.id).own
    as_believed = _would_report(attempt.org, team, repo.id, reported)
    if not as_believed:
        known = _learn_own(attempt, team, repo, reported)
        attempt.snapshot_outdated = not attempt.sent
    target = Grant(edit.after) if edit.after else None
    if known == target:
        return
    if not (
        unchanged_since(known, edit.before)
        and (as_believed or attempt.sent or known == edit.before)
    ):
        raise Conflict(
            f"Someone else changed this meanwhile: {team.name} now has {role_name(reported)} on "
            f"{repo.name}. Check it, then try again."
        )
    _send(attempt, team, repo, edit.after)
    _confirm(attempt, team, repo, edit)


def read_listing(attempt: Attempt, repo: Repo) -> Listing | None:
    try:
        return attempt.github.orgs.repo_teams(attempt.org.login, repo.name)
    except Refused:
        return None


def reported_role(attempt: Attempt, team: Team, repo: Repo) -> Role | None:
    access = attempt.api(team.id).repo_access(attempt.org.login, repo.name)
    return access.role() if access else None


def _current(attempt: Attempt, team: Team, repo_id: int) -> tuple[Repo, Role | None]:
    """The repository under its present name, and the role GitHub reports for the team."""
    repo = attempt.org.repos.get(repo_id)
    if repo is None:
        raise Conflict("The repository no longer exists.")
    access = attempt.api(team.id).repo_access(attempt.org.login, repo.name)
    found = access or attempt.github.orgs.repo(attempt.org.login, repo.name)
    if found.id != repo.id:
        attempt.snapshot_outdated = True
        raise Conflict(
            f"{repo.name} is now the name of another repository. Check it, then try again."
        )
    if (found.name, found.archived) != (repo.name, repo.archived):
        repo = replace(repo, name=found.name, archived=found.archived)
        attempt.learn(RepoSeen(repo))
        return repo, reported_role(attempt, team, repo)
    if access is None and cell(attempt.org, team, repo.id).role:
        attempt.api(team.id).get()  # The check answers 404 for a team that is gone, too.
    return repo, access.role() if access else None


def _would_report(org: Org, team: Team, repo_id: int, reported: Role | None) -> bool:
    """Whether GitHub's answer fits the snapshot. It may or may not count organisation roles."""
    paths = [path for path in team_paths(org, team, repo_id) if path.assured]
    through_teams = [path for path in paths if path.kind is Kind.TEAM]
    least = max((strength(path.assured) for path in through_teams), default=0)
    if reported is None:
        return not any(path.grant.exact for path in through_teams)
    hidden = [path.grant.role for path in team_paths(org, team, repo_id) if not path.grant.exact]
    if any(least <= reported.strength <= bound.strength for bound in hidden):
        return True
    return reported.strength >= least and any(reported == path.grant.role for path in paths)


def _send(attempt: Attempt, team: Team, repo: Repo, role: Role | None) -> None:
    api, owner = attempt.api(team.id), attempt.org.login
    try:
        if role:
            attempt.send(lambda: api.set_repo_role(owner, repo.name, role))
        else:
            attempt.send(lambda: api.remove_repo(owner, repo.name))
    except Refused as error:
        if "archived" not in error.detail.lower():
            raise
        raise Refused(
            f"{repo.name} is archived, and GitHub does not allow its teams to change. "
            "Unarchive it on GitHub, then try again."
        ) from None


def _confirm(attempt: Attempt, team: Team, repo: Repo, edit: SetRepoRole) -> None:
    org = attempt.org
    target = GrantsSeen(team.id, {repo.id: Grant(edit.after) if edit.after else None})
    expected = learn(org, [target])
    changed = expected.teams[team.id]

    reported = attempt.read_back(
        lambda: reported_role(attempt, team, repo),
        lambda role: _would_report(expected, changed, repo.id, role),
    )
    took_effect = _would_report(expected, changed, repo.id, reported)
    was_masked = edit.before and explained(edit.before.role, inherited_paths(org, team, repo.id))
    if took_effect and edit.after is None and was_masked:
        # The role reads the same with or without the grant. Only the team list can tell.
        listed = (read_listing(attempt, repo) or {}).get(team.id)
        took_effect = listed is None or (listed.source != "direct" and bool(org.org_roles))
    if took_effect:
        attempt.learn(target)
        return
    _learn_own(attempt, team, repo, reported)
    raise NoEffect(
        f"GitHub accepted the request, but reports that {team.name} has {role_name(reported)} on "
        f"{repo.name}. That may come from a parent team or an organisation role."
    )


def _learn_own(attempt: Attempt, team: Team, repo: Repo, reported: Role | None) -> Grant | None:
    own = own_grant(attempt.org, team, repo.id, reported, None)
    if own and not own.exact:
        own = own_grant(attempt.org, team, repo.id, reported, read_listing(attempt, repo))
    attempt.learn(GrantsSeen(team.id, {repo.id: own}))
    return own
