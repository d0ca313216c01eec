"""Decides whether GitHub's role matches teamsui's, allowing for what the token cannot see."""

from enum import Enum, auto

from msgspec import Struct

from dashboard.github.checks import Permission
from dashboard.org.access.access_sources import AccessSource, best_role, list_person_sources
from dashboard.org.model import Org, Person, Repo
from dashboard.org.roles import ADMIN, BUILT_IN, READ, WRITE, Role, covers

# GitHub is renaming one built-in level, and its endpoints need not change on the same day.
_RENAMED = {"triage_plus": "moderate"}


class ComparisonOutcome(Enum):
    AGREES = auto()
    DIFFERS = auto()
    NOT_COMPARED = auto()


class RoleVerdict(Struct, frozen=True):
    outcome: ComparisonOutcome
    ours: Role | None = None
    theirs: Role | None = None
    # Why it was not compared. It holds no name.
    reason: str = ""


def build_skipped_verdict(reason: str) -> RoleVerdict:
    return RoleVerdict(ComparisonOutcome.NOT_COMPARED, reason=reason)


def compare_role(org: Org, person: Person, repo: Repo, answer: Permission) -> RoleVerdict:
    """Compare the role that GitHub reports for a person on a repository with teamsui's."""
    if answer.person_id not in (None, person.id):
        return build_skipped_verdict("The username now belongs to someone else.")
    if not answer.exact:
        return build_skipped_verdict("GitHub did not give the exact role.")
    paths = list_person_sources(org, person, repo)
    ours, theirs = best_role(paths), answer.role
    if _roles_match(paths, repo, theirs):
        return RoleVerdict(ComparisonOutcome.AGREES, ours, theirs)
    if (repo.archived or "archived" in repo.unreported) and theirs == READ and ours:
        return build_skipped_verdict(
            "On an archived repository GitHub may report any role as read."
        )
    # What is hidden can only add access, so it never excuses a role that teamsui overstates.
    if theirs and _get_base_strength(theirs) >= _get_base_strength(ours):
        unseen = _list_hidden_sources(org, person, repo, paths, theirs)
        if unseen:
            return build_skipped_verdict(
                f"GitHub's role may come from what this token cannot see: {', '.join(unseen)}."
            )
    return RoleVerdict(ComparisonOutcome.DIFFERS, ours, theirs)


def _roles_match(paths: list[AccessSource], repo: Repo, theirs: Role | None) -> bool:
    ours = best_role(paths)
    if ours is None:  # It takes no grant to read a public or an internal repository.
        return theirs is None or (theirs == READ and repo.visibility != "private")
    # GitHub does not say which it reports of several roles that extend the same level.
    held = [role for path in paths if (role := path.assured) and role.base == ours.base]
    return theirs is not None and _normalize_role_name(theirs) in map(_normalize_role_name, held)


def _get_base_strength(role: Role | None) -> int:
    return BUILT_IN[role.base].strength if role else 0


def _normalize_role_name(role: Role) -> str:
    return _RENAMED.get(role.name, role.name).casefold()


def _list_hidden_sources(
    org: Org, person: Person, repo: Repo, paths: list[AccessSource], theirs: Role
) -> list[str]:
    """List the sources of access, hidden from this token, that could explain GitHub's role."""
    member = not person.outside
    teams = [above for team in org.teams_of(person.id) for above in org.lineage(team)]
    unnamed = any(not team.roles_named and repo.id in (team.grants or ()) for team in teams)
    sources = {
        "secret teams": member and not org.viewer.owner,
        "the base permission": (
            member and org.base_permission is None and theirs in (READ, WRITE, ADMIN)
        ),
        "organization roles": member and not org.org_roles_known and theirs.built_in,
        "the repository's visibility": theirs == READ and "visibility" in repo.unreported,
        "direct access": repo.collaborators is None,
        "a team's members": member and any(team.roster is None for team in org.teams.values()),
        "a team's permissions": any(team.grants is None for team in teams),
        "custom role names": unnamed and not theirs.built_in,
        # Only an upper limit is known, and any custom role that extends it could be the real one.
        "a role hidden by a higher one": any(
            not p.grant.exact and covers(p.grant.role, BUILT_IN[theirs.base]) for p in paths
        ),
    }
    return [source for source, possible in sources.items() if possible]
