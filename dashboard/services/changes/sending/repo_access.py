"""Reads and writes a team's role on a repository chosen by id, wherever that now is."""

from msgspec.structs import replace

from dashboard.github.errors import Refused
from dashboard.github.payloads import RepoPayload
from dashboard.org.learning.facts import RepoSeen
from dashboard.org.ownership import Listing
from dashboard.org.roles import Role
from dashboard.services.changes.sending.attempt import Attempt, Renamed
from dashboard.services.changes.sending.identity import note_org_login


class Access:
    """One team's hold on one repository, at an address that has just been checked."""

    def __init__(self, attempt: Attempt, team_id: int, owner: str, repo: RepoPayload) -> None:
        self.owner, self.name = owner, repo.name
        self.entry: RepoPayload | None = None
        self.moved_out = bool(repo.owner and repo.owner.id not in (0, attempt.org.id))
        self._attempt, self._team_id, self._repo_id = attempt, team_id, repo.id

    @property
    def role(self) -> Role | None:
        """As last read. It may be inherited."""
        return self.entry.role() if self.entry else None

    def read(self) -> Role | None:
        self.entry = self._entry_of(self._team_id)
        return self.role

    def role_of(self, team_id: int) -> Role | None:
        entry = self._entry_of(team_id)
        return entry.role() if entry else None

    def listing(self) -> Listing | None:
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

    def remove_masked(self, *, tries: int = 2) -> bool:
        """The role reads the same with or without the grant. Only the team list can tell."""
        attempt = self._attempt

        def unlisted(listing: Listing | None) -> bool:
            listed = (listing or {}).get(self._team_id)
            if listed is None:
                return True
            return listed.source != "direct" and bool(listed.source or attempt.org.org_roles)

        # A list that lacks it already may be from before it was granted.
        earlier = self.listing() if attempt.known.written_lately else None
        self.set(None)
        if earlier is not None and unlisted(earlier):
            return False
        return unlisted(attempt.read_back(self.listing, unlisted, tries=tries))

    def _entry_of(self, team_id: int) -> RepoPayload | None:
        entry = self._attempt.api(team_id).repo_access(self.owner, self.name)
        if entry and entry.id != self._repo_id:
            raise Renamed(f"The name {self.name} passed to another repository")
        return entry


def team_access(attempt: Attempt, team_id: int, repo_id: int, name: str) -> Access:
    """The repository under its present address, and the team's entry for it if there is one."""
    api, owner = attempt.api(team_id), attempt.org.login
    entry = api.repo_access(owner, name)
    if entry and entry.id == repo_id:
        repo = entry
    else:
        repo = attempt.github.orgs.locate_repo(repo_id, owner, name)
    holder = repo.owner.login if repo.owner and repo.owner.login else owner
    access = Access(attempt, team_id, holder, repo)
    if repo is entry or (entry is None and (holder, repo.name) == (owner, name)):
        access.entry = entry
    else:
        access.read()
    if repo.name != name:
        attempt.renames[name] = repo.name
    if not access.moved_out:
        note_org_login(attempt, holder)
        known = attempt.org.repos.get(repo_id)
        if known and (known.name, known.archived) != (repo.name, repo.archived):
            attempt.learn(RepoSeen(replace(known, name=repo.name, archived=repo.archived)))
    return access
