"""Drops the rows of a table that are about another organization."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

from msgspec.structs import replace

from dashboard.exchange.names import NameLookup, find_url_owner
from dashboard.exchange.problems import BadFile, BadValue, Notes
from dashboard.exchange.sheets.headings import OwnerColumn, classify_owner_column
from dashboard.exchange.sheets.layouts import Sheet, SheetEntry
from dashboard.exchange.text import normalize_name
from dashboard.org.model import Org
from dashboard.org.wording import counted, join_names

_LOGIN = re.compile(r"[a-z0-9][a-z0-9_-]*")
_QUALIFIED_NAME = re.compile(rf"@?({_LOGIN.pattern})/[\w.-]+")
_PLACEHOLDERS = {"-", "n/a"}
_FLAGS = {"yes", "no", "y", "n", "x", "true", "false", "0", "1", "none"}


def drop_other_organizations(org: Org, sheet: Sheet, names: NameLookup) -> Sheet:
    """Return the sheet without other organizations' rows, and with a note on each of those."""
    finder = _OwnerFinder(org, sheet, names)
    kept, refusals = [], []
    skipped: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for entry in sheet.entries:
        if sheet.matrix and not finder.headings.isdisjoint((entry.team, entry.target)):
            continue  # The cell names an organization, and is no grant.
        if found := finder.check_columns(entry):
            owner, heading = found
            advice = f' If "{heading[:100]}" is not about GitHub organizations, remove it.'
        elif found := finder.check_names(entry):
            (owner, name), advice = found, ""
            refusals.append(f"{entry.place}: there is no {name[:200]} in {org.login}.")
        else:
            kept.append(entry)
            continue
        place = entry.place.partition(",")[0] if advice else entry.place
        skipped[owner[:100], advice][place.lower()] = None
    if refusals and len(refusals) == len(sheet.entries):
        raise BadFile(
            f"{refusals[0]} Every row names another owner. Check the file and the organization."
        )
    notes = Notes()
    for (owner, advice), places in skipped.items():
        count = counted(len(places), "cell" if sheet.matrix and not advice else "row")
        note = f"Skipped {count} for {owner}, not {org.login}: {join_names(list(places))}.{advice}"
        notes.add("organization", note)
    all_notes = [*notes.list_messages(), *sheet.notes]
    return replace(sheet, entries=kept, notes=all_notes, all_skipped=bool(skipped) and not kept)


class _OwnerFinder:
    """Detects rows that belong to another organization."""

    def __init__(self, org: Org, sheet: Sheet, names: NameLookup) -> None:
        self._org, self._sheet, self._names = org, sheet, names
        self._own_names = {org.login.lower(), str(org.id)}
        # A display name that looks like a login could be another organization's login.
        if not _LOGIN.fullmatch(normalize_name(org.name)):
            self._own_names.add(normalize_name(org.name))
        self._own_names.discard("")
        # A team's name can hold a slash, as in UI/UX.
        slashed = (team.name for team in org.teams.values() if "/" in team.name)
        self._team_prefixes = {normalize_name(name).partition("/")[0] for name in slashed}
        cells = {cell for entry in sheet.entries for cell in entry.owners}
        # A column that names this organization anywhere surely names organizations.
        self._sure = {heading for heading, value in cells if self._is_this_org(value)}
        self.headings = {heading for heading, _ in cells}
        if sheet.matrix:  # A repository or a team can be called "org".
            grants = {heading for heading, value in cells if names.is_role(value)}
            grants |= {h for h in self.headings if names.repos.knows(h) or names.teams.knows(h)}
            self.headings -= grants - self._sure
        self._above: dict[str, str] = {}

    def check_columns(self, entry: SheetEntry) -> tuple[str, str] | None:
        """Return the other organization that a row's columns name, and the column's heading.

        Call it for each row in order: an empty cell, as under a merged one, repeats the one above.
        """
        found = [(self._read_owner(h, value, entry), h) for h, value in self._list_cells(entry)]
        return next(((owner, heading) for owner, heading in found if owner), None)

    def check_names(self, entry: SheetEntry) -> tuple[str, str] | None:
        """Return (owner, description) if a row's owner/name has another owner, or else None."""
        repo = entry.target if self._sheet.kind in ("grants", "collaborators") else ""
        if owner := self._find_prefix(repo):
            return owner, f"repository {repo}"
        owner = self._find_prefix(entry.team)
        if owner and owner not in self._team_prefixes and not self._names.teams.knows(entry.team):
            return owner, f"team {entry.team}"
        return None

    def _list_cells(self, entry: SheetEntry) -> Iterator[tuple[str, str]]:
        """Yield the (heading, value) of each cell that may name a row's organization."""
        yield from self._sheet.owners
        for heading, value in entry.owners:
            if heading not in self.headings:
                continue
            if classify_owner_column(heading) is OwnerColumn.ORGANIZATION or heading in self._sure:
                value = self._above[heading] = value or self._above.get(heading, "")
            yield heading, value

    def _read_owner(self, heading: str, value: str, entry: SheetEntry) -> str:
        """Return the other organization that a cell names, or an empty string."""
        kind = classify_owner_column(heading)
        if not value or normalize_name(value) in _PLACEHOLDERS:
            return ""
        if kind is OwnerColumn.FULL_NAME:
            owner = self._find_qualifier(value, (entry.team, entry.target))
            return "" if owner == self._org.login.lower() else owner
        if self._is_this_org(value):
            return ""
        owner = find_url_owner(value) or value.removeprefix("@")
        sure = kind is OwnerColumn.ORGANIZATION or heading in self._sure
        return owner if sure or self._could_own(normalize_name(owner), entry) else ""

    def _could_own(self, owner: str, entry: SheetEntry) -> bool:
        """Return whether a value in a column such as Owner could be another GitHub account."""
        if not _LOGIN.fullmatch(owner) or owner in _FLAGS or self._names.teams.knows(owner):
            return False
        # A person's own repository can have collaborators, but never teams.
        personal = self._sheet.kind == "collaborators" and owner != normalize_name(entry.login)
        return personal or not self._names.people.knows(owner)

    def _is_this_org(self, value: str) -> bool:
        """Return whether a cell names this organization by its login, id, name or URL."""
        plain = normalize_name(unicodedata.normalize("NFKC", value))
        parts = (part.strip("@./ ") for part in re.split("[,;]", plain))
        logins = (find_url_owner(part) or part for part in parts)
        return not self._own_names.isdisjoint([normalize_name(value), *logins])

    def _find_prefix(self, text: str) -> str:
        """Return the owner in owner/name if it is not this organization, or else ""."""
        found = _QUALIFIED_NAME.fullmatch(normalize_name(text)) if "/" in text else None
        return found[1] if found and found[1] != self._org.login.lower() else ""

    def _find_qualifier(self, full_name: str, row_names: Sequence[str]) -> str:
        """Return the owner in a URL or owner/name, if it names this row's team or repository."""
        last = normalize_name(full_name).rstrip("/").removesuffix(".git").rpartition("/")[2]
        subjects = {normalize_name(name) for name in row_names}
        with suppress(BadValue):
            subjects |= {team.slug for team in self._names.teams.find_by_name(row_names[0])}
        is_username = self._sheet.kind == "members" and last == normalize_name(row_names[1])
        if last not in subjects or is_username:
            return ""
        owner = find_url_owner(full_name) or self._find_prefix(full_name)
        return "" if owner in self._team_prefixes else owner
