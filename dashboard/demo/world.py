"""The simulated GitHub's state: one organization, its members, and other users.

Tests change these objects directly, so nothing derived from them is stored.
"""

import re
import time
import unicodedata
from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass
class User:
    id: int
    login: str
    name: str | None = None
    bot: bool = False  # An app's account.


@dataclass
class SimInvitation:
    id: int
    role: str
    expired: bool = False
    inviter_id: int | None = None  # None stands for the first owner.


@dataclass
class SimDeployKey:
    id: int
    title: str
    added_by: int | None = None  # user id
    read_only: bool = True


@dataclass
class SimRule:
    """A branch protection, a ruleset or an environment, with the ids of the teams that it names."""

    id: int
    kind: str
    name: str
    teams: dict[str, list[int]] = field(default_factory=dict)  # by what they may or must do


@dataclass
class SimRepo:
    id: int
    name: str
    description: str | None = None
    visibility: str = "private"
    archived: bool = False
    collaborators: dict[int, str] = field(default_factory=dict)  # user id to role
    invitations: dict[int, SimInvitation] = field(default_factory=dict)  # by user id
    files: dict[str, str] = field(default_factory=dict)  # path to text, on the default branch
    rules: list[SimRule] = field(default_factory=list)
    deploy_keys: list[SimDeployKey] = field(default_factory=list)

    @property
    def private(self) -> bool:
        return self.visibility != "public"


@dataclass
class SimProject:
    id: int
    number: int
    title: str
    classic: bool = False
    closed: bool = False
    public: bool = False
    admins: set[int] = field(default_factory=set)  # user ids


@dataclass
class SimTeam:
    id: int
    name: str
    slug: str
    description: str | None = None
    privacy: str = "closed"
    notification_setting: str = "notifications_enabled"
    parent_id: int | None = None
    ldap_dn: str | None = None
    idp_group: str | None = None
    enterprise: bool = False
    members: dict[int, str] = field(default_factory=dict)  # user id to role, direct only
    invited: dict[int, str] = field(default_factory=dict)  # user id to role
    repos: dict[int, str] = field(default_factory=dict)  # repo id to the team's own role
    projects: dict[int, str] = field(default_factory=dict)  # project id to role
    pending_404s: int = 0


@dataclass
class OrganizationRole:
    id: int
    name: str
    base_role: str | None = None  # held on every repository
    teams: set[int] = field(default_factory=set)
    users: set[int] = field(default_factory=set)


@dataclass
class World:
    """A simulated organization, with its people, teams, repositories and projects."""

    login: str
    id: int = 9000
    name: str | None = None
    description: str | None = None
    base_permission: str = "none"
    members_can_create_teams: bool = True
    users: dict[int, User] = field(default_factory=dict)
    owners: set[int] = field(default_factory=set)
    members: set[int] = field(default_factory=set)  # owners included
    teams: dict[int, SimTeam] = field(default_factory=dict)
    repos: dict[int, SimRepo] = field(default_factory=dict)
    projects: dict[int, SimProject] = field(default_factory=dict)
    custom_roles: dict[str, str] = field(default_factory=dict)  # name to base role
    organization_roles: dict[int, OrganizationRole] = field(default_factory=dict)
    # Lower-case `owner/name` to the id it redirects to, until another repository takes it.
    former_repo_names: dict[str, int] = field(default_factory=dict)
    last_id: int = 10_000
    invited: set[int] = field(default_factory=set)  # user ids, invited through no team
    audit_log: list[dict[str, Any]] = field(default_factory=list)
    # Enterprise Managed Users, whom GitHub adds at once and never invites.
    managed_users: bool = False
    # Members who have no direct membership, only one through an enterprise team.
    indirect_members: set[int] = field(default_factory=set)
    # Who sent each invitation to the organization, by invitee. Others are from the first owner.
    inviters: dict[int, int] = field(default_factory=dict)

    def new_id(self) -> int:
        """Return a new id. All kinds share one sequence, so mixing up ids never works by luck."""
        self.last_id += 1
        return self.last_id

    def note(self, action: str, actor: str, *, seconds_ago: float = 0, **names: str) -> None:
        """Add an audit log entry. `names` may have `team` (a slug), `repo` and `user`."""
        entry = {
            key: name if key == "user" else f"{self.login}/{name}" for key, name in names.items()
        }
        if self.audit_log and self.audit_log[-1]["actor"] != actor and not seconds_ago:
            # Entries in one millisecond have no order, and real calls are never that close.
            time.sleep(0.001)
        stamp = {"@timestamp": int(1000 * (time.time() - seconds_ago))}
        about = {"_document_id": str(len(self.audit_log)), "action": action, "actor": actor}
        self.audit_log.append({**stamp, **about, "org": self.login, **entry})

    def user(self, login: str) -> User:
        wanted = login.lower()
        return _first((u for u in self.users.values() if u.login.lower() == wanted), login)

    def team(self, name_or_slug: str) -> SimTeam:
        wanted = name_or_slug.lower()
        named = [team for team in self.teams.values() if team.name.lower() == wanted]
        return _first(named or (t for t in self.teams.values() if t.slug == wanted), name_or_slug)

    def repo(self, name: str) -> SimRepo:
        wanted = name.lower()
        return _first((r for r in self.repos.values() if r.name.lower() == wanted), name)

    def project(self, title: str) -> SimProject:
        return _first((p for p in self.projects.values() if p.title == title), title)

    def add_user(self, login: str, name: str | None = None) -> User:
        user = User(self.new_id(), login, name)
        self.users[user.id] = user
        return user

    def add_bot(self, app: str) -> User:
        """Add the account of an app, such as `tidy[bot]` for `tidy`."""
        user = self.add_user(f"{app}[bot]")
        user.bot = True
        return user

    def add_team(self, name: str) -> SimTeam:
        taken = {team.slug for team in self.teams.values()}
        team = SimTeam(self.new_id(), name, make_unique_slug(name, taken))
        self.teams[team.id] = team
        return team

    def rename_team(self, team: SimTeam, name: str) -> None:
        taken = {other.slug for other in self.teams.values() if other is not team}
        team.name, team.slug = name, make_unique_slug(name, taken)

    def add_repo(self, name: str) -> SimRepo:
        repo = SimRepo(self.new_id(), name)
        self.repos[repo.id] = repo
        return repo

    def rename_repo(self, repo: SimRepo, name: str) -> None:
        self.former_repo_names[f"{self.login}/{repo.name}".lower()] = repo.id
        repo.name = name

    def delete_repo(self, repo: SimRepo) -> None:
        del self.repos[repo.id]
        for team in self.teams.values():
            team.repos.pop(repo.id, None)

    def rename(self, login: str) -> None:
        """Rename the organization. Old repository URLs redirect, but its own old URL does not."""
        for repo in self.repos.values():
            self.rename_repo(repo, repo.name)
        self.login = login

    def delete_team(self, team: SimTeam) -> None:
        """Delete the team and, as GitHub does, every team below it."""
        children = children_by_parent(self.teams.values())
        to_delete = [team]
        while to_delete:
            gone = self.teams.pop(to_delete.pop().id)
            to_delete += children.get(gone.id, [])
            for role in self.organization_roles.values():
                role.teams.discard(gone.id)

    def invitees(self) -> set[int]:
        """Return the ids of everyone invited to the organization or to one of its teams."""
        return self.invited.union(*(team.invited for team in self.teams.values()))

    def remove_member(self, user: User) -> None:
        """Remove a person from the organization, along with all their access in it."""
        self.owners.discard(user.id)
        self.members.discard(user.id)
        self.indirect_members.discard(user.id)
        for team in self.teams.values():
            if not team.enterprise:
                team.members.pop(user.id, None)
        for repo in self.repos.values():
            self.remove_collaborator(repo, user)
        for role in self.organization_roles.values():
            role.users.discard(user.id)
        for invitee_id in [key for key, sender in self.inviters.items() if sender == user.id]:
            self.cancel_invitation(invitee_id)

    def remove_collaborator(self, repo: SimRepo, user: User) -> str | None:
        """Remove direct access and cancel the invitations that they sent. Returns the old role."""
        repo.invitations = {
            key: sent for key, sent in repo.invitations.items() if sent.inviter_id != user.id
        }
        return repo.collaborators.pop(user.id, None)

    def cancel_invitation(self, user_id: int) -> None:
        """Cancel an invitation to the organization, and to each team that it includes."""
        self.invited.discard(user_id)
        self.inviters.pop(user_id, None)
        for team in self.teams.values():
            team.invited.pop(user_id, None)


def children_by_parent(teams: Iterable[SimTeam]) -> dict[int, list[SimTeam]]:
    children = defaultdict(list)
    for team in teams:
        if team.parent_id is not None:
            children[team.parent_id].append(team)
    return dict(children)


def make_unique_slug(name: str, taken: Container[str], prefix: str = "") -> str:
    """Return a slug for a team name, with a number appended if it is already taken."""
    unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    stem = prefix + (re.sub(r"[^a-z0-9_]+", "-", unaccented.lower()).strip("-") or "team")
    slug, clashes = stem, 0
    while slug in taken:
        clashes += 1
        slug = f"{stem}-{clashes}"
    return slug


def _first(matches: Iterable[T], key: str) -> T:
    """Return the first match, or raise KeyError for `key` if there is none."""
    for match in matches:
        return match
    raise KeyError(key)
