"""CODEOWNERS path patterns: those that GitHub rejects, and those that a later one overrides."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import NamedTuple

_ANY_FOLDERS = "**"
_ENDING_LENGTH = 4
_ESCAPED = re.compile(r"\\.")
_PLAIN_GLOB = re.compile(r"[^\\\[]*[*?][^\\\[]*")


def find_syntax_error(pattern: str) -> str:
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


class PatternIndex:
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
