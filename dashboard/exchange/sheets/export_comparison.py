"""Compares an imported table with a current export, to warn about omitted or ignored data."""

from collections.abc import Iterator, Set
from functools import cached_property

from dashboard.exchange.exports import tables
from dashboard.exchange.problems import describe_omitted
from dashboard.exchange.sheets.rows import SheetEntry
from dashboard.exchange.text import normalize_name
from dashboard.org.browsing.filters import Filters
from dashboard.org.model import Org
from dashboard.org.roles import NO_ROLE, built_in_role

# A team's slug, and a repository's name or a login.
Key = tuple[str, str]

_WORDS = {"grants": ("team permission", "on"), "members": ("membership", "with")}


class CurrentExport:
    """The rows that an export of the organization would have right now."""

    def __init__(self, org: Org, kind: str) -> None:
        self._org, self._kind = org, kind

    def has(self, key: Key, role: str | None) -> bool:
        """Return whether the export has this row, with this role if one is given."""
        return key in self._rows and (role is None or _same_role(role, self._rows[key]["role"]))

    def omissions(self, given: Set[Key]) -> list[str]:
        """Return a note that lists the export's rows that are missing from the file."""
        noun, joint = _WORDS[self._kind]
        missing = [f"{key[0]} {joint} {key[1]}" for key in self._rows if key not in given]
        advice = "To remove one, list it with the role none."
        return [f"{describe_omitted(noun, missing)} {advice}"] if missing else []

    def describe_ignored_edits(self, key: Key, entry: SheetEntry) -> Iterator[str]:
        """Yield a warning if a row's `own` or `via` was edited, since neither is imported.

        Each may match either the current state or the result of the row's new role.
        """
        now = self._rows.get(key, {"role": NO_ROLE, "own": NO_ROLE, "via": ""})
        role = entry.role or ""
        changes = not _same_role(role, now["role"])
        fitting = [now["own"], tables.UNKNOWN, "", *([role] if changes else [])]
        if not any(_same_role(entry.own, own) for own in fitting):
            yield (
                f"{entry.place}: own is {entry.own[:100]} in the file and {now['own']} on GitHub. "
                f"The own column is not imported. To change {key[0]} on {key[1]}, edit role."
            )
        left_blank = not entry.via and (changes or not entry.own)
        if (
            entry.via is not None
            and not left_blank
            and normalize_name(entry.via) != normalize_name(now["via"])
        ):
            yield (
                f"{entry.place}: via is {entry.via[:100] or 'empty'} in the file and "
                f"{now['via'] or 'empty'} on GitHub. The via column is not imported. "
                "Edit role in the row of the team that should have the access."
            )

    @cached_property
    def _rows(self) -> dict[Key, dict[str, str]]:
        table = tables.TABLES[self._kind](self._org, Filters())
        return {(row[0], row[1]): dict(zip(table.columns, row, strict=True)) for row in table.rows}


def _same_role(one: str, other: str) -> bool:
    return (built_in_role(one) or normalize_name(one)) == (
        built_in_role(other) or normalize_name(other)
    )
