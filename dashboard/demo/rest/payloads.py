"""Renders each kind of object as JSON, with every field that GitHub's API description requires."""

from dashboard.demo.messages import node_id

from ..messages import REST_PREFIX, Json
from ..roles import permission_flags
from ..viewer import SimViewer
from ..world import SimProject, SimRepo, SimTeam, User

FIXED_TIMESTAMP = "2024-01-15T09:30:00Z"
TIMESTAMPS = {"created_at": FIXED_TIMESTAMP, "updated_at": FIXED_TIMESTAMP}

ACCOUNT_LINKS = (
    *("events", "followers", "following", "gists", "organizations", "received_events", "repos"),
    *("starred", "subscriptions"),
)
ORG_LINKS = ("events", "hooks", "issues", "members", "public_members", "repos")
REPO_LINKS = (
    *("archive", "assignees", "blobs", "branches", "collaborators", "comments", "commits"),
    *("compare", "contents", "contributors", "deployments", "downloads", "events", "forks"),
    *("git_commits", "git_refs", "git_tags", "hooks", "issue_comment", "issue_events", "issues"),
    *("keys", "labels", "languages", "merges", "milestones", "notifications", "pulls", "releases"),
    *("stargazers", "statuses", "subscribers", "subscription", "tags", "teams", "trees"),
)
REPO_COUNTS = (
    *("forks", "forks_count", "network_count", "open_issues", "open_issues_count", "size"),
    *("stargazers_count", "subscribers_count", "watchers", "watchers_count"),
)
REPO_FEATURES = ("discussions", "downloads", "issues", "pages", "projects", "wiki")
PROFILE_COUNTS = ("followers", "following", "public_gists", "public_repos")
PRIVATE_COUNTS = (
    *("collaborators", "disk_usage", "owned_private_repos", "private_gists"),
    "total_private_repos",
)


def _build_url_fields(url: str, names: tuple[str, ...]) -> Json:
    """Build an object's `url` field, and a `NAME_url` field below it for each name."""
    return {"url": url, **{f"{name}_url": f"{url}/{name}" for name in names}}


class Payloads:
    """Renders simulated objects as the JSON of GitHub's REST API, for one caller."""

    def __init__(self, viewer: SimViewer) -> None:
        self.viewer = viewer
        self.world = viewer.world
        self.web = viewer.site.url
        self.api = viewer.site.url + REST_PREFIX

    def _account(self, login: str, number: int, kind: str) -> Json:
        return {
            "login": login,
            "id": number,
            "node_id": node_id(kind[0], number),
            "type": kind,
            "site_admin": False,
            "avatar_url": f"{self.web}/avatars/{number}",
            "gravatar_id": "",
            "html_url": f"{self.web}/{login}",
            **_build_url_fields(f"{self.api}/users/{login}", ACCOUNT_LINKS),
        }

    def user(self, user: User) -> Json:
        """Render a user as lists do, without a display name."""
        return self._account(user.login, user.id, "User")

    def org_account(self) -> Json:
        return self._account(self.world.login, self.world.id, "Organization")

    def profile(self, account: Json, name: str | None) -> Json:
        return {
            **account,
            "name": name,
            "user_view_type": "public",
            **dict.fromkeys(("bio", "blog", "company", "email", "hireable", "location")),
            **dict.fromkeys(PROFILE_COUNTS, 0),
            **TIMESTAMPS,
        }

    def own_profile(self, user: User) -> Json:
        return {
            **self.profile(self.user(user), user.name),
            "user_view_type": "private",
            "two_factor_authentication": True,
            **dict.fromkeys(PRIVATE_COUNTS, 0),
        }

    def org(self) -> Json:
        world = self.world
        return {
            "login": world.login,
            "id": world.id,
            "node_id": node_id("O", world.id),
            "description": world.description,
            "avatar_url": f"{self.web}/avatars/{world.id}",
            **_build_url_fields(f"{self.api}/orgs/{world.login}", ORG_LINKS),
        }

    def full_org(self) -> Json:
        return {
            **self.org(),
            **({"name": self.world.name} if self.world.name else {}),
            "type": "Organization",
            "html_url": f"{self.web}/{self.world.login}",
            "has_organization_projects": True,
            "has_repository_projects": True,
            "archived_at": None,
            **dict.fromkeys(PROFILE_COUNTS, 0),
            **TIMESTAMPS,
        }

    def team_url(self, team: SimTeam) -> str:
        return f"{self.api}/organizations/{self.world.id}/team/{team.id}"

    def team_without_parent(self, team: SimTeam) -> Json:
        url = self.team_url(team)
        return {
            "id": team.id,
            "node_id": node_id("ET" if team.enterprise else "T", team.id),
            "name": team.name,
            "slug": team.slug,
            "description": team.description,
            "privacy": team.privacy,
            "notification_setting": team.notification_setting,
            "permission": "pull",
            "type": "enterprise" if team.enterprise else "organization",
            "url": url,
            "html_url": f"{self.web}/orgs/{self.world.login}/teams/{team.slug}",
            "members_url": url + "/members{/member}",
            "repositories_url": f"{url}/repos",
            **(self.ldap_mapping(team) if self.viewer.site.quirks.lists_show_ldap_dn else {}),
        }

    def ldap_mapping(self, team: SimTeam) -> Json:
        """Render a team's `ldap_dn` field, which only Enterprise Server has."""
        return {"ldap_dn": team.ldap_dn} if team.ldap_dn and self.viewer.site.ghes else {}

    def team(self, team: SimTeam) -> Json:
        parent = None if team.parent_id is None else self.world.teams[team.parent_id]
        return {
            **self.team_without_parent(team),
            "parent": self.team_without_parent(parent) if parent else None,
        }

    def full_team(self, team: SimTeam) -> Json:
        access = self.viewer.access
        org_roles = self.viewer.site.quirks.lists_org_role_grants
        return {
            **self.team(team),
            **self.ldap_mapping(team),
            "members_count": len(access.member_ids(team)),
            "repos_count": len(access.team_repos(team, org_roles=org_roles)),
            "organization": self.full_org(),
            **TIMESTAMPS,
        }

    def role(self, role: str) -> Json:
        return {"role_name": role, "permissions": permission_flags(self.world, role)}

    def repo(self, repo: SimRepo) -> Json:
        """Render a repository with the caller's permissions. Anyone who can see it can pull."""
        full_name = f"{self.world.login}/{repo.name}"
        page = f"{self.web}/{full_name}"
        return {
            "id": repo.id,
            "node_id": node_id("R", repo.id),
            "name": repo.name,
            "full_name": full_name,
            "description": repo.description,
            "private": repo.private,
            "visibility": repo.visibility,
            "archived": repo.archived,
            "permissions": permission_flags(self.world, self.viewer.role(repo) or "read"),
            "owner": self.org_account(),
            "default_branch": "main",
            "disabled": False,
            "fork": False,
            "pushed_at": FIXED_TIMESTAMP,
            **dict.fromkeys(("html_url", "svn_url"), page),
            **dict.fromkeys(("clone_url", "git_url", "ssh_url"), f"{page}.git"),
            **dict.fromkeys(("homepage", "language", "license", "mirror_url")),
            **dict.fromkeys(REPO_COUNTS, 0),
            **{f"has_{feature}": False for feature in REPO_FEATURES},
            **_build_url_fields(f"{self.api}/repos/{full_name}", REPO_LINKS),
            **TIMESTAMPS,
        }

    def classic_project(self, project: SimProject) -> Json:
        return {
            "id": project.id,
            "node_id": node_id("PRO", project.id),
            "number": project.number,
            "name": project.title,
            "body": None,
            "state": "closed" if project.closed else "open",
            "private": not project.public,
            "organization_permission": "read",
            "creator": self.user(self.world.users[min(project.admins or self.world.owners)]),
            "owner_url": f"{self.api}/orgs/{self.world.login}",
            "html_url": f"{self.web}/orgs/{self.world.login}/projects/{project.number}",
            **_build_url_fields(f"{self.api}/projects/{project.id}", ("columns",)),
            **TIMESTAMPS,
        }

    def invitation(self, user: User) -> Json:
        teams_url = f"{self.api}/organizations/{self.world.id}/invitations/{user.id}/teams"
        return {
            "id": user.id,
            "node_id": node_id("OI", user.id),
            "login": user.login,
            "email": None,
            "role": "direct_member",
            "inviter": self.user(self.world.users[min(self.world.owners)]),
            "team_count": sum(user.id in team.invited for team in self.world.teams.values()),
            "invitation_teams_url": teams_url,
            "created_at": FIXED_TIMESTAMP,
        }
