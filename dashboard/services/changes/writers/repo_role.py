"""Sets or removes a team's role on a repository, and ends a temporary one."""

from collections.abc import Set
from contextlib import suppress
from functools import cache

from msgspec.structs import replace

from dashboard.github.errors import NotFound
from dashboard.org.access.access_sources import (
    get_team_access,
    list_inherited_sources,
    matches_reported_role,
)
from dashboard.org.edits import SetRepoRole
from dashboard.org.edits.repo_role import unchanged_since
from dashboard.org.model import Grant, Org, Repo, Team
from dashboard.org.ownership import explained, own_grant
from dashboard.org.roles import Role, covers, role_name, strength
from dashboard.org.updates.org_updates import GrantsSeen, apply_updates
from dashboard.services.changes.sending.attempt import (
    EXPIRY_READ_TRIES,
    Attempt,
    Conflict,
    build_access_remains_error,
    build_unconfirmed_error,
)
from dashboard.services.changes.sending.existence import (
    fetch_team_unless_deleted,
    require_proof_of_deletion,
)
from dashboard.services.changes.sending.kept_access import require_team_role_gone
from dashboard.services.changes.sending.repo_access import (
    TeamRepoAccess,
    fetch_team_access,
    may_hide_temporary_role,
)


def write(attempt: Attempt, edit: SetRepoRole) -> None:
    """Set or remove a team's direct role on a repository, unless someone else changed it first."""
    team, repo_id = attempt.team(edit.team_id), edit.repo_id
    target = edit.wanted
    seen = _with_grant(attempt.org, team, repo_id, edit.before)
    access = attempt.read_before_write(
        lambda: _read_current_access(attempt, team, edit),
        lambda found: matches_reported_role(seen, team.id, repo_id, found.role),
    )
    known = get_team_access(attempt.org, team, repo_id).own
    matches_snapshot = matches_reported_role(attempt.org, team.id, repo_id, access.role)
    if not matches_snapshot:
        known = _record_direct_grant(attempt, team, repo_id, access)
        attempt.snapshot_outdated = not attempt.sent
    if known == target and attempt.can_trust_match:
        return
    if known != target and not (
        unchanged_since(known, edit.before)
        and (matches_snapshot or attempt.sent or known == edit.before)
    ):
        raise Conflict(
            f"Someone else changed this meanwhile: {team.name} now has {role_name(access.role)} on "
            f"{access.name}. Check it, then try again."
        )
    _send(attempt, team, access, edit)


def _with_grant(org: Org, team: Team, repo_id: int, grant: Grant | None) -> Org:
    if (org.teams[team.id].grants or {}).get(repo_id) == grant:
        return org
    return apply_updates(org, [GrantsSeen(team.id, {repo_id: grant})])


def _read_current_access(attempt: Attempt, team: Team, edit: SetRepoRole) -> TeamRepoAccess:
    repo = attempt.org.repos.get(edit.repo_id)
    if repo is None:
        raise Conflict("teamsui can no longer find this repository. Refresh, then try again.")
    access = fetch_team_access(attempt, team.id, repo.id, repo.name)
    if access.moved_out:
        attempt.snapshot_outdated = True
        raise Conflict(f"{repo.name} has moved to {access.owner}/{access.name}.")
    if access.name != repo.name and not (attempt.sent or attempt.known.undoing):
        _require_name_unclaimed(attempt, repo, access)
    is_new = edit.after and not (attempt.sent or get_team_access(attempt.org, team, repo.id).role)
    access.verify(trust_404=bool(is_new))
    return access


def _require_name_unclaimed(attempt: Attempt, repo: Repo, access: TeamRepoAccess) -> None:
    """Raise if another repository now has this one's old name. The user may mean that one."""
    with suppress(NotFound):
        if attempt.github.orgs.repo(access.owner, repo.name).id != repo.id:
            attempt.snapshot_outdated = True
            raise Conflict(
                f"{repo.name} is now the name of another repository, and the one you saw is "
                f"{access.name}. Check which you mean, then try again."
            )


def _send(attempt: Attempt, team: Team, access: TeamRepoAccess, edit: SetRepoRole) -> None:
    org, repo_id = attempt.org, edit.repo_id
    target = edit.wanted
    expected = _with_grant(org, team, repo_id, target)

    def fits(reported: Role | None) -> bool:
        return matches_reported_role(expected, team.id, repo_id, reported)

    was_hidden = edit.before and explained(
        edit.before.role, list_inherited_sources(org, team, repo_id)
    )
    if edit.after is None and was_hidden:
        took_effect = access.remove_hidden_grant(tries=4)
    else:
        access.set(edit.after)
        took_effect = fits(attempt.read_back(access.read, fits))
    if took_effect:
        attempt.learn(GrantsSeen(team.id, {repo_id: target}))
        return
    _record_direct_grant(attempt, team, repo_id, access)
    raise build_unconfirmed_error(f"{team.name} has {role_name(access.role)} on {access.name}")


def _record_direct_grant(
    attempt: Attempt, team: Team, repo_id: int, access: TeamRepoAccess
) -> Grant | None:
    """Work out the team's direct role from the reported one, record it, and return it."""
    own = own_grant(attempt.org, team, repo_id, access.role, None)
    if own and not own.exact:
        own = own_grant(attempt.org, team, repo_id, access.role, access.listing())
    attempt.learn(GrantsSeen(team.id, {repo_id: own}))
    return own


def end(attempt: Attempt, edit: SetRepoRole, roles: Set[str]) -> None:
    """Remove a team's temporary role on a repository, or restore the role that it had before."""
    if (team := fetch_team_unless_deleted(attempt, edit.team_id)) is None:
        return
    try:
        access = fetch_team_access(
            attempt, team.id, edit.repo_id, attempt.org.repos[edit.repo_id].name
        )
    except NotFound:
        require_proof_of_deletion(attempt, "repository", needs_every_repo=True)
        attempt.snapshot_outdated = True
        return
    access.verify()
    _end_role(attempt, edit, roles, team, access)
    require_team_role_gone(attempt, edit, access)


def _end_role(
    attempt: Attempt, edit: SetRepoRole, roles: Set[str], team: Team, access: TeamRepoAccess
) -> None:
    reported, then = access.role, edit.after
    inherited = cache(lambda: access.role_of(team.parent_id) if team.parent_id else None)
    attempt.saw_before = reported is not None and reported.name in roles
    hidden = (
        reported is not None
        and not attempt.saw_before
        and may_hide_temporary_role(reported, edit.before.role if edit.before else None, then)
        and (reported == then or reported == inherited())
    )

    if reported is None or (covers(then, reported) and not (attempt.saw_before or hidden)):
        if reported != then or attempt.can_trust_match:
            attempt.snapshot_outdated = not attempt.sent
            return
    elif not (attempt.saw_before or hidden) and reported != inherited():
        attempt.found_role = reported.name
        raise Conflict(
            f"Someone has since given {team.name} {reported} on {access.name}, so it was left "
            "alone. Choose End now, or remove the expiration."
        )
    elif reported != (edit.before and edit.before.role) and attempt.saw_before:
        attempt.edit = replace(edit, before=Grant(reported))

    if reported and (hidden or reported != then) and reported == inherited():
        _end_hidden_grant(attempt, team, access, then)
    else:
        access.set(then)

        def ended(role: Role | None) -> bool:
            if role in (then, None, reported):
                return role == then
            # The remaining role may have another source, since GitHub reports only the strongest.
            from_elsewhere = covers(reported, role) or role == inherited()
            return from_elsewhere and strength(role) >= strength(then)

        shown = ended(attempt.read_back(access.read, ended, tries=EXPIRY_READ_TRIES))
        if not (shown or (then is None and _has_only_org_role(team, access))):
            raise build_access_remains_error(
                f"{team.name} has {role_name(access.role)} on {access.name}"
            )
    attempt.learn(GrantsSeen(team.id, {edit.repo_id: Grant(then) if then else None}))


def _end_hidden_grant(
    attempt: Attempt, team: Team, access: TeamRepoAccess, then: Role | None
) -> None:
    """End a temporary role that is hidden by a parent team's role.

    Lowering a hidden role cannot be verified, but removing it can. So remove it first, then set the
    next role. Nobody loses access in between, because the parent's role still applies.
    """
    if not access.remove_hidden_grant():
        raise build_access_remains_error(
            f"{team.name} has {role_name(access.role)} on {access.name}"
        )
    if then:
        access.set(then)


def _has_only_org_role(team: Team, access: TeamRepoAccess) -> bool:
    listed = (access.listing() or {}).get(team.id)
    return listed is not None and listed.source not in (None, "direct")
