"""Identifies a table's columns from their headings, including common synonyms."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache
from itertools import product

from msgspec import Struct

from dashboard.exchange.names import Spelling
from dashboard.exchange.problems import BadFile

EXPECTED_COLUMNS = (
    "team, repo and role for team permissions; team, login and role for members; "
    "login, repo and role for direct access; or team, name and parent for teams"
)
ACCESS_REPORT = (
    "This is the access export, a report that cannot be imported. "
    "To change direct access, import a collaborators file instead."
)
SETTINGS = ("name", "parent", "privacy", "description")
# The grants export's other columns. They explain a role, and do not set one.
EXPLANATIONS = ("own", "via")


def _combine(*parts: str) -> list[str]:
    """Return every concatenation of one choice from each part. Choices are separated by "|"."""
    return ["".join(words) for words in product(*(part.split("|") for part in parts))]


_ORG = "org|organization|organisation"
_TEAM_NAMES = _combine("|github|gh", "team", "name|names|displayname")
_TEAM_SLUGS = _combine("|github|gh", "team", "slug|slugs|handle")
_PROFILES = _combine("|github|user", "profile", "|url|link") + _combine("github|user", "url|link")
# Normalized headings for each column, best first. Two of the same rank are ambiguous.
_RANKS: dict[str, list[list[str]]] = {
    "team": [
        ["team"],
        _TEAM_SLUGS,
        _TEAM_NAMES,
        ["teams", "githubteam", "ghteam"],
        _combine("|github", "team", "url|link"),
        _combine(_ORG, "/team"),
    ],
    "repo": [
        ["repo"],
        ["repository"],
        ["reponame"],
        ["repositoryname"],
        _combine("|github|gh", "repo|repos|repository|repositories", "|name|slug|fullname"),
        _combine("|github|gh", "repo|repository|clone|git|ssh", "url|link|address"),
        [*_combine(f"{_ORG}|owner", "/", "repo|repository|name"), "namewithowner"],
    ],
    "login": [
        # Beside one of these, "user" or "member" is a real name or a company account.
        _combine("github|gh", "login|username|handle|user|account"),
        ["login"],
        ["username"],
        ["user"],
        ["member"],
        ["handle", "github", "githubid", "githubname", "userlogin", "memberlogin", "teammember"],
        ["logins", "usernames", "users", "members", "person", "account"],
        _PROFILES,
    ],
    "role": [
        ["role"],
        ["permission"],
        _combine(
            "|github|repo|repository|team|member|membership",
            "role|roles|permission|permissions|access|rights|privilege|privileges",
            "|level|name|type",
        ),
        ["level"],
    ],
}
_MEANINGS = {
    heading: (column, rank)
    for column, ranks in _RANKS.items()
    for rank, headings in reversed(list(enumerate(ranks)))
    for heading in headings
}
_SETTING_HEADINGS = (
    dict.fromkeys([*_TEAM_NAMES, "displayname", "newname"], "name")
    | dict.fromkeys(_combine("parent", "team|slug|name|teamslug|teamname"), "parent")
    | {"visibility": "privacy", "teamdescription": "description"}
)
_PLAIN = {"repo", "repository", "reponame", "repositoryname", "login", "username", "user", "member"}


class OwnerColumn(Enum):
    """How a column can say which organization a row is about."""

    ORGANIZATION = auto()
    # It may instead name whoever is responsible for the row.
    OWNER = auto()
    # The row's repository or team again, as owner/name or an address.
    FULL_NAME = auto()


_OWNER_PREFIXES = "|github|gh|repo|repository|team|target|destination"
_OWNER_SUFFIXES = "|s|name|login|slug|handle|id|url|link"
_ORG_HEADINGS = set(_combine(_OWNER_PREFIXES, _ORG, _OWNER_SUFFIXES))
_OWNER_HEADINGS = {*_combine(_OWNER_PREFIXES, "owner|namespace", _OWNER_SUFFIXES), "account"}
_FULL_NAME_HEADINGS = {"fullname", "path", "link", *_combine("|html|web|github", "url")}


class Columns(Struct, frozen=True):
    """What kind of list a table is, and where its columns are."""

    kind: str
    # The column index of each field.
    positions: dict[str, int]
    spelling: Spelling

    @property
    def main(self) -> list[int]:
        """The positions of the imported columns, without the informational `own` and `via`."""
        return [at for key, at in self.positions.items() if key not in EXPLANATIONS]


def classify_heading(heading: str) -> str | None:
    """Return "team", "repo", "login" or "role" for a recognized heading, or else None."""
    return _MEANINGS.get(_normalize_heading(heading), (None,))[0]


@lru_cache(maxsize=256)
def classify_owner_column(heading: str) -> OwnerColumn | None:
    """Return how a column with this heading may name a row's organization, or None if it cannot."""
    key = _normalize_heading(heading)
    halves = set(key.split("/"))
    if halves <= _ORG_HEADINGS or (halves & _ORG_HEADINGS and halves & _OWNER_HEADINGS):
        return OwnerColumn.ORGANIZATION
    if halves <= _OWNER_HEADINGS:
        return OwnerColumn.OWNER
    if key in _FULL_NAME_HEADINGS or classify_heading(heading) in ("repo", "team"):
        return OwnerColumn.FULL_NAME
    return None


def detect_team_spelling(heading: str) -> Spelling:
    """Return "slug" or "name" if the heading says how teams are identified, or else ""."""
    key = _normalize_heading(heading)
    return "slug" if key in _TEAM_SLUGS else "name" if key in _TEAM_NAMES else ""


def parse_header(header: Sequence[str]) -> Columns | None:
    """Return the columns of a header row, or None if it does not head an importable list."""
    keys = [_normalize_heading(heading) for heading in header]
    found: dict[str, list[tuple[int, int]]] = {}
    for at, key in enumerate(keys):
        if key in _MEANINGS:
            column, rank = _MEANINGS[key]
            found.setdefault(column, []).append((rank, at))
    if found.keys() == {"login", "repo", "role"}:
        if "via" in keys:
            raise BadFile(ACCESS_REPORT)
        chosen = {"login": "login", "target": "repo", "role": "role"}
        positions = {key: _choose_column(column, found[column]) for key, column in chosen.items()}
        return Columns("collaborators", positions, "")
    only_teams = found.keys() <= {"team"}
    if only_teams and (settings := _parse_settings_header(keys, found.get("team", []))):
        return settings
    if "team" not in found or ("role" not in found and "repo" in found):
        return None
    targets = [column for column in ("repo", "login") if column in found]
    if len(targets) > 1:
        targets = [c for c in targets if any(keys[at] in _PLAIN for _, at in found[c])]
        if len(targets) != 1:
            raise BadFile(
                "The header has both repo and login. "
                "Keep repo for team permissions, or login for members."
            )
    if not targets:
        return None
    chosen = {"team": "team", "target": targets[0], "role": "role"}
    positions = {
        key: _choose_column(name, found[name]) for key, name in chosen.items() if name in found
    }
    spelling = detect_team_spelling(header[positions["team"]])
    if targets == ["login"]:
        return Columns("members", positions, spelling)
    positions |= {key: keys.index(key) for key in EXPLANATIONS if key in keys}
    is_export = set(EXPLANATIONS) <= set(keys)
    return Columns("grants", positions, spelling or ("slug" if is_export else ""))


def _parse_settings_header(keys: list[str], teams: list[tuple[int, int]]) -> Columns | None:
    """Return the columns of a table of team settings, or None if this is not one."""
    keys = [_SETTING_HEADINGS.get(key, key) for key in keys]
    positions = {key: keys.index(key) for key in SETTINGS if key in keys}
    if twice := [key for key in positions if keys.count(key) > 1]:
        raise BadFile(f"The header has two {twice[0]} columns. Remove one.")
    named = [(rank, at) for rank, at in teams if at not in positions.values()]
    named += [(0, at) for at, key in enumerate(keys) if key == "slug" and not named]
    if named and positions:
        return Columns("teams", {"team": _choose_column("team", named)} | positions, "slug")
    # A name and a description alone could be a list of anything.
    sure = "name" in positions and (teams or positions.keys() & {"parent", "privacy"})
    return Columns("teams", positions, "") if sure and len(positions) > 1 else None


def _choose_column(column: str, candidates: list[tuple[int, int]]) -> int:
    """Return the position of the best-ranked heading, or raise BadFile on a tie."""
    (rank, at), *others = sorted(candidates)
    if others and others[0][0] == rank:
        raise BadFile(f"The header has two {column} columns. Remove one.")
    return at


def _normalize_heading(heading: str) -> str:
    """Return a column heading in lowercase, without spaces and punctuation."""
    return re.sub(r"[\s_.:*()-]", "", heading).lower()
