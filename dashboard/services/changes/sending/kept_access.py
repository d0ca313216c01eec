"""Finds the access that someone kept after they left the organization.

Converting a member to an outside collaborator takes them out of their teams, and gives them each
team's roles as direct access. So a membership that is gone does not prove that its access is.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from dashboard.github.errors import Refused, Unavailable
from dashboard.org.edits import SetMembership, SetRepoRole
from dashboard.org.model import Person, Repo
from dashboard.org.roles import READ, WRITE, Role, covers
from dashboard.org.wording import join_names
from dashboard.services.changes import expiry_store
from dashboard.services.changes.sending import lookups
from dashboard.services.changes.sending.attempt import Conflict, EditAttempt, Unconfirmed
from dashboard.services.changes.sending.repo_access import TeamRepoAccess

REPOS_PER_QUERY = 100
# Each repository takes a call, and an overdue expiry is retried every hour.
MAX_NAMED = 5


@dataclass
class KeptAccess:
    """The direct access that a former member still has."""

    # Descriptions, such as "admin on infra".
    kept: list[str] = field(default_factory=list)
    # The same, for direct access that is less than the team's role.
    lower: list[str] = field(default_factory=list)
    # Names of the repositories whose collaborators this token cannot read.
    unreadable: list[str] = field(default_factory=list)
    # How many repositories were skipped once there were enough for the message.
    unchecked: int = 0

    def describe(self, login: str) -> str:
        """Return a sentence that says which repositories the former member can still access."""
        named = join_names(self.kept, most=MAX_NAMED)
        more = f"{self.unchecked:,} more {'repository' if self.unchecked == 1 else 'repositories'}"
        maybe = f", and may have access to {more}" if self.unchecked else ""
        return f"{login} is now an outside collaborator, and still has {named}{maybe}."


def find_kept_access(
    attempt: EditAttempt, person: Person, roles: Mapping[int, Role | None] | None
) -> KeptAccess:
    """Check a non-member's direct access to some repositories.

    `roles` has the role that their membership gave, by repository id, or None for any role.
    Without `roles`, every repository is checked.
    """
    found = KeptAccess()
    if roles == {}:
        return found
    orgs, owner = attempt.github.orgs, attempt.org.login
    visible = sorted(orgs.repos(owner), key=lambda repo: repo.name.lower())
    roles = roles or {repo.id: None for repo in visible}
    repos = [repo for repo in visible if repo.id in roles]
    # Anyone can read a public repository.
    relevant = [repo for repo in repos if not (repo.public and roles[repo.id] == READ)]
    found.unreadable = [repo.name for repo in relevant if _hides_collaborators(repo)]
    readable = [repo for repo in relevant if not _hides_collaborators(repo)]
    for repo in _filter_candidate_repos(attempt, person, readable):
        if len(found.kept) == MAX_NAMED:
            found.unchecked += 1
            continue
        try:
            collaborators = orgs.collaborators(owner, repo.name)
        except Refused:
            found.unreadable.append(repo.name)
            continue
        held = next((role for who, role in collaborators.items() if who.id == person.id), None)
        if held and not (repo.public and held == READ):
            is_lower = held != roles[repo.id] and covers(roles[repo.id], held)
            (found.lower if is_lower else found.kept).append(f"{held} on {repo.name}")
    if len(repos) < len(roles) and not found.kept:
        lookups.require_proof_of_deletion(attempt, "repository")
    return found


def list_granted_repo_ids(attempt: EditAttempt, edit: SetMembership) -> list[int]:
    """List the repositories that a temporary membership gave access to when it was granted."""
    expiry = expiry_store.query_expiry(attempt.row, edit)
    recorded = expiry.values_list("granted_by__repos_reached", flat=True).first() or ""
    return [int(key) for key in recorded.split(",") if key.isdecimal()]


def require_team_role_gone(attempt: EditAttempt, edit: SetRepoRole, access: TeamRepoAccess) -> None:
    """Raise if a former member of the team kept its temporary role as an outside collaborator."""
    expiry = expiry_store.query_expiry(attempt.row, edit)
    holders = expiry.values_list("granted_by__change__temporary_holders", flat=True).first() or {}
    person_ids, role = set(holders.get(str(edit.team_id), ())), edit.before and edit.before.role
    if not (person_ids and role) or covers(edit.after, role):
        return
    try:
        collaborators = attempt.github.orgs.collaborators(access.owner, access.name)
    except Refused:  # The team's role has ended, which matters more than this check.
        attempt.remarks.append("GitHub did not show whether an outside collaborator kept the role.")
        return
    kept = [
        person.login
        for person, held in collaborators.items()
        if person.id in person_ids and held == role and not lookups.is_member(attempt, person)
    ]
    if kept:
        raise (Unconfirmed if attempt.sent else Conflict)(
            f"The team's role has ended, but {join_names(kept)} kept {role} on {access.name} as an "
            "outside collaborator. Remove that direct access and choose End now, or remove the "
            "expiration to keep it."
        )


def _hides_collaborators(repo: Repo) -> bool:
    """Return whether the viewer lacks Write access, which is needed to list collaborators."""
    return repo.viewer_role is not None and not covers(repo.viewer_role, WRITE)


def _filter_candidate_repos(
    attempt: EditAttempt, person: Person, repos: Sequence[Repo]
) -> list[Repo]:
    """Filter out repositories where a batched GraphQL query shows that the person has no role."""
    answered: dict[int, dict[Person, Role]] = {}
    with suppress(Refused, Unavailable):  # The caller checks the rest by REST.
        for at in range(0, len(repos), REPOS_PER_QUERY):
            batch = repos[at : at + REPOS_PER_QUERY]
            answered |= attempt.github.batches.collaborators(batch, retry=False)
    return [
        repo
        for repo in repos
        if repo.id not in answered or any(who.id == person.id for who in answered[repo.id])
    ]
