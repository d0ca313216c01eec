"""URLs of teams, repositories and people, here and on GitHub.

Long lists need thousands of them, and `reverse` doubles the time that those take to render. So they
are built as strings, and a test holds them to the named routes.
"""

from functools import lru_cache
from urllib.parse import quote, urlencode

from django.conf import settings
from django.urls import reverse

from dashboard.forms.lookups import team_key
from dashboard.models import Change
from dashboard.org.history.states import State
from dashboard.org.model import Org, OwnersLine, Person, Repo, Team


def build_url(org_login: str, section: str, name: str) -> str:
    """Return the URL of a page in the "teams", "repos" or "people" section of this site."""
    return f"/orgs/{_quote_segment(org_login)}/{section}/{_quote_segment(name)}/"


def team_url(org: Org, team: Team) -> str:
    return build_url(org.login, "teams", team.slug) + _get_history_query(org)


def repo_url(org: Org, repo: Repo) -> str:
    return build_url(org.login, "repos", repo.name) + _get_history_query(org)


def person_url(org: Org, person: Person) -> str:
    return build_url(org.login, "people", person.login) + _get_history_query(org)


def org_on_github(org: Org) -> str:
    """Return the URL of the organization's page on GitHub."""
    return f"{settings.GITHUB_HOST.web}/orgs/{_quote_segment(org.login)}"


def org_settings_on_github(org: Org, page: str) -> str:
    """Return the URL of one page of the organization's settings on GitHub."""
    return f"{settings.GITHUB_HOST.web}/organizations/{_quote_segment(org.login)}/settings/{page}"


def repo_on_github(org: Org, repo: Repo) -> str:
    """Return the URL of a repository's page on GitHub."""
    return repo_name_on_github(org, repo.name)


def repo_name_on_github(org: Org, repo_name: str) -> str:
    """Return the GitHub URL of the organization's repository with this name."""
    return f"{settings.GITHUB_HOST.web}/{_quote_segment(org.login)}/{_quote_segment(repo_name)}"


def line_on_github(org: Org, repo_name: str, path: str, line: OwnersLine) -> str:
    """Return the GitHub URL of one line of the CODEOWNERS file at `path`."""
    return f"{repo_name_on_github(org, repo_name)}/blob/HEAD/{path}#L{line.number}"


def team_on_github(org: Org, team: Team) -> str:
    """Return the URL of a team's page on GitHub."""
    return f"{settings.GITHUB_HOST.web}{team_url(org, team).removesuffix('/')}"


def new_request_url(
    org: Org, team: Team | None, repo: Repo | None = None, role: object = None
) -> str:
    """Return the URL of the access request form, with these fields filled in."""
    asked = {"team": team and team_key(org, team), "repo": repo and repo.name, "role": role}
    query = urlencode({key: value for key, value in asked.items() if value})
    return f"/orgs/{_quote_segment(org.login)}/requests/new/?{query}"


def replace_with_team_url(org: Org, **params: str) -> str:
    """Return the URL of the form that replaces direct access with team access."""
    return f"{reverse('collaborators-into-team', args=[org.login])}?{urlencode(params)}"


def change_url(change: Change) -> str:
    """Return the URL of the page that shows a change's preview, progress or result."""
    return reverse("change", args=[change.org_login, change.id])


def _get_history_query(org: Org) -> str:
    """Return `?at=TIME` if `org` is a past state of the organization, or else an empty string.

    This keeps the links on a page about the past at the same point in time.
    """
    return f"?at={_quote_segment(org.at)}" if isinstance(org, State) else ""


@lru_cache(maxsize=4096)
def _quote_segment(name: str) -> str:
    return quote(name, safe=":")
