"""Sets or removes a team's role on a repository, and ends a temporary one."""

from contextlib import suppress
from functools import cache, partial

from msgspec.structs import replace

from dashboard.github.errors import NotFound
from dashboard.org.access.access_sources import (
    get_team_access,
    list_inherited_sources,
    matches_reported_role,
)
from dashboard.org.edits import SetRepoRole
from dashboard.org.edits.repo_role import unchanged_since
from dashboard.org.model import Grant, Org, Team
from dashboard.org.ownership import explained
from dashboard.org.roles import Role, covers, strength
from dashboard.org.updates.org_updates import GrantsSeen, apply_updates
from dashboard.services.changes.sending import lookups
from dashboard.services.changes.sending.attempt import Conflict, EditAttempt, StaleSnapshot
from dashboard.services.changes.sending.kept_access import require_team_role_gone
from dashboard.services.changes.sending.repo_access import TeamRepoAccess, may_hide_temporary_role


def write(attempt: EditAttempt, edit: SetRepoRole) -> None:
    """Set or remove a team's direct role on a repository, unless someone else changed it first."""
    team, repo_id = attempt.get_team(edit.team_id), edit.repo_id
    seen = _with_grant(attempt.org, team, repo_id, edit.before)
    access = attempt.read_before_write(
        lambda: _read_current_access(attempt, team, edit),
        lambda found: matches_reported_role(seen, team.id, repo_id, found.role),
    )
    known = get_team_access(attempt.org, team, repo_id).own
    matches_snapshot = matches_reported_role(attempt.org, team.id, repo_id, access.role)
    if not matches_snapshot:
        known = access.cache_direct_grant()
        attempt.snapshot_outdated = not attempt.sent
    if known == edit.wanted and attempt.can_trust_match:
        return
    if known != edit.wanted and not (
        unchanged_since(known, edit.before)
        and (matches_snapshot or attempt.sent or known == edit.before)
    ):
        raise Conflict.changed_meanwhile(access.describe("now has"))

    expected = _with_grant(attempt.org, team, repo_id, edit.wanted)
    fits = partial(matches_reported_role, expected, team.id, repo_id)
    inherited = list_inherited_sources(attempt.org, team, repo_id)
    if edit.after is None and edit.before and explained(edit.before.role, inherited):
        took_effect = access.remove_hidden_grant()
    else:
        access.set(edit.after)
        took_effect = fits(attempt.read_back(access.read, fits))
    if not took_effect:
        access.cache_direct_grant()
        raise attempt.build_unconfirmed_error(access.describe())
    attempt.update_org(GrantsSeen(team.id, {repo_id: edit.wanted}))


def _with_grant(org: Org, team: Team, repo_id: int, grant: Grant | None) -> Org:
    """Return the organization with a team's direct role on a repository set to `grant`."""
    if (org.teams[team.id].grants or {}).get(repo_id) == grant:
        return org
    return apply_updates(org, [GrantsSeen(team.id, {repo_id: grant})])


def _read_current_access(attempt: EditAttempt, team: Team, edit: SetRepoRole) -> TeamRepoAccess:
    """Fetch a team's role on a repository. Raise if that was moved, or another took its name."""
    repo = attempt.get_repo(edit.repo_id)
    access = TeamRepoAccess(attempt, team, repo)
    if access.moved_out:
        raise StaleSnapshot(f"{repo.name} has moved to {access.owner}/{access.name}.")
    if access.name != repo.name and not (attempt.sent or attempt.row.change.undoes_id):
        # If another repository now has this one's old name, the user may mean that one.
        with suppress(NotFound):
            if attempt.github.orgs.repo(access.owner, repo.name).id != repo.id:
                raise StaleSnapshot(
                    f"{repo.name} is now the name of another repository, and the one you saw is "
                    f"{access.name}. Check which you mean, then try again."
                )
    is_new = edit.after and not (attempt.sent or get_team_access(attempt.org, team, repo.id).role)
    access.verify(trust_404=bool(is_new))
    return access


def end(attempt: EditAttempt, edit: SetRepoRole) -> None:
    """Remove a team's temporary role on a repository, or restore the role that it had before."""
    if (team := lookups.fetch_team_unless_deleted(attempt, edit.team_id)) is None:
        return
    try:
        access = TeamRepoAccess(attempt, team, attempt.org.repos[edit.repo_id])
    except NotFound:
        lookups.require_proof_of_deletion(attempt, "repository")
        attempt.snapshot_outdated = True
        return
    access.verify()
    _end_role(attempt, edit, team, access)
    require_team_role_gone(attempt, edit, access)


def _end_role(attempt: EditAttempt, edit: SetRepoRole, team: Team, access: TeamRepoAccess) -> None:
    """Replace a team's temporary role with the next one, unless someone has changed it since."""
    reported, then = access.role, edit.after
    inherited = cache(lambda: access.fetch_role_of(team.parent_id) if team.parent_id else None)
    attempt.saw_before = reported is not None and reported.name in attempt.temporary_roles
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
        # The parent team's role hides this one. Lowering a hidden role cannot be verified, but
        # removing it can. Nobody loses access in between, because the parent's role still applies.
        if not access.remove_hidden_grant():
            raise attempt.build_unconfirmed_error(access.describe())
        if then:
            access.set(then)
    else:
        access.set(then)

        def ended(role: Role | None) -> bool:
            if role in (then, None, reported):
                return role == then
            # The remaining role may have another source, since GitHub reports only the strongest.
            from_elsewhere = covers(reported, role) or role == inherited()
            return from_elsewhere and strength(role) >= strength(then)

        shown = ended(attempt.read_back(access.read, ended))
        if not (shown or (then is None and _has_only_org_role(team, access))):
            raise attempt.build_unconfirmed_error(access.describe())
    attempt.update_org(GrantsSeen(team.id, {edit.repo_id: Grant(then) if then else None}))


def _has_only_org_role(team: Team, access: TeamRepoAccess) -> bool:
    """Ask GitHub whether a team's access to a repository has a source that is not direct."""
    listed = (access.fetch_repo_teams() or {}).get(team.id)
    return listed is not None and listed.source not in (None, "direct")
