"""Tells what kind of file was given, and plans what it asks for."""

import re

from dashboard.exchange import peribolos, sheets
from dashboard.exchange.peribolos_plans import plan_peribolos
from dashboard.exchange.problems import MOST_BYTES, BadFile, too_large
from dashboard.exchange.table_plans import plan_table
from dashboard.exchange.text import decode
from dashboard.org.model import Org
from dashboard.org.plans import Plan

Parsed = sheets.Sheet | list[peribolos.TeamEntry]

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_YAML_KEY = re.compile(r"""^[ {]*["']?(orgs|teams|admins|members)["']? *:""", re.MULTILINE)
_JSON_LIST = re.compile(r"\s*\[\s*[{\[\]]")


def parse(content: bytes, org_login: str) -> Parsed:
    """Goes by the content, since pasted text has no file name and extensions are often wrong."""
    if len(content) > MOST_BYTES:
        raise too_large()
    if content.startswith(_ZIP):
        return sheets.from_workbook(content)
    if content.startswith(_OLD_OFFICE):
        raise BadFile(
            "This is an old or password-protected Excel file. Save it as plain xlsx or CSV."
        )
    text = decode(content)
    if not text.strip():
        raise BadFile("The file is empty.")
    if _JSON_LIST.match(text):
        return sheets.from_json(text)
    if sheet := sheets.from_delimited(text):
        return sheet
    if _YAML_KEY.search(text):
        return peribolos.read(text, org_login)
    if text.lstrip().startswith("{"):
        return sheets.from_json(text)
    raise sheets.no_header()


def plan(org: Org, parsed: Parsed) -> Plan:
    return (
        plan_table(org, parsed) if isinstance(parsed, sheets.Sheet) else plan_peribolos(org, parsed)
    )
