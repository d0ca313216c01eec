"""Entry points for imports: parse an uploaded file, then plan the edits that it asks for."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar

from msgspec import Struct

from dashboard.exchange.names import NameIndex, NameLookup
from dashboard.exchange.peribolos.document import Document, parse_peribolos
from dashboard.exchange.peribolos.planner import PeribolosPlanner
from dashboard.exchange.problems import EMPTY_FILE, MAX_BYTES, TOO_LARGE, BadFile, BadValue
from dashboard.exchange.sheets import parsing
from dashboard.exchange.sheets.layouts import Sheet
from dashboard.exchange.sheets.organizations import drop_other_organizations
from dashboard.exchange.sheets.planner import plan_collaborators, plan_table
from dashboard.exchange.sheets.teams import TeamsPlanner
from dashboard.exchange.text import decode
from dashboard.org.model import Org, Repo, Team
from dashboard.org.planning.plans import Plan
from dashboard.org.updates import needs
from dashboard.org.updates.details import DetailKey, has_pending_access_details

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_YAML_KEY = re.compile(r"""^[ {]*["']?(orgs|teams|admins|members)["']? *:""", re.MULTILINE)
_YAML_START = re.compile(r"(#.*\n)*orgs:\n")
_JSON_LIST = re.compile(r"\s*\[\s*[{\[\]]")
_FENCED = re.compile(r"\A(?=\s*(```+|~~~+))(\s*)\1\w* *(\n.*\n)\1\s*\Z", re.DOTALL)
_JSON_KEY = re.compile(r'\{\s*"\w+" *:')

T = TypeVar("T", Team, Repo)


class ParsedFile(Struct, frozen=True):
    """A parsed import file, with a warning if its text encoding had to be guessed."""

    content: Sheet | Document
    encoding_warning: str = ""


def parse_file(content: bytes, org_login: str) -> ParsedFile:
    """Parse a CSV, JSON, xlsx or peribolos YAML file, or raise BadFile.

    The format is detected from the content, because pasted text has no file name and extensions are
    often wrong.
    """
    if len(content) > MAX_BYTES:
        raise BadFile(f"The file {TOO_LARGE}")
    if content.startswith(_ZIP):
        return ParsedFile(parsing.parse_workbook(content))
    if content.startswith(_OLD_OFFICE):
        raise BadFile(
            "This is an old or password-protected Excel file. Save it as plain xlsx or CSV."
        )
    text, warning = decode(content)
    with _add_encoding_warning(warning):
        return ParsedFile(_parse_text(text, org_login), warning)


def plan_edits(org: Org, parsed: ParsedFile, hosts: Sequence[str] = ("github.com",)) -> Plan:
    """Return the edits that a parsed file asks for, or raise BadFile.

    `hosts` are the host names that URLs in the file may use.
    """
    names = NameLookup(org, hosts)
    with _add_encoding_warning(parsed.encoding_warning):
        content, guessed = parsed.content, bool(parsed.encoding_warning)
        if not isinstance(content, Sheet):
            return PeribolosPlanner(org, content, names, guessed).plan()
        content = drop_other_organizations(org, content, names)
        if content.all_skipped:
            return Plan([], content.notes)
        if content.kind == "teams":
            return TeamsPlanner(org, names, guessed).plan(content)
        if content.kind == "collaborators":
            return plan_collaborators(org, content, names)
        return plan_table(org, content, names)


def describe_empty_plan(org: Org, notes: Sequence[str]) -> str:
    """Return the message for an import with no edits.

    Any note means that something was skipped or not compared, so the message then does not claim
    that the file matches.
    """
    if notes:
        return f"Nothing to change, but the file and {org.login} may still differ."
    return f"Nothing to change: {org.login} already matches the file."


def _parse_text(text: str, org_login: str) -> Sheet | Document:
    """Parse an import file's text as JSON, peribolos YAML or CSV, whichever it looks like."""
    # Strip a Markdown code fence. Its lines are left blank, so that line numbers stay right.
    text = _FENCED.sub(r"\2\3", text)
    if not text.strip():
        raise BadFile(EMPTY_FILE)
    if _JSON_LIST.match(text):
        return parsing.parse_json(text)
    if _YAML_START.match(text):  # Even if a description in it looks like a CSV header.
        return parse_peribolos(text, org_login)
    is_yaml, is_object = _YAML_KEY.search(text), text.lstrip().startswith("{")
    # A line of YAML can look like a header, so accept only a full list header there.
    if sheet := parsing.parse_delimited(text, only_if_sure=bool(is_yaml or is_object)):
        return sheet
    if is_yaml:
        return parse_peribolos(text, org_login)
    if is_object or _JSON_KEY.search(text):
        return parsing.parse_json(text)
    raise BadFile(parsing.NO_HEADER)


@contextmanager
def _add_encoding_warning(warning: str) -> Iterator[None]:
    """Add the encoding warning, if there is one, to any BadFile raised in the block."""
    try:
        yield
    except BadFile as error:
        raise BadFile(*error.problems, *filter(None, [warning])) from None


def find_import_needs(org: Org, content: Sheet | Document, hosts: Sequence[str]) -> set[DetailKey]:
    """Return the data that must be loaded from GitHub to plan this file.

    Unknown names are ignored here. The planner reports them.
    """
    kind = content.kind if isinstance(content, Sheet) else ""
    if kind == "teams" or not (has_pending_access_details(org) or kind == "collaborators"):
        return set()
    names = NameLookup(org, hosts)
    if isinstance(content, Document):
        written = (name for entry in content.teams for name in (entry.name, *entry.previously))
        teams = _find_known(names.teams, written)
        team_repos = needs.iter_team_repo_pairs(org, teams)
        return needs.for_cells(org, team_repos) | needs.for_members(org, teams)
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
    """Return the teams or repositories with these names, ignoring unknown names."""
    found: list[T] = []
    for text in filter(index.knows, texts):
        with suppress(BadValue):
            found += index.find_all(text)
    return found
