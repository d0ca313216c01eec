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


def org_url(login: str) -> str:
    return f"/orgs/{_quote_segment(login)}/"


def team_url(org: Org, team: Team) -> str:
    return team_url_in(org.login, team) + _get_history_query(org)


def team_url_in(org_login: str, team: Team) -> str:
    return f"{org_url(org_login)}teams/{_quote_segment(team.slug)}/"


def repo_url(org: Org, repo: Repo) -> str:
    return f"{org_url(org.login)}repos/{_quote_segment(repo.name)}/{_get_history_query(org)}"


def person_url(org: Org, person: Person) -> str:
    return login_url(org, person.login)


def login_url(org: Org, login: str) -> str:
    return f"{org_url(org.login)}people/{_quote_segment(login)}/{_get_history_query(org)}"


def section_item_url(org: Org, section: str, name: str) -> str:
    return f"{org_url(org.login)}{section}/{_quote_segment(name)}/"


def org_on_github(org: Org) -> str:
    return f"{settings.GITHUB_HOST.web}/orgs/{_quote_segment(org.login)}"


def org_settings_on_github(org: Org, page: str) -> str:
    return f"{settings.GITHUB_HOST.web}/organizations/{_quote_segment(org.login)}/settings/{page}"


def repo_on_github(org: Org, repo: Repo) -> str:
    return repo_name_on_github(org, repo.name)


def repo_name_on_github(org: Org, repo_name: str) -> str:
    return f"{settings.GITHUB_HOST.web}/{_quote_segment(org.login)}/{_quote_segment(repo_name)}"


def line_on_github(org: Org, repo_name: str, path: str, line: OwnersLine) -> str:
    return f"{repo_name_on_github(org, repo_name)}/blob/HEAD/{path}#L{line.number}"


def team_on_github(org: Org, team: Team) -> str:
    return f"{settings.GITHUB_HOST.web}{team_url(org, team).removesuffix('/')}"


def new_request_url(
    org: Org, team: Team | None, repo: Repo | None = None, role: object = None
) -> str:
    """Return the URL of the access request form, with these fields filled in."""
    asked = {"team": team and team_key(org, team), "repo": repo and repo.name, "role": role}
    query = urlencode({key: value for key, value in asked.items() if value})
    return f"{org_url(org.login)}requests/new/?{query}"


def replace_with_team_url(org: Org, **params: str) -> str:
    """Return the URL of the form that replaces direct access with team access."""
    return f"{reverse('collaborators-into-team', args=[org.login])}?{urlencode(params)}"


def change_url(change: Change) -> str:
    return reverse("change", args=[change.org_login, change.id])


def _get_history_query(org: Org) -> str:
    """Return the query string that keeps links on a historical page at the same point in time."""
    return f"?at={_quote_segment(org.at)}" if isinstance(org, State) else ""


@lru_cache(maxsize=4096)
def _quote_segment(name: str) -> str:
    return quote(name, safe=":")
