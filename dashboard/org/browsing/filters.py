"""Filters for teams, repositories, people and roles, shared by pages and their exports."""

from msgspec import Struct
from msgspec.structs import astuple

from dashboard.org.access.access_sources import TeamAccess
from dashboard.org.browsing.search import matches
from dashboard.org.model import Org, Person, Repo, Team
from dashboard.org.roles import BUILT_IN, NO_ROLE, role_name


class Filters(Struct, frozen=True):
    """The filters chosen for a page or an export. An empty value matches everything."""

    subtree: Team | None = None
    team: Team | None = None
    team_query: str = ""
    repo: Repo | None = None
    repo_query: str = ""
    visibility: str = ""
    archived: str = ""  # "yes" or "no"
    person: Person | None = None
    person_query: str = ""
    standing: str = ""
    role: str = ""
    source: str = ""  # "own" or "inherited"

    def __hash__(self) -> int:
        return hash(tuple(getattr(part, "id", part) for part in astuple(self)))

    @property
    def narrows_repos(self) -> bool:
        """Whether any filter on repositories is set."""
        return bool(self.repo or self.repo_query or self.visibility or self.archived)

    @property
    def by_custom_role(self) -> bool:
        """Whether the role filter names a custom repository role."""
        return self.role not in ("", NO_ROLE, *BUILT_IN)

    def teams(self, org: Org) -> list[Team]:
        """Return the matching teams, in tree order."""
        if self.team:
            return [self.team]
        teams = org.subtree(self.subtree) if self.subtree else org.tree_order
        if not self.team_query:
            return teams
        return [team for team in teams if matches(self.team_query, team.name, team.slug)]

    def repos(self, org: Org) -> list[Repo]:
        """Return the matching repositories, sorted by name."""
        if self.narrows_repos:
            return list(filter(self.allows_repo, org.repos_by_name))
        return org.repos_by_name

    def people(self, org: Org) -> list[Person]:
        """Return the matching people, sorted by username."""
        if self.person or self.person_query or self.standing:
            return list(filter(self.allows_person, org.people_by_login))
        return org.people_by_login

    def allows_repo(self, repo: Repo) -> bool:
        """Return whether a repository matches the filters."""
        return (
            (self.repo is None or self.repo.id == repo.id)
            and self.visibility in ("", repo.visibility)
            and self.archived in ("", "yes" if repo.archived else "no")
            and (not self.repo_query or matches(self.repo_query, repo.name))
        )

    def allows_person(self, person: Person) -> bool:
        """Return whether a person matches the filters."""
        query = self.person_query.removeprefix("@")
        return (
            (self.person is None or self.person.id == person.id)
            and self.standing in ("", person.standing)
            and (not query or matches(query, person.login, person.name))
        )

    def allows_cell(self, cell: TeamAccess) -> bool:
        """Return whether a team's access to a repository matches the role and source filters."""
        held_as = "own" if cell.is_surely_direct else "inherited"
        return self.role in ("", role_name(cell.role)) and self.source in ("", held_as)
