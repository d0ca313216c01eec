"""Tells what a table's columns hold from the headings that people give them."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache
from itertools import product

from msgspec import Struct

from dashboard.exchange.names.lookup import Spelling
from dashboard.exchange.problems import BadFile

WANTED = (
    "team, repo and role for grants; team, login and role for members; login, repo and role for "
    "individual grants; or team, name and parent for teams"
)
ACCESS_REPORT = (
    "This is the access export, a report that cannot be imported. "
    "For individual grants, import a collaborators file instead."
)
SETTINGS = ("name", "parent", "privacy", "description")
# The grants export's other columns. They explain a role, and do not set one.
EXPLANATIONS = ("own", "via")


def _joined(*parts: str) -> list[str]:
    """Every way to take one of each part's choices, which bars separate."""
    return ["".join(words) for words in product(*(part.split("|") for part in parts))]


_ORG = "org|organization|organisation"
_TEAM_NAMES = _joined("|github|gh", "team", "name|names|displayname")
_TEAM_SLUGS = _joined("|github|gh", "team", "slug|slugs|handle")
_PROFILES = _joined("|github|user", "profile", "|url|link") + _joined("github|user", "url|link")
# Without spaces or punctuation, best first. Two of the same rank leave the choice open.
_RANKS: dict[str, list[list[str]]] = {
    "team": [
        ["team"],
        _TEAM_SLUGS,
        _TEAM_NAMES,
        ["teams", "githubteam", "ghteam"],
        _joined("|github", "team", "url|link"),
        _joined(_ORG, "/team"),
    ],
    "repo": [
        ["repo"],
        ["repository"],
        ["reponame"],
        ["repositoryname"],
        _joined("|github|gh", "repo|repos|repository|repositories", "|name|slug|fullname"),
        _joined("|github|gh", "repo|repository|clone|git|ssh", "url|link|address"),
        [*_joined(f"{_ORG}|owner", "/", "repo|repository|name"), "namewithowner"],
    ],
    "login": [
        # Beside one of these, "user" or "member" is a real name or a company account.
        _joined("github|gh", "login|username|handle|user|account"),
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
        _joined(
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
    | dict.fromkeys(_joined("parent", "team|slug|name|teamslug|teamname"), "parent")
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
_ORG_HEADINGS = set(_joined(_OWNER_PREFIXES, _ORG, _OWNER_SUFFIXES))
_OWNER_HEADINGS = {*_joined(_OWNER_PREFIXES, "owner|namespace", _OWNER_SUFFIXES), "account"}
_FULL_NAME_HEADINGS = {"fullname", "path", "link", *_joined("|html|web|github", "url")}


class Columns(Struct, frozen=True):
    kind: str
    # Where each field of an entry is.
    positions: dict[str, int]
    spelling: Spelling

    @property
    def main(self) -> list[int]:
        return [at for key, at in self.positions.items() if key not in EXPLANATIONS]


def meaning(heading: str) -> str | None:
    """Whether it heads a team, repo, login or role column."""
    return _MEANINGS.get(_squashed(heading), (None,))[0]


@lru_cache(maxsize=256)
def classify_owner_column(heading: str) -> OwnerColumn | None:
    key = _squashed(heading)
    halves = set(key.split("/"))
    if halves <= _ORG_HEADINGS or (halves & _ORG_HEADINGS and halves & _OWNER_HEADINGS):
        return OwnerColumn.ORGANIZATION
    if halves <= _OWNER_HEADINGS:
        return OwnerColumn.OWNER
    if key in _FULL_NAME_HEADINGS or meaning(heading) in ("repo", "team"):
        return OwnerColumn.FULL_NAME
    return None


def spelling_of(heading: str) -> Spelling:
    key = _squashed(heading)
    return "slug" if key in _TEAM_SLUGS else "name" if key in _TEAM_NAMES else ""


def columns(header: Sequence[str]) -> Columns | None:
    """None unless the row heads a list that can be imported."""
    keys = [_squashed(heading) for heading in header]
    found: dict[str, list[tuple[int, int]]] = {}
    for at, key in enumerate(keys):
        if key in _MEANINGS:
            column, rank = _MEANINGS[key]
            found.setdefault(column, []).append((rank, at))
    if found.keys() == {"login", "repo", "role"}:
        if "via" in keys:
            raise BadFile(ACCESS_REPORT)
        chosen = {"login": "login", "target": "repo", "role": "role"}
        positions = {key: _best(column, found[column]) for key, column in chosen.items()}
        return Columns("collaborators", positions, "")
    if found.keys() <= {"team"} and (settings := _settings_columns(keys, found.get("team", []))):
        return settings
    if "team" not in found or ("role" not in found and "repo" in found):
        return None
    targets = [column for column in ("repo", "login") if column in found]
    if len(targets) > 1:
        targets = [c for c in targets if any(keys[at] in _PLAIN for _, at in found[c])]
        if len(targets) != 1:
            raise BadFile(
                "The header has both repo and login. Keep repo for grants, or login for members."
            )
    if not targets:
        return None
    chosen = {"team": "team", "target": targets[0], "role": "role"}
    positions = {key: _best(name, found[name]) for key, name in chosen.items() if name in found}
    spelling = spelling_of(header[positions["team"]])
    if targets == ["login"]:
        return Columns("members", positions, spelling)
    positions |= {key: keys.index(key) for key in EXPLANATIONS if key in keys}
    is_export = set(EXPLANATIONS) <= set(keys)
    return Columns("grants", positions, spelling or ("slug" if is_export else ""))


def _settings_columns(keys: list[str], teams: list[tuple[int, int]]) -> Columns | None:
    keys = [_SETTING_HEADINGS.get(key, key) for key in keys]
    positions = {key: keys.index(key) for key in SETTINGS if key in keys}
    if twice := [key for key in positions if keys.count(key) > 1]:
        raise BadFile(f"The header has two {twice[0]} columns. Remove one.")
    named = [(rank, at) for rank, at in teams if at not in positions.values()]
    named += [(0, at) for at, key in enumerate(keys) if key == "slug" and not named]
    if named and positions:
        return Columns("teams", {"team": _best("team", named)} | positions, "slug")
    # A name and a description alone could be a list of anything.
    sure = "name" in positions and (teams or positions.keys() & {"parent", "privacy"})
    return Columns("teams", positions, "") if sure and len(positions) > 1 else None


def _best(column: str, candidates: list[tuple[int, int]]) -> int:
    (rank, at), *others = sorted(candidates)
    if others and others[0][0] == rank:
        raise BadFile(f"The header has two {column} columns. Remove one.")
    return at


def _squashed(heading: str) -> str:
    return re.sub(r"[\s_.:*()-]", "", heading).lower()
