"""Parses CODEOWNERS files, and rewrites their lines when teams are renamed."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

from dashboard.org.model import CodeOwners, OwnersLine
from dashboard.org.references.patterns import PatternIndex, find_syntax_error

_LINE_END = re.compile(r"\r\n|\n|\r")
# A backslash keeps a space inside a pattern.
_PATTERN = re.compile(r"[ \t]*(?:\\.|[^ \t])+")
_OWNER = re.compile(r"[^\s#]+")
_VALID_OWNER = re.compile(r"@[\w-]+(/[\w.:-]+)?|[^@,;]+@[\w.-]+")


def parse(path: str, text: str, *, whole: bool = True) -> CodeOwners:
    """Parse a CODEOWNERS file into the lines that have a pattern.

    Lines without a team are kept, because they can override other lines. If `whole` is false, the
    text was truncated, so its last line is dropped.
    """
    lines = _LINE_END.split(text.removeprefix("\ufeff"))
    found = []
    for number, line in enumerate(lines if whole else lines[:-1], start=1):
        if _read_pattern(line):
            teams = dict.fromkeys(owner[0][1:].lower() for owner in _find_team_owners(line))
            found.append(OwnersLine(number, line.strip(" \t"), tuple(teams)))
    return CodeOwners(path, tuple(found), whole)


def list_usernames(line: OwnersLine) -> tuple[str, ...]:
    """Return the people whom a CODEOWNERS line names, in lower case and without the @."""
    owners = (owner[0].lower() for owner in _find_owners(line.text))
    return tuple(dict.fromkeys(o[1:] for o in owners if o.startswith("@") and "/" not in o))


def list_invalid_owners(line: OwnersLine) -> list[str]:
    """Return a CODEOWNERS line's owners that are not a @username, @org/team or email address."""
    return [owner[0] for owner in _find_owners(line.text) if not _VALID_OWNER.fullmatch(owner[0])]


@lru_cache(maxsize=64)
def find_ignored_lines(file: CodeOwners) -> Mapping[int, str]:
    """Return, by line number, why GitHub ignores each invalid or overridden CODEOWNERS line."""
    later, reasons = PatternIndex(), {}
    for line in reversed(file.lines):
        pattern = _read_pattern(line.text)
        if error := find_syntax_error(pattern):
            reasons[line.number] = f"GitHub skips this line, because {error}"
            continue
        if number := later.find_covering_line(pattern):
            reasons[line.number] = (
                f"Line {number} overrides this line, because the last matching pattern wins"
            )
        if not list_invalid_owners(line):  # GitHub may skip such a line, and use the earlier one.
            later.add_pattern(pattern, line.number)
    return reasons


def rename_teams_in_line(line: str, new_names: dict[str, str]) -> str:
    """Return a CODEOWNERS line with its teams renamed, and no team listed twice.

    `new_names` is keyed by the old "org/slug" in lower case. The rest of the line is unchanged.
    """
    named = {owner[0][1:].lower() for owner in _find_team_owners(line)} - new_names.keys()
    pattern = _PATTERN.match(line)
    at = pattern.end() if pattern else 0
    pieces = [line[:at]]
    for owner in _find_team_owners(line):
        if new := new_names.get(owner[0][1:].lower()):
            lead, at = line[at : owner.start()], owner.end()
            if new.lower() not in named:
                pieces.append(f"{lead}@{new}")
            else:
                pieces.append(lead.rstrip() if line[at : at + 1] in " \t" else lead)
            named.add(new.lower())
    return "".join([*pieces, line[at:]])


def _read_pattern(line: str) -> str:
    """Return a CODEOWNERS line's path pattern, or "" for a blank line or a comment."""
    pattern = _PATTERN.match(line)
    if pattern is None or not pattern[0].strip() or pattern[0].lstrip().startswith("#"):
        return ""
    return pattern[0].lstrip(" \t")


def _find_owners(line: str) -> Iterator[re.Match[str]]:
    """Yield a match for each owner in a CODEOWNERS line, up to any comment."""
    if pattern := _read_pattern(line):
        start = line.index(pattern) + len(pattern)
        comment = line.find("#", start)
        yield from _OWNER.finditer(line, start, len(line) if comment < 0 else comment)


def _find_team_owners(line: str) -> Iterator[re.Match[str]]:
    """Yield a match for each @org/team in a CODEOWNERS line."""
    return (owner for owner in _find_owners(line) if owner[0].startswith("@") and "/" in owner[0])
