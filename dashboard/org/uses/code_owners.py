"""Reads a CODEOWNERS file, and corrects a line of one."""

import re
from collections.abc import Iterator

from dashboard.org.model import CodeOwners, OwnersLine

_LINE_END = re.compile(r"\r\n|\n|\r")
# A backslash keeps a space inside a pattern.
_PATTERN = re.compile(r"[ \t]*(?:\\.|[^ \t])+")
_OWNER = re.compile(r"[^\s#]+")


def parse(path: str, text: str, *, whole: bool = True) -> CodeOwners:
    """Without `whole`, the text was cut short, perhaps in the middle of its last line."""
    lines = _LINE_END.split(text.removeprefix("\ufeff"))
    found = []
    for number, line in enumerate(lines if whole else lines[:-1], start=1):
        teams = dict.fromkeys(owner[0][1:].lower() for owner in _teams_in(line))
        if teams:
            found.append(OwnersLine(number, line.strip(" \t"), tuple(teams)))
    return CodeOwners(path, tuple(found), whole)


def corrected(line: str, new_names: dict[str, str]) -> str:
    """`new_names` are by "org/slug" in lower case. All else stays, and no team is named twice."""
    named = {owner[0][1:].lower() for owner in _teams_in(line)} - new_names.keys()
    pattern = _PATTERN.match(line)
    at = pattern.end() if pattern else 0
    pieces = [line[:at]]
    for owner in _teams_in(line):
        if new := new_names.get(owner[0][1:].lower()):
            lead, at = line[at : owner.start()], owner.end()
            if new.lower() not in named:
                pieces.append(f"{lead}@{new}")
            else:
                pieces.append(lead.rstrip() if line[at : at + 1] in " \t" else lead)
            named.add(new.lower())
    return "".join([*pieces, line[at:]])


def _teams_in(line: str) -> Iterator[re.Match[str]]:
    pattern = _PATTERN.match(line)
    if pattern is None or pattern[0].lstrip().startswith("#"):
        return
    comment = line.find("#", pattern.end())
    for owner in _OWNER.finditer(line, pattern.end(), len(line) if comment < 0 else comment):
        if owner[0].startswith("@") and "/" in owner[0]:
            yield owner
