"""Addresses of pages. Long lists need thousands, for which `reverse` is too slow."""

from functools import lru_cache
from urllib.parse import quote

from django.conf import settings

from dashboard.models import Change
from dashboard.org.model import Org, Person, Repo, Team


def org_url(login: str) -> str:
    return f"/orgs/{_segment(login)}/"


def team_url(org: Org, team: Team) -> str:
    return team_url_in(org.login, team)


def team_url_in(org_login: str, team: Team) -> str:
    return f"{org_url(org_login)}teams/{_segment(team.slug)}/"


def repo_url(org: Org, repo: Repo) -> str:
    return f"{org_url(org.login)}repos/{_segment(repo.name)}/"


def person_url(org: Org, person: Person) -> str:
    return f"{org_url(org.login)}people/{_segment(person.login)}/"


def repo_on_github(org: Org, repo: Repo) -> str:
    return f"{settings.GITHUB_HOST.web}/{_segment(org.login)}/{_segment(repo.name)}"


def change_url(change: Change) -> str:
    return f"{org_url(change.org_login)}changes/{change.id}/"


@lru_cache(maxsize=4096)
def _segment(name: str) -> str:
    return quote(name, safe=":")
