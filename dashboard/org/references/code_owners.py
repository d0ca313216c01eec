"""Parses CODEOWNERS files, finds the lines that GitHub ignores, and renames teams in lines."""

import re
from collections.abc import Iterable, Iterator, Mapping
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import NamedTuple

from dashboard.org.model import CodeOwners, OwnersLine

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
    later, reasons = _PatternIndex(), {}
    for line in reversed(file.lines):
        pattern = _read_pattern(line.text)
        if error := _find_syntax_error(pattern):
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


_ANY_FOLDERS = "**"
_ENDING_LENGTH = 4
_ESCAPED = re.compile(r"\\.")
_PLAIN_GLOB = re.compile(r"[^\\\[]*[*?][^\\\[]*")


def _find_syntax_error(pattern: str) -> str:
    """Return why GitHub rejects a CODEOWNERS path pattern, or "" if it is valid."""
    unescaped = _ESCAPED.sub("x", pattern)
    if pattern.startswith("!"):
        return "a pattern cannot start with !"
    if pattern.startswith("\\#"):
        return "a pattern cannot start with \\#"
    if "]" in unescaped.partition("[")[2]:
        return "a pattern cannot use [ ]"
    if "***" in unescaped:
        return "a pattern cannot use ***"
    return ""


class _Pattern(NamedTuple):
    segments: list[str]
    # Whether it matches a file at the path that the segments spell, and the files under that path.
    itself: bool
    contents: bool


def _split_pattern(text: str) -> _Pattern:
    """Split a CODEOWNERS path pattern into its folders, and note what kind of path it matches."""
    if not text.strip("/"):  # GitHub does not document what a lone slash matches.
        return _Pattern([text], itself=True, contents=True)
    segments = text.strip("/").split("/")
    if "/" not in text.rstrip("/"):
        segments.insert(0, _ANY_FOLDERS)
    itself = not text.endswith("/")
    if itself and segments[-2:] == [_ANY_FOLDERS, "*"]:
        segments.pop()
    while segments[-1:] == [_ANY_FOLDERS]:
        segments.pop()
        itself = False
    # Unlike in .gitignore, docs/* does not match the files in subfolders.
    return _Pattern(segments, itself, contents=not (itself and segments[-1] == "*"))


class _Node:
    def __init__(self, *, any_folders: bool = False) -> None:
        self.any_folders = any_folders
        self.children: dict[str, _Node] = {}
        # Keyed by the literal suffix of each glob, so that most globs are never tried.
        self.globs: dict[str, dict[str, _Node]] = {}
        # The last line number of the patterns that end here, by their `itself` and `contents`.
        self.lines: dict[tuple[bool, bool], int] = {}

    def follow_segment(self, segment: str) -> Iterable["_Node"]:
        """Yield the nodes of the pattern tree that match every name that this segment matches."""
        if self.any_folders:
            yield self
        if segment != _ANY_FOLDERS:
            if segment in self.children:
                yield self.children[segment]
            for length in range(_ENDING_LENGTH + 1) if self.globs else ():
                globs = self.globs.get(segment[-length:] if length else "", {})
                yield from (node for glob, node in globs.items() if fnmatchcase(segment, glob))


class _PatternIndex:
    """A tree of patterns by path segment, which avoids comparing every pair of lines."""

    def __init__(self) -> None:
        self._root = _Node()

    def add_pattern(self, text: str, line_number: int) -> None:
        """Add a CODEOWNERS path pattern to the index, with the number of its line."""
        pattern, node = _split_pattern(text), self._root
        for segment in pattern.segments:
            child = node.children.setdefault(segment, _Node(any_folders=segment == _ANY_FOLDERS))
            if segment != _ANY_FOLDERS and _PLAIN_GLOB.fullmatch(segment):
                # It is matched against other patterns, where * is more than one character.
                glob = segment.replace("?", "[!*\\]")
                ending = re.split("[*?]", segment)[-1][-_ENDING_LENGTH:]
                node.globs.setdefault(ending, {})[glob] = child
            node = child
        key = pattern.itself, pattern.contents
        node.lines[key] = max(line_number, node.lines.get(key, 0))

    def find_covering_line(self, text: str) -> int | None:
        """Return the last CODEOWNERS line number whose pattern matches all that `text` does."""
        pattern, nodes = _split_pattern(text), _skip_any_folders([self._root])
        found: list[int] = []
        for segment in pattern.segments:
            found += (n for node in nodes for (_, contents), n in node.lines.items() if contents)
            nodes = _skip_any_folders(c for node in nodes for c in node.follow_segment(segment))
        found += (
            number
            for node in nodes
            for (itself, contents), number in node.lines.items()
            if itself >= pattern.itself and contents >= pattern.contents
        )
        return max(found, default=None)


def _skip_any_folders(nodes: Iterable[_Node]) -> set[_Node]:
    """Return these pattern tree nodes and any ** after them, since ** can match no folder."""
    found = set(nodes)
    return found | {node.children[_ANY_FOLDERS] for node in found if _ANY_FOLDERS in node.children}
