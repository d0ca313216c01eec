"""Reads and writes a team's role on a repository, even if the repository was renamed."""

from msgspec.structs import replace

from dashboard.github.errors import Refused
from dashboard.github.payloads import RepoPayload
from dashboard.org.ownership import Listing
from dashboard.org.roles import Role, covers
from dashboard.org.updates.org_updates import RepoSeen
from dashboard.services.changes.sending.attempt import Attempt, NameChanged
from dashboard.services.changes.sending.cross_check import CrossCheck
from dashboard.services.changes.sending.existence import locate_repo
from dashboard.services.changes.sending.identity import record_org_login


class TeamRepoAccess:
    """A team's access to one repository, whose owner and name were just verified."""

    def __init__(self, attempt: Attempt, team_id: int, owner: str, repo: RepoPayload) -> None:
        self.owner, self.name = owner, repo.name
        # The role that GitHub last reported. It may be inherited.
        self.role: Role | None = None
        self.moved_out = bool(repo.owner and repo.owner.id not in (0, attempt.org.id))
        self._attempt, self._team_id, self._repo_id = attempt, team_id, repo.id
        self._answers = CrossCheck(
            lambda: self._check_role(team_id), lambda: self._find_listed_role(team_id)
        )

    def read(self) -> Role | None:
        self.role = self._answers.read()
        return self.role

    def verify(self, *, trust_404: bool = False) -> None:
        """If the first read returned 404, check it against the team's list of repositories."""
        self.role = self._answers.verify(self.role, trust_404=trust_404)

    def role_of(self, team_id: int) -> Role | None:
        if self._answers.uses_list:
            return self._find_listed_role(team_id)
        return self._check_role(team_id)

    def listing(self) -> Listing | None:
        """Fetch the repository's teams, or return None if the token may not list them."""
        try:
            return self._attempt.github.orgs.repo_teams(self.owner, self.name)
        except Refused:
            return None

    def set(self, role: Role | None) -> None:
        api = self._attempt.api(self._team_id)
        if role:
            self._attempt.send(lambda: api.set_repo_role(self.owner, self.name, role))
        else:
            self._attempt.send(lambda: api.remove_repo(self.owner, self.name))

    def remove_hidden_grant(self, *, tries: int = 2) -> bool:
        """Remove a direct role that an inherited one hides, and return whether that worked.

        GitHub reports the same role before and after, so only the repository's team list shows the
        difference.
        """
        attempt = self._attempt

        def unlisted(listing: Listing | None) -> bool:
            listed = (listing or {}).get(self._team_id)
            if listed is None:
                return True
            return listed.source != "direct" and bool(listed.source or attempt.org.org_roles)

        # If the list already lacks the team, it may be older than the grant and proves nothing.
        earlier = self.listing() if attempt.known.written_lately else None
        self.set(None)
        if earlier is not None and unlisted(earlier):
            return False
        listing = attempt.read_back(self.listing, unlisted, tries=tries)
        if listing is None:
            attempt.remarks.append(
                f"GitHub accepted the removal, but does not show you the teams of {self.name}, "
                "so it could not be checked."
            )
        return unlisted(listing)

    def _find_listed_role(self, team_id: int) -> Role | None:
        return self._attempt.api(team_id).repos().get(self._repo_id)

    def _check_role(self, team_id: int) -> Role | None:
        entry = self._attempt.api(team_id).repo_access(self.owner, self.name)
        if entry and entry.id != self._repo_id:
            raise NameChanged(f"The name {self.name} passed to another repository")
        return entry.role() if entry else None


def may_hide_temporary_role(reported: Role, temporary: Role | None, earlier: Role | None) -> bool:
    """Return whether the reported role could be hiding a temporary role that still adds access.

    GitHub reports only the strongest role, but a weaker custom role still gives its permissions.
    """
    if temporary is None or covers(earlier, temporary):
        return False
    return temporary.strength <= reported.strength


def fetch_team_access(attempt: Attempt, team_id: int, repo_id: int, name: str) -> TeamRepoAccess:
    """Look up a repository's current name and the team's role on it, and record any rename."""
    api, owner = attempt.api(team_id), attempt.org.login
    entry = api.repo_access(owner, name)
    repo = entry if entry and entry.id == repo_id else locate_repo(attempt, repo_id, name)
    holder = repo.owner.login if repo.owner and repo.owner.login else owner
    access = TeamRepoAccess(attempt, team_id, holder, repo)
    if repo is entry or (entry is None and (holder, repo.name) == (owner, name)):
        access.role = entry.role() if entry else None
    else:
        access.role = access.role_of(team_id)
    if repo.name != name:
        attempt.renames[name] = repo.name
    if not access.moved_out:
        record_org_login(attempt, holder)
        known = attempt.org.repos.get(repo_id)
        if known and (known.name, known.archived) != (repo.name, repo.archived):
            attempt.learn(RepoSeen(replace(known, name=repo.name, archived=repo.archived)))
    return access
