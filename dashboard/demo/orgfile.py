"""Builds the simulated GitHub's state from an organization file.

Only `login` and `owners` are required. Left to its defaults a file grants nothing: the base
permission is none, repositories are private and teams are visible.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

from .jsonfile import JsonEntry, OrgFileError, read_json
from .roles import NEW_LEVELS, PAGE_NAMES, PROJECT_ROLES, RANKS
from .world import (
    OrganizationRole,
    SimDeployKey,
    SimInvitation,
    SimProject,
    SimRepo,
    SimRule,
    SimTeam,
    User,
    World,
    make_unique_slug,
)

__all__ = ["OrgFileError", "load_org_file", "world_from_dict"]

T = TypeVar("T")

ORG_KEYS = (
    *("login", "name", "description", "default_repository_permission", "members_can_create_teams"),
    *("owners", "members", "outsiders", "names", "custom_roles", "organization_roles"),
    *("repos", "teams", "projects", "managed_users", "apps", "indirect_members"),
)
REPO_KEYS = (
    "name",
    "description",
    "private",
    "visibility",
    "archived",
    "collaborators",
    "invited",
    "invited_by",
    "files",
    "rules",
    "deploy_keys",
)
# For each kind of rule, the actions that it can assign to teams.
RULE_KINDS = {
    "protection": ("push", "dismiss", "bypass", "force_push"),
    "ruleset": ("bypass", "review", "dismiss"),
    "environment": ("review",),
}
RULE_KEYS = ("name", "kind", "push", "dismiss", "bypass", "force_push", "review")
TEAM_KEYS = (
    *("name", "description", "privacy", "notification_setting", "parent", "repos"),
    *("maintainers", "members", "invited", "enterprise", "idp_group", "ldap_dn"),
)
ROLE_KEYS = ("name", "base_role", "teams", "users")
PROJECT_KEYS = ("title", "classic", "closed", "public", "admins", "teams")
NOTIFICATION_SETTINGS = ("notifications_enabled", "notifications_disabled")
BUILT_IN_ROLES = (*RANKS, *PAGE_NAMES, *NEW_LEVELS)


def load_org_file(path: str | Path) -> World:
    try:
        return world_from_dict(read_json(Path(path)))
    except OrgFileError as error:
        raise OrgFileError(f"{path}: {error}") from error


def world_from_dict(data: object) -> World:
    """Build a simulated organization from the parsed contents of an organization file."""
    return _Builder(JsonEntry(data, "top level", ORG_KEYS)).build()


class _Builder:
    """Builds a world from a parsed file. It indexes by name, since the world's lookups are slow."""

    def __init__(self, org: JsonEntry) -> None:
        self.org = org
        self.world = World(
            login=_validate_name(org, org.required_text("login")),
            name=org.text("name"),
            description=org.text("description"),
            base_permission=org.choice(
                "default_repository_permission", ("none", "read", "write", "admin"), "none"
            ),
            members_can_create_teams=org.flag("members_can_create_teams", default=True),
            managed_users=org.flag("managed_users"),
        )
        self.users: dict[str, User] = {}
        self.repos: dict[str, SimRepo] = {}
        self.teams: dict[str, SimTeam] = {}
        self.slugs: set[str] = set()

    def build(self) -> World:
        org = self.org
        self.add_people()
        self.add_custom_roles()
        for name, entry in org.entries("repos", REPO_KEYS, "name"):
            self.add_repo(name, entry)
        teams = [(self.add_team(n, e), e) for n, e in org.entries("teams", TEAM_KEYS, "name")]
        for team, entry in teams:
            self.set_parent(team, entry)
        self.mark_indirect_members()
        for name, entry in org.entries("repos", REPO_KEYS, "name"):
            self.add_repo_details(self.repos[name.lower()], entry)
        for name, entry in org.entries("organization_roles", ROLE_KEYS, "name"):
            self.add_organization_role(name, entry)
        for title, entry in org.entries("projects", PROJECT_KEYS, "title"):
            self.add_project(title, entry)
        for login, name in org.pairs("names").items():
            _look_up(org, self.users, "username", login, "members").name = name
        return self.world

    def add_people(self) -> None:
        org, world = self.org, self.world
        world.owners = {self.user(org, login).id for login in org.texts("owners")}
        if not world.owners:
            raise org.error("'owners' is missing or empty; list at least one username.")
        world.members = world.owners | {self.user(org, login).id for login in org.texts("members")}
        for login in org.texts("outsiders"):
            self.non_member(org, login, "outsiders")
        for app in org.texts("apps"):
            world.add_bot(_validate_name(org, app.removesuffix("[bot]")))

    def mark_indirect_members(self) -> None:
        teams = [team for team in self.teams.values() if team.enterprise]
        for login in self.org.texts("indirect_members"):
            user = self.member(self.org, login)
            if not any(user.id in team.members for team in teams):
                raise self.org.error(
                    f"{login!r} is in no enterprise team; add it to one, or remove it from "
                    "'indirect_members'."
                )
            self.world.indirect_members.add(user.id)

    def add_custom_roles(self) -> None:
        for name, base in self.org.pairs("custom_roles").items():
            if name.lower() in BUILT_IN_ROLES:
                raise self.org.error(f"the custom role {name!r} has a built-in name; rename it.")
            bases = ("read", "triage", "write", "maintain")
            self.world.custom_roles[name] = self.org.one_of(
                "base role", PAGE_NAMES.get(base, base), bases
            )

    def add_repo(self, name: str, entry: JsonEntry) -> None:
        implied = "private" if entry.flag("private", default=True) else "public"
        repo = SimRepo(
            self.world.new_id(),
            _validate_name(entry, name),
            description=entry.text("description"),
            visibility=entry.choice("visibility", ("public", "private", "internal"), implied),
            archived=entry.flag("archived"),
        )
        for login, role in entry.pairs("collaborators").items():
            repo.collaborators[self.user(entry, login).id] = self.role(entry, role)
        self.world.repos[repo.id] = self.repos[name.lower()] = repo

    def add_repo_details(self, repo: SimRepo, entry: JsonEntry) -> None:
        new_id = self.world.new_id
        repo.files = entry.pairs("files")
        for login, role in entry.pairs("invited").items():
            invitee = self.non_member(entry, login, "invited")
            repo.invitations[invitee.id] = SimInvitation(new_id(), self.role(entry, role))
        for login, sender in entry.pairs("invited_by").items():
            invitation = repo.invitations.get(self.user(entry, login).id)
            if invitation is None:
                raise entry.error(f"{login!r} is in 'invited_by' only; add it to 'invited'.")
            invitation.inviter_id = _look_up(entry, self.users, "username", sender, "members").id
        for title, key in entry.entries("deploy_keys", ("title", "added_by", "write"), "title"):
            added_by = self.user(key, login).id if (login := key.text("added_by") or "") else None
            repo.deploy_keys.append(SimDeployKey(new_id(), title, added_by, not key.flag("write")))
        for name, rule in entry.entries("rules", RULE_KEYS, "name"):
            kind = rule.choice("kind", RULE_KINDS, "protection")
            teams = {
                key: [self.team(rule, t).id for t in rule.texts(key)] for key in RULE_KINDS[kind]
            }
            repo.rules.append(SimRule(new_id(), kind, name, teams))

    def add_team(self, name: str, entry: JsonEntry) -> SimTeam:
        enterprise = entry.flag("enterprise")
        prefix = "ent:" if enterprise else ""
        team = SimTeam(
            self.world.new_id(),
            name,
            make_unique_slug(name.removeprefix(prefix), self.slugs, prefix),
            description=entry.text("description"),
            privacy=entry.choice("privacy", ("closed", "secret"), "closed"),
            notification_setting=entry.choice(
                "notification_setting", NOTIFICATION_SETTINGS, NOTIFICATION_SETTINGS[0]
            ),
            ldap_dn=entry.text("ldap_dn"),
            idp_group=entry.text("idp_group"),
            enterprise=enterprise,
        )
        for key, role in (("members", "member"), ("maintainers", "maintainer")):
            for login in entry.texts(key):
                team.members[self.member(entry, login).id] = role
        for login, role in entry.pairs("invited", listed_as="member").items():
            invitee = self.non_member(entry, login, "invited")
            team.invited[invitee.id] = entry.one_of("role", role, ("member", "maintainer"))
        for repo_name, role in entry.pairs("repos").items():
            repo = _look_up(entry, self.repos, "repository", repo_name, "repos")
            team.repos[repo.id] = self.role(entry, role)
        self.world.teams[team.id] = self.teams[name.lower()] = team
        self.slugs.add(team.slug)
        return team

    def set_parent(self, team: SimTeam, entry: JsonEntry) -> None:
        if not (parent_name := entry.text("parent")):
            return
        parent = _look_up(entry, self.teams, "parent", parent_name, "teams")
        for end in (team, parent):
            if end.privacy == "secret" or end.enterprise:
                kind = "an enterprise" if end.enterprise else "a secret"
                raise entry.error(
                    f"{end.name!r} is {kind} team and cannot be nested; remove 'parent'."
                )
        above = parent
        while above.parent_id is not None:
            above = self.world.teams[above.parent_id]
        if above is team:
            raise entry.error(f"the parent {parent.name!r} makes a cycle; remove or change it.")
        team.parent_id = parent.id

    def add_organization_role(self, name: str, entry: JsonEntry) -> None:
        role = OrganizationRole(self.world.new_id(), name)
        if base := entry.text("base_role"):
            role.base_role = entry.one_of("base role", PAGE_NAMES.get(base, base), RANKS)
        role.teams = {self.team(entry, team_name).id for team_name in entry.texts("teams")}
        role.users = {self.member(entry, login).id for login in entry.texts("users")}
        self.world.organization_roles[role.id] = role

    def add_project(self, title: str, entry: JsonEntry) -> None:
        project = SimProject(
            self.world.new_id(),
            number=len(self.world.projects) + 1,
            title=title,
            classic=entry.flag("classic"),
            closed=entry.flag("closed"),
            public=entry.flag("public"),
            admins={self.member(entry, login).id for login in entry.texts("admins")},
        )
        for name, role in entry.pairs("teams").items():
            self.team(entry, name).projects[project.id] = entry.one_of("role", role, PROJECT_ROLES)
        self.world.projects[project.id] = project

    def user(self, entry: JsonEntry, login: str) -> User:
        if login.lower() not in self.users:
            self.users[login.lower()] = self.world.add_user(_validate_name(entry, login))
        return self.users[login.lower()]

    def member(self, entry: JsonEntry, login: str) -> User:
        user = self.users.get(login.lower())
        if user is None or user.id not in self.world.members:
            raise entry.error(f"unknown username {login!r}; add it to the top-level 'members'.")
        return user

    def non_member(self, entry: JsonEntry, login: str, key: str) -> User:
        """Return the user with this username, or raise if they are a member."""
        user = self.user(entry, login)
        if user.id in self.world.members:
            raise entry.error(f"{login!r} is already a member; remove it from {key!r}.")
        return user

    def team(self, entry: JsonEntry, name: str) -> SimTeam:
        return _look_up(entry, self.teams, "team", name, "teams")

    def role(self, entry: JsonEntry, spelling: str) -> str:
        role = entry.one_of("role", spelling, (*BUILT_IN_ROLES, *self.world.custom_roles))
        return PAGE_NAMES.get(role, role)


def _look_up(entry: JsonEntry, index: Mapping[str, T], what: str, name: str, key: str) -> T:
    """Find a name in `index`, or raise an error that says to list it under `key` in the file."""
    if name.lower() not in index:
        raise entry.error(f"unknown {what} {name!r}; add it to the top-level {key!r}.")
    return index[name.lower()]


def _validate_name(entry: JsonEntry, name: str) -> str:
    """Return the name if it is safe in a URL without escaping, or raise."""
    if not re.fullmatch(r"[A-Za-z0-9_.-]+", name):
        raise entry.error(f"{name!r} is not a GitHub name; use letters, digits, '-', '_' and '.'.")
    return name
