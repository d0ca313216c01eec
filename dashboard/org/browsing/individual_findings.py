"""Findings about individual grants."""

from collections.abc import Iterator

from dashboard.org import edits
from dashboard.org.access.paths import (
    Kind,
    Path,
    find_covering_path,
    specific_paths,
)
from dashboard.org.browsing.finding import Finding
from dashboard.org.learning import needs
from dashboard.org.learning.details import Detail, Need
from dashboard.org.memory import remembered
from dashboard.org.model import Org, Person, Repo
from dashboard.org.roles import ADMIN, WRITE
from dashboard.org.wording import listed


def outside_admins(org: Org) -> Iterator[Finding]:
    for repo in _shared_repos(org):
        for person_id, grant in (repo.collaborators or {}).items():
            if grant.role == ADMIN and org.people[person_id].outside:
                person = org.people[person_id]
                fix = edits.set_individual_role(org, repo, person, WRITE)
                yield Finding("", repo=repo, person=person, fix=(fix,))


def covered(org: Org) -> Iterator[Finding]:
    for repo in _shared_repos(org):
        for person in (org.people[key] for key in repo.collaborators or ()):
            if path := _cover(org, repo, person):
                fix = edits.set_individual_role(org, repo, person, None)
                yield Finding(
                    f"Has {path.assured} through {path.source}", None, repo, person, (fix,)
                )


def outside_any_team(org: Org) -> Iterator[Finding]:
    for repo in _shared_repos(org):
        members = (org.people[key] for key in repo.collaborators or ())
        logins = [p.login for p in members if not (p.outside or p.owner or _cover(org, repo, p))]
        if logins:
            yield Finding(listed(sorted(logins, key=str.lower)), repo=repo)


def _cover(org: Org, repo: Repo, person: Person) -> Path | None:
    """The team that gives as much as the individual grant."""
    paths = (path for path in specific_paths(org, person, repo) if path.kind is Kind.TEAM)
    return find_covering_path(org, (repo.collaborators or {})[person.id], paths)


def details_missed(org: Org) -> set[Need]:
    unknown = (repo.id for repo in org.repos.values() if repo.collaborators is None)
    return needs.of(org, Detail.COLLABORATORS, unknown)


def details_compared(org: Org) -> set[Need]:
    held = (
        (path.holder, repo.id)
        for repo in _shared_repos(org)
        for person_id in repo.collaborators or ()
        for path in specific_paths(org, org.people[person_id], repo)
        if path.holder
    )
    return needs.for_cells(org, (), held) | needs.of(org, Detail.COLLABORATORS, org.repos)


@remembered("repos")
def _shared_repos(org: Org) -> list[Repo]:
    return [repo for repo in org.repos_by_name if repo.collaborators]
