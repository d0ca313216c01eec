"""Entry points for imports: parse an uploaded file, then plan the edits that it asks for."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from msgspec import Struct

from dashboard.exchange.names.lookup import NameLookup
from dashboard.exchange.peribolos import document
from dashboard.exchange.peribolos.planner import plan_peribolos
from dashboard.exchange.problems import (
    MAX_BYTES,
    BadFile,
    build_empty_file_error,
    build_too_large_error,
)
from dashboard.exchange.sheets import table_detection
from dashboard.exchange.sheets.collaborators import plan_collaborators
from dashboard.exchange.sheets.organizations import drop_other_organizations
from dashboard.exchange.sheets.planner import plan_table
from dashboard.exchange.sheets.rows import Sheet
from dashboard.exchange.sheets.teams import plan_teams
from dashboard.exchange.text import decode
from dashboard.org.model import Org
from dashboard.org.planning.plans import Plan

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_YAML_KEY = re.compile(r"""^[ {]*["']?(orgs|teams|admins|members)["']? *:""", re.MULTILINE)
_YAML_START = re.compile(r"(#.*\n)*orgs:\n")
_JSON_LIST = re.compile(r"\s*\[\s*[{\[\]]")
_FENCED = re.compile(r"\A(?=\s*(```+|~~~+))(\s*)\1\w* *(\n.*\n)\1\s*\Z", re.DOTALL)
_JSON_KEY = re.compile(r'\{\s*"\w+" *:')


class ParsedFile(Struct, frozen=True):
    """A parsed import file, with a warning if its text encoding had to be guessed."""

    content: Sheet | document.Document
    encoding_doubt: str = ""


def parse(content: bytes, org_login: str) -> ParsedFile:
    """Parse a CSV, JSON, xlsx or peribolos YAML file, or raise BadFile.

    The format is detected from the content, because pasted text has no file name and extensions are
    often wrong.
    """
    if len(content) > MAX_BYTES:
        raise build_too_large_error()
    if content.startswith(_ZIP):
        return ParsedFile(table_detection.parse_workbook(content))
    if content.startswith(_OLD_OFFICE):
        raise BadFile(
            "This is an old or password-protected Excel file. Save it as plain xlsx or CSV."
        )
    decoded = decode(content)
    with _add_encoding_warning(decoded.doubt):
        return ParsedFile(_parse_text(decoded.text, org_login), decoded.doubt)


def plan(org: Org, parsed: ParsedFile, hosts: Sequence[str] = ("github.com",)) -> Plan:
    """Return the edits that a parsed file asks for, or raise BadFile.

    `hosts` are the host names that URLs in the file may use.
    """
    names = NameLookup(org, hosts)
    with _add_encoding_warning(parsed.encoding_doubt):
        content, guessed = parsed.content, bool(parsed.encoding_doubt)
        if not isinstance(content, Sheet):
            return plan_peribolos(org, content, names, guessed)
        content = drop_other_organizations(org, content, names)
        if content.all_skipped:
            return Plan([], content.notes)
        if content.kind == "teams":
            return plan_teams(org, content, names, encoding_guessed=guessed)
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


def _parse_text(text: str, org_login: str) -> Sheet | document.Document:
    # Strip a Markdown code fence. Its lines are left blank, so that line numbers stay right.
    text = _FENCED.sub(r"\2\3", text)
    if not text.strip():
        raise build_empty_file_error()
    if _JSON_LIST.match(text):
        return table_detection.parse_json(text)
    if _YAML_START.match(text):  # Even if a description in it looks like a CSV header.
        return document.read(text, org_login)
    is_yaml, is_object = _YAML_KEY.search(text), text.lstrip().startswith("{")
    # A line of YAML can look like a header, so accept only a full list header there.
    if sheet := table_detection.parse_delimited(text, only_if_sure=bool(is_yaml or is_object)):
        return sheet
    if is_yaml:
        return document.read(text, org_login)
    if is_object or _JSON_KEY.search(text):
        return table_detection.parse_json(text)
    raise table_detection.build_no_header_error()


@contextmanager
def _add_encoding_warning(encoding_doubt: str) -> Iterator[None]:
    """Add the encoding warning, if there is one, to any BadFile raised in the block."""
    try:
        yield
    except BadFile as error:
        raise BadFile(*error.problems, *filter(None, [encoding_doubt])) from None
