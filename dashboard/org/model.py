"""An organization as one person's token sees it. `None` in place of a collection means unknown."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum, StrEnum
from functools import cached_property
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import force_setattr

from dashboard.org.memoization import memoized
from dashboard.org.roles import BUILT_IN, Role

T = TypeVar("T")


class Certainty(StrEnum):
    """How much GitHub reveals about a direct grant."""

    EXACT = "exact"
    HIDDEN = "hidden"  # It exists, but stronger access from elsewhere masks its level.
    POSSIBLE = "possible"  # GitHub does not say whether it exists at all.


# A placeholder for a role that a response omits. It may be up to admin, and cannot be granted.
UNKNOWN_ROLE = Role("unknown", "admin")
# A placeholder for a team's visibility when a response omits it.
UNKNOWN_PRIVACY = "unknown"


class Grant(Struct, frozen=True, array_like=True, gc=False):
    """A team's or person's direct role on a repository. Unless exact, `role` is an upper bound."""

    role: Role
    certainty: Certainty = Certainty.EXACT

    def __post_init__(self) -> None:
        # Enforced here, so that no caller shows or restores the placeholder as a real role.
        if self.role == UNKNOWN_ROLE and self.certainty is Certainty.EXACT:
            force_setattr(self, "certainty", Certainty.HIDDEN)

    @property
    def exact(self) -> bool:
        return self.certainty is Certainty.EXACT


class Standing(StrEnum):
    """A person's role in the organization: owner, member or outside collaborator."""

    OWNER = "owner"
    MEMBER = "member"
    OUTSIDE = "outside"


class Person(Struct, frozen=True, array_like=True, gc=False):
    id: int
    login: str
    name: str = ""
    standing: Standing = Standing.MEMBER

    @property
    def owner(self) -> bool:
        return self.standing is Standing.OWNER

    @property
    def outside(self) -> bool:
        return self.standing is Standing.OUTSIDE


# The invitee of an invitation that names no account.
UNKNOWN_PERSON = Person(0, "", standing=Standing.OUTSIDE)


class Repo(Struct, frozen=True, omit_defaults=True):
    id: int
    node_id: str
    name: str
    visibility: str = "private"
    archived: bool = False
    description: str = ""
    viewer_role: Role | None = None
    collaborators: dict[int, Grant] | None = None
    # Fields that GitHub's reply left out, and that hold only a placeholder.
    unreported: tuple[str, ...] = ()

    @property
    def public(self) -> bool:
        return self.visibility == "public"


class Invitation(Struct, frozen=True):
    """An invitation to a repository. It gives no access until it is accepted."""

    id: int
    person: Person
    role: Role
    expired: bool = False
    # None where GitHub does not say who sent it.
    inviter_id: int | None = None
    # False where GitHub does not say whether it has expired. It then counts as pending.
    expiry_known: bool = True


class DeployKey(Struct, frozen=True):
    title: str
    read_only: bool
    # A username, or empty if GitHub does not say.
    added_by: str = ""


class OwnersLine(Struct, frozen=True, array_like=True):
    """One line of a CODEOWNERS file, with the teams that it names."""

    number: int
    text: str
    # As "org/slug", in lower case.
    teams: tuple[str, ...]


# GitHub uses the first that exists.
CODE_OWNERS_PATHS = (".github/CODEOWNERS", "CODEOWNERS", "docs/CODEOWNERS")


class CodeOwners(Struct, frozen=True):
    """The pattern lines of a repository's CODEOWNERS file. An empty `path` means it has none."""

    path: str = ""
    lines: tuple[OwnersLine, ...] = ()
    whole: bool = True


class Rule(Struct, frozen=True):
    """A branch protection, ruleset or environment, and one thing that it lets some teams do."""

    kind: str
    name: str
    allows: str
    team_ids: frozenset[int] = frozenset()
    team_node_ids: frozenset[str] = frozenset()


class Rules(Struct, frozen=True):
    """A repository's branch protections, rulesets and environments that name teams."""

    found: tuple[Rule, ...] = ()
    # The kinds of rule that could not be fully loaded.
    unchecked: frozenset[str] = frozenset()
    # The reason, if GitHub gave one.
    refusal: str = ""


PROTECTION, RULESET, ENVIRONMENT = RULE_KINDS = ("branch protection", "ruleset", "environment")


class Project(Struct, frozen=True):
    """A project, keyed by its node id, or a classic project, keyed by its numeric id."""

    key: str
    title: str
    number: int
    url: str
    classic: bool
    closed: bool = False
    viewer_can_update: bool = True


class Settings(Struct, frozen=True):
    """A team's editable settings."""

    name: str
    description: str = ""
    privacy: str = "closed"
    notification_setting: str = "notifications_enabled"
    parent_id: int | None = None
    ldap_dn: str = ""


class Roster(Struct, frozen=True, omit_defaults=True):
    """A team's direct members, by person id, with their role in the team."""

    members: dict[int, str] = {}
    invited: tuple[str, ...] = ()
    viewer_administers: bool = False
    # False if GitHub did not say whether members of child teams are also direct members.
    exact: bool = True


# Used as the team role of someone with a pending invitation to join through the team.
INVITED = "invited"
# GitHub reports that a team has access to a (non-classic) project, but not its role.
UNREADABLE_ROLE = "unknown"


class Team(Struct, frozen=True, omit_defaults=True):
    id: int
    node_id: str
    slug: str
    settings: Settings
    enterprise: bool = False
    roster: Roster | None = None
    grants: dict[int, Grant] | None = None
    # False while a custom role may still be showing as the built-in role it extends.
    roles_named: bool = True
    projects: dict[str, str] | None = None
    # The identity provider groups that supply the members; None until GitHub has been asked.
    idp_groups: tuple[str, ...] | None = None
    # Repositories where the apparent grant may really be a hidden organization role.
    untraced: frozenset[int] = frozenset()
    # What GitHub said when it refused the team's members or repositories.
    refusal: str = ""
    # True if its members come from LDAP, even if the group's name is not loaded yet.
    ldap_mapped: bool = False
    # Fields of `settings` that GitHub's reply left out, and that hold only a placeholder.
    unreported: tuple[str, ...] = ()

    @property
    def from_ldap(self) -> bool:
        return self.ldap_mapped or bool(self.settings.ldap_dn)

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def parent_id(self) -> int | None:
        return self.settings.parent_id

    @property
    def secret(self) -> bool:
        return self.settings.privacy == "secret"

    @property
    def members(self) -> dict[int, str]:
        return self.roster.members if self.roster else {}


class OrgRole(Struct, frozen=True):
    """An organization role that gives its holders a role on every repository."""

    name: str
    role: Role
    team_ids: frozenset[int] = frozenset()
    person_ids: frozenset[int] = frozenset()


class Viewer(Struct, frozen=True):
    """The signed-in person, and what their token can do."""

    id: int
    login: str
    owner: bool
    can_create_teams: bool = True
    read_only: bool = False  # The installation is read-only, whatever the token allows.
    token_can_write: bool = True
    # Only a classic token with the repo scope is sure to see all that its owner can.
    token_sees_all: bool = True


class Stage(IntEnum):
    """How far the sync of an organization has progressed."""

    OUTLINE = 1  # The team list alone.
    ACCESS = 2  # People, repositories, members and grants.
    COMPLETE = 3


class Org(Struct, frozen=True, dict=True):
    """An organization's teams, people and repositories, as one token sees them. Immutable."""

    id: int
    login: str
    name: str
    viewer: Viewer
    stage: Stage = Stage.COMPLETE
    enterprise_server: bool = False
    base_permission: str | None = None
    teams: dict[int, Team] = {}
    repos: dict[int, Repo] = {}
    people: dict[int, Person] = {}
    custom_roles: tuple[Role, ...] = ()
    org_roles: tuple[OrgRole, ...] = ()
    org_roles_known: bool = False
    projects: dict[str, Project] = {}
    projects_problem: str = ""
    former_slugs: dict[str, int] = {}
    # GitHub's error message for each part of the sync that it refused.
    refusals: dict[str, str] = {}
    # Repositories that a team has a role on, but that were not found in the organization.
    strays: tuple[str, ...] = ()
    # Teams that a repository lists but the organization does not. The next sync looks them up.
    unlisted_teams: frozenset[int] = frozenset()
    # The unlisted teams that this sync looked up, so that they do not trigger another sync.
    sought_teams: frozenset[int] = frozenset()
    # For each kind of detail, the team or repository ids that are pending, and those loaded.
    unread_details: dict[str, frozenset[int]] = {}
    known_details: dict[str, frozenset[int]] = {}
    # By repository id, for the repositories whose details have been loaded.
    repo_invitations: dict[int, tuple[Invitation, ...]] = {}
    deploy_keys: dict[int, tuple[DeployKey, ...]] = {}
    code_owners: dict[int, CodeOwners] = {}
    rules: dict[int, Rules] = {}
    # Usernames invited to the organization, directly or through a team.
    invited: tuple[str, ...] | None = None
    # Whether accounts are Enterprise Managed Users, who get access without an invitation.
    managed_users: bool | None = None
    # By repository id: pending invitations that name no account, such as those sent by email.
    unnamed_invitations: dict[int, tuple[Invitation, ...]] = {}

    def team_by_slug(self, slug: str) -> Team | None:
        return self._teams_by_slug.get(slug.lower())

    def team_by_name(self, name: str) -> Team | None:
        wanted = name.casefold()
        return next((team for team in self.teams.values() if team.name.casefold() == wanted), None)

    def repo_by_name(self, name: str) -> Repo | None:
        return self._repo_index.get(name.lower().removeprefix(f"{self.login.lower()}/"))

    def person_by_login(self, login: str) -> Person | None:
        return self._person_index.get(login.lower().removeprefix("@"))

    def resolve_role(self, role: Role) -> Role:
        """Return a custom role with its defined base. A response without flags reports read."""
        return self.assignable_roles.get(role.name, role) if role.base == "read" else role

    def parent(self, team: Team) -> Team | None:
        return self.teams.get(team.parent_id) if team.parent_id else None

    def children(self, team: Team | None) -> list[Team]:
        """Return a team's child teams sorted by name, or the top-level teams for None."""
        return self._children.get(team.id if team else None, [])

    def lineage(self, team: Team) -> list[Team]:
        """Return the team followed by its ancestors, nearest first."""
        line = {team.id: team}
        # A sync that overlaps two team moves can show a cycle that never existed.
        while (parent := self.parent(team)) and parent.id not in line:
            line[parent.id] = team = parent
        return list(line.values())

    def walk(self, root: Team | None = None) -> Iterator[tuple[Team, int]]:
        """Yield (team, depth) in tree order, for all teams or for `root` and its descendants."""
        stack = [(team, 0) for team in reversed([root] if root else self.children(None))]
        while stack:
            team, depth = stack.pop()
            yield team, depth
            below = (child for child in reversed(self.children(team)) if child is not root)
            stack.extend((child, depth + 1) for child in below)

    def subtree(self, root: Team) -> list[Team]:
        """Return a team and its descendants, in tree order."""
        return [team for team, _ in self.walk(root)] if self.children(root) else [root]

    def all_members(self, team: Team) -> set[int]:
        """Return the ids of everyone in a team, directly or through a child team."""
        return set().union(*(below.members for below in self.subtree(team)))

    def teams_of(self, person_id: int) -> list[Team]:
        """Return the teams that a person is a direct member of."""
        # The index may still list deleted teams, which saves rebuilding it to preview a deletion.
        team_ids = self._team_ids_by_member.get(person_id, ())
        return [self.teams[team_id] for team_id in team_ids if team_id in self.teams]

    def teams_granted(self, repo_id: int) -> list[Team]:
        """Return the teams that have, or may have, a direct grant on a repository."""
        return self._teams_by_repo.get(repo_id, [])

    def repos_shared_with(self, person_id: int) -> list[Repo]:
        """Return the repositories that a person has direct access to."""
        return self._repos_by_collaborator.get(person_id, [])

    @cached_property
    def tree_order(self) -> list[Team]:
        return [team for team, _ in self.walk()]

    @cached_property
    def tree_positions(self) -> dict[int, int]:
        return {team.id: position for position, team in enumerate(self.tree_order)}

    @property
    @memoized("repos")
    def repos_by_name(self) -> list[Repo]:
        return sorted(self.repos.values(), key=lambda repo: repo.name.lower())

    @property
    @memoized("people")
    def people_by_login(self) -> list[Person]:
        return sorted(self.people.values(), key=lambda person: person.login.lower())

    @property
    @memoized("people")
    def members_by_login(self) -> list[Person]:
        return [person for person in self.people_by_login if not person.outside]

    @property
    @memoized("people")
    def owners(self) -> list[Person]:
        return [person for person in self.people_by_login if person.owner]

    @cached_property
    def assignable_roles(self) -> dict[str, Role]:
        """The built-in roles, then the custom ones, by name."""
        return BUILT_IN | {role.name: role for role in self.custom_roles}

    @cached_property
    def _teams_by_slug(self) -> dict[str, Team]:
        return {team.slug.lower(): team for team in self.teams.values()}

    @property
    @memoized("repos")
    def _repo_index(self) -> dict[str, Repo]:
        return {repo.name.lower(): repo for repo in self.repos.values()}

    @property
    @memoized("people")
    def _person_index(self) -> dict[str, Person]:
        return {person.login.lower(): person for person in self.people.values()}

    @cached_property
    def _children(self) -> dict[int | None, list[Team]]:
        children = defaultdict(list)
        for team in sorted(self.teams.values(), key=lambda team: team.name.casefold()):
            children[team.parent_id if team.parent_id in self.teams else None].append(team)
        return children

    @property
    @memoized("rosters")
    def _team_ids_by_member(self) -> dict[int, list[int]]:
        return _group_by(self.tree_positions, lambda team_id: self.teams[team_id].members)

    @cached_property
    def _teams_by_repo(self) -> dict[int, list[Team]]:
        return _group_by(self.tree_order, lambda team: team.grants or ())

    @property
    @memoized("repos")
    def _repos_by_collaborator(self) -> dict[int, list[Repo]]:
        return _group_by(self.repos_by_name, lambda repo: repo.collaborators or ())


def _group_by(items: Iterable[T], keys: Callable[[T], Iterable[int]]) -> dict[int, list[T]]:
    groups = defaultdict(list)
    for item in items:
        for key in keys(item):
            groups[key].append(item)
    return groups
