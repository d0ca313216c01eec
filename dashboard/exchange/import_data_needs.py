"""Works out which data must be loaded from GitHub before an import can be planned."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TypeVar

from dashboard.exchange.names.lookup import NameIndex, NameLookup
from dashboard.exchange.peribolos.document import Document
from dashboard.exchange.problems import UnknownName
from dashboard.exchange.sheets.organizations import drop_other_organizations
from dashboard.exchange.sheets.rows import Sheet
from dashboard.org.model import Org, Repo, Team
from dashboard.org.updates import needs
from dashboard.org.updates.details import DetailKey, has_pending_access_details

T = TypeVar("T", Team, Repo)


def find_import_needs(org: Org, content: Sheet | Document, hosts: Sequence[str]) -> set[DetailKey]:
    """Return the data that must be loaded from GitHub to plan this file.

    Unknown names are ignored here. The planner reports them.
    """
    kind = content.kind if isinstance(content, Sheet) else ""
    if kind == "teams" or not (has_pending_access_details(org) or kind == "collaborators"):
        return set()
    names = NameLookup(org, hosts)
    if isinstance(content, Document):
        teams = _find_known(
            names.teams, (n for e in content.teams for n in (e.name, *e.previously))
        )
        return needs.for_cells(org, needs.iter_team_repo_pairs(org, teams)) | needs.for_members(
            org, teams
        )
    content = drop_other_organizations(org, content, names)
    if content.kind == "members":
        return needs.for_members(org, _find_known(names.teams, {e.team for e in content.entries}))
    if kind == "collaborators":
        repos = _find_known(names.repos, {entry.target for entry in content.entries})
        return needs.for_collaborators(org, {repo.id for repo in repos})
    pairs = [(entry.team, entry.target) for entry in content.entries]
    if not content.labelled:  # The teams may be the rows or the columns.
        pairs += [(repo, team) for team, repo in pairs]
    cells = [
        (team, repo.id)
        for team_name, repo_name in pairs
        for team in _find_known(names.teams, [team_name])
        for repo in _find_known(names.repos, [repo_name])
    ]
    # Include every team on those repositories, so the preview needs no second round of calls.
    return needs.for_cells(org, cells, needs.iter_pairs_on_repos(org, {key for _, key in cells}))


def _find_known(index: NameIndex[T], texts: Iterable[str]) -> list[T]:
    """Return the items that the names match, ignoring unknown names."""
    found: list[T] = []
    for text in filter(index.knows, texts):
        with suppress(UnknownName):
            found += index.matching(text)
    return found
