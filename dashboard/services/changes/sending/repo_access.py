"""Reads and writes the role of a team or a collaborator on a repository, following renames."""

from contextlib import suppress
from typing import NamedTuple

from msgspec.structs import replace

from dashboard.github.errors import NotFound, RateLimited, Refused, Unavailable
from dashboard.github.payloads import RepoPayload
from dashboard.org.access.collaborator_access import list_other_sources
from dashboard.org.edits import get_current_person
from dashboard.org.model import Certainty, Grant, Invitation, Person, Repo, Team
from dashboard.org.ownership import Listing, explained, own_grant
from dashboard.org.roles import READ, WRITE, Role, built_in_role, covers, role_name
from dashboard.org.updates.org_updates import CollaboratorSeen, GrantsSeen, RepoSeen
from dashboard.services.changes.sending import lookups
from dashboard.services.changes.sending.attempt import EditAttempt, NameChanged


class TeamRepoAccess:
    """A team's access to one repository, whose owner and name were just verified."""

    def __init__(self, attempt: EditAttempt, team: Team, known: Repo) -> None:
        """Fetch the repository's current name and the team's role on it, and record any rename."""
        self.attempt, self.team, self._repo_id = attempt, team, known.id
        self._answers = lookups.CrossCheck(
            lambda: self._fetch_role(team.id), lambda: self._find_listed_role(team.id)
        )
        org_login, name = attempt.org.login, known.name
        repo = found = attempt.api(team.id).repo_access(org_login, name)
        if repo is None or repo.id != known.id:
            repo = lookups.locate_repo(attempt, known.id, name)
        self.name = repo.name
        self.owner, self.moved_out = _get_owner(attempt, repo)
        # The role that GitHub last reported. It may be inherited.
        if repo is found or (found is None and (self.owner, self.name) == (org_login, name)):
            self.role = found.role() if found else None
        else:
            self.role = self._fetch_role(team.id)
        if self.name != name:
            attempt.renames[name] = self.name
        if not self.moved_out:
            lookups.record_org_login(attempt, self.owner)
            if (name, known.archived) != (repo.name, repo.archived):
                attempt.update_org(RepoSeen(replace(known, name=repo.name, archived=repo.archived)))

    def read(self) -> Role | None:
        """Fetch the role that GitHub reports for the team, which may be inherited."""
        self.role = self._answers.read()
        return self.role

    def verify(self, *, trust_404: bool = False) -> None:
        """If the first read returned 404, check it against the team's list of repositories."""
        self.role = self._answers.verify(self.role, trust_404=trust_404)

    def fetch_role_of(self, team_id: int) -> Role | None:
        """Fetch the role that GitHub reports for another team on this repository."""
        if self._answers.uses_list:
            return self._find_listed_role(team_id)
        return self._fetch_role(team_id)

    def fetch_repo_teams(self) -> Listing | None:
        """Fetch the repository's teams, or return None if the token may not list them."""
        try:
            return self.attempt.github.orgs.repo_teams(self.owner, self.name)
        except Refused:
            return None

    def set(self, role: Role | None) -> None:
        """Give the team a role on the repository, or remove the team if `role` is None."""
        api = self.attempt.api(self.team.id)
        if role:
            self.attempt.send(api.set_repo_role, self.owner, self.name, role)
        else:
            self.attempt.send(api.remove_repo, self.owner, self.name)

    def remove_hidden_grant(self) -> bool:
        """Remove a direct role that an inherited one hides, and return whether that worked.

        GitHub reports the same role before and after, so only the repository's team list shows the
        difference.
        """
        attempt = self.attempt

        def unlisted(listing: Listing | None) -> bool:
            listed = (listing or {}).get(self.team.id)
            if listed is None:
                return True
            return listed.source != "direct" and bool(listed.source or attempt.org.org_roles)

        # If the list already lacks the team, it may be older than the grant and proves nothing.
        earlier = self.fetch_repo_teams() if attempt.written_lately else None
        self.set(None)
        if earlier is not None and unlisted(earlier):
            return False
        listing = attempt.read_back(self.fetch_repo_teams, unlisted)
        if listing is None:
            attempt.remarks.append(
                f"GitHub accepted the removal, but does not show you the teams of {self.name}, "
                "so it could not be checked."
            )
        return unlisted(listing)

    def describe(self, verb: str = "has") -> str:
        """Describe the role that GitHub last reported, such as "Docs has write on api"."""
        return f"{self.team.name} {verb} {role_name(self.role)} on {self.name}"

    def cache_direct_grant(self) -> Grant | None:
        """Work out the team's direct role from the one GitHub reports, cache it and return it."""
        org, team, repo_id = self.attempt.org, self.team, self._repo_id
        own = own_grant(org, team, repo_id, self.role, None)
        if own and not own.exact:
            own = own_grant(org, team, repo_id, self.role, self.fetch_repo_teams())
        self.attempt.update_org(GrantsSeen(team.id, {repo_id: own}))
        return own

    def _find_listed_role(self, team_id: int) -> Role | None:
        """Look up a team's role on this repository in GitHub's list of its repositories."""
        return self.attempt.api(team_id).repos().get(self._repo_id)

    def _fetch_role(self, team_id: int) -> Role | None:
        """Fetch a team's role on this repository. Raise if its name is now another's."""
        found = self.attempt.api(team_id).repo_access(self.owner, self.name)
        if found and found.id != self._repo_id:
            raise NameChanged(f"The name {self.name} passed to another repository")
        return found.role() if found else None


def may_hide_temporary_role(reported: Role, temporary: Role | None, earlier: Role | None) -> bool:
    """Return whether the reported role could be hiding a temporary role that still adds access.

    GitHub reports only the strongest role, but a weaker custom role still gives its permissions.
    """
    if temporary is None or covers(earlier, temporary):
        return False
    return temporary.strength <= reported.strength


class CollaboratorState(NamedTuple):
    """A person's direct role on a repository and their pending invitation to it, if any."""

    grant: Grant | None
    invitation: Invitation | None

    @property
    def either(self) -> Grant | None:
        """The direct role, or else the role that the invitation offers."""
        return self.grant or (Grant(self.invitation.role) if self.invitation else None)

    def could_be(self, role: Role | None) -> bool:
        """Return whether the person's direct role is `role`, or could be if it is hidden."""
        held = self.either
        if held is None or role is None:
            return held is None and role is None
        # GitHub reports the strongest role, which can hide any role that is no stronger.
        return held.role == role if held.exact else role.strength <= held.role.strength


class CollaboratorAccess:
    """A person's direct access to one repository, whose owner and name were just verified.

    The person is matched by id, and their username is updated from GitHub's lists.
    """

    def __init__(self, attempt: EditAttempt, repo_id: int, person: Person, *roles: object) -> None:
        """Fetch the repository's current name. `roles` are any that the token may not list."""
        self.attempt, self.person = attempt, person
        named = {role.name: role for role in roles if isinstance(role, Role)}
        self._roles = named | attempt.org.assignable_roles
        known = attempt.get_repo(repo_id)
        found = lookups.locate_repo(attempt, repo_id, known.name)
        self.owner, self.moved_out = _get_owner(attempt, found)
        self.repo = replace(known, name=found.name, node_id=found.node_id)
        if found.name != known.name:
            attempt.renames[known.name] = found.name
        if not self.moved_out:
            lookups.record_org_login(attempt, self.owner)

    def read(self) -> CollaboratorState:
        """Fetch the person's direct role on the repository, and any pending invitation to it."""
        github, reported, invitation = self.attempt.github, None, None
        # Read invitations first, so that one accepted between the two calls is not missed.
        if self.person.id != self.attempt.org.viewer.id:
            invited = github.repos.invitations(self.owner, self.repo.name)
            invitation = next((i for i in invited if i.person.id == self.person.id), None)
        for person, role in github.orgs.collaborators(self.owner, self.repo.name).items():
            if person.id == self.person.id:
                reported = role
                self._record_username(person.login)
        grant = self._resolve_direct_grant(reported) if reported else None
        return CollaboratorState(grant, invitation)

    def read_after_write(self, wanted: Grant | None) -> CollaboratorState:
        """Fetch the person's direct access to the repository after setting it to `wanted`.

        A user who lowered their own role may no longer be allowed to list collaborators. In that
        case, assume that the write worked.
        """
        try:
            return self.read()
        except Refused:
            if self.person.id != self.attempt.org.viewer.id or self._may_list_collaborators():
                raise
            return CollaboratorState(wanted, None)

    def update_cache(self, held: CollaboratorState) -> None:
        """Put the person's direct role and invitation into the cached organization."""
        self.attempt.update_org(CollaboratorSeen(self.repo.id, self.person, *held))

    def describe(self, held: CollaboratorState) -> str:
        """Describe the person's direct access, such as "zed has write on api"."""
        login, repo = self.person.login, self.repo.name
        if held.grant:
            role = held.grant.role if held.grant.exact else "direct access"
            return f"{login} has {role} on {repo}"
        return f"{login} {'is invited' if held.invitation else 'has no direct access'} to {repo}"

    def refresh_username(self) -> None:
        """Look up the person's current username by their id."""
        self.person = lookups.find_current_person(self.attempt, self.person) or self.person

    def set(self, role: Role) -> int | None:
        """Set the person's role. Return the invitation's id if GitHub invited them instead."""
        api, login = self.attempt.github.repos, self.person.login
        return self.attempt.send(api.set_collaborator, self.owner, self.repo.name, login, role)

    def remove(self, held: CollaboratorState) -> None:
        """Cancel the person's invitation to the repository, and remove their direct access."""
        api, name = self.attempt.github.repos, self.repo.name
        if invitation := held.invitation:
            self.attempt.send(api.revoke_invitation, self.owner, name, invitation.id)
        if held.grant or not invitation:
            self.attempt.send(api.remove_collaborator, self.owner, name, self.person.login)

    def require_same_repo(self) -> None:
        """Raise if the repository's name now belongs to another one, which calls may have hit."""
        try:
            same = self.attempt.github.orgs.repo(self.owner, self.repo.name).id == self.repo.id
        except NotFound:
            same = (
                lookups.locate_repo(self.attempt, self.repo.id, self.repo.name).name
                == self.repo.name
            )
        if not same:
            raise NameChanged(f"The name {self.repo.name} passed to another repository")

    def _may_list_collaborators(self) -> bool:
        with suppress(NotFound):
            repo = self.attempt.github.orgs.repo(self.owner, self.repo.name)
            return covers(repo.viewer_role, WRITE)
        return False

    def _record_username(self, login: str) -> None:
        if login.lower() != self.person.login.lower():
            self.attempt.renames[self.person.login] = login
            self.person = replace(self.person, login=login)

    def _resolve_direct_grant(self, reported: Role) -> Grant:
        """Work out the person's direct role from the role in the collaborator list.

        The list has their highest role from any source. Only recent GraphQL versions give more.
        """
        org = self.attempt.org
        if reported == READ or self.person.outside:
            return Grant(reported)
        # If the GraphQL rate limit is used up, the write can still go by REST.
        with suppress(RateLimited, Refused, Unavailable):
            if name := self.attempt.github.batches.individual_role(self.repo, self.person):
                own = reported if name == reported.name else built_in_role(name)
                return Grant(own or self._roles.get(name) or Role(name, READ.name))
        others = list_other_sources(org, get_current_person(org, self.person), self.repo)
        hidden = explained(reported, others)
        return Grant(reported, Certainty.HIDDEN if hidden else Certainty.EXACT)


def _get_owner(attempt: EditAttempt, repo: RepoPayload) -> tuple[str, bool]:
    """Return the name of a repository's owner, and whether it has left the organization."""
    if repo.owner is None:
        return attempt.org.login, False
    return repo.owner.login or attempt.org.login, repo.owner.id not in (0, attempt.org.id)
