"""The parsed form of an imported table, whatever its layout or file format."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from msgspec import Struct

from dashboard.exchange.exports.writers import LOOKS_LIKE_A_FORMULA
from dashboard.exchange.names import NumberCell, Spelling
from dashboard.exchange.problems import MAX_ROWS, check_row_count
from dashboard.exchange.text import normalize_text
from dashboard.org.roles import NO_ROLE, built_in_role

NumberedRows = Iterator[tuple[int, Sequence[object]]]
# Headings and values that may say which organization a row is about.
OwnerCells = tuple[tuple[str, str], ...]


class SheetEntry(Struct, frozen=True):
    """One row of an imported list, or one cell of an imported matrix."""

    place: str
    team: str = ""
    target: str = ""
    # None stands for a column that the table does not have.
    role: str | None = None
    own: str = ""
    via: str | None = None
    spelling: Spelling = ""
    # For collaborators, where the target is the repository.
    login: str = ""
    # For a team's settings.
    name: str | None = None
    parent: str | None = None
    privacy: str | None = None
    description: str | None = None
    owners: OwnerCells = ()


class Sheet(Struct, frozen=True):
    """An imported table, parsed but not yet checked against the organization."""

    kind: str  # "grants", "members", "collaborators" or "teams", or empty if the file does not say.
    entries: list[SheetEntry]
    # Notes on the parts of the file that were ignored.
    notes: list[str] = []
    matrix: bool = False
    # False for a matrix whose corner does not say which way the teams run.
    labelled: bool = True
    # From the lines above the header, which are about every row.
    owners: OwnerCells = ()
    # It had rows, and all were another organization's.
    all_skipped: bool = False


def collect_entries(entries: Iterable[SheetEntry]) -> list[SheetEntry]:
    """Return a table's parsed rows or cells as a list, or raise BadFile if there are too many."""
    found = list(islice(entries, MAX_ROWS + 1))
    check_row_count(len(found))
    return found


def read_cell_text(value: object) -> str:
    """Return a cell's value as normalized text. A number becomes a NumberCell."""
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int | float | NumberCell) and not isinstance(value, bool):
        return NumberCell(value)
    text = str(value)
    if text.startswith("'") and LOOKS_LIKE_A_FORMULA.match(text):
        text = text[1:]  # The apostrophe that kept it from being run as a formula.
    return normalize_text(text)


def get_filled_cells(row: Sequence[object]) -> dict[int, str]:
    """Return the text of a row's non-empty cells, by column index."""
    texts = ((at, read_cell_text(value)) for at, value in enumerate(row) if value not in (None, ""))
    return {at: text for at, text in texts if text}


def is_repo_role(text: str) -> bool:
    """Return whether the text is a built-in repository role, or "none"."""
    return text.lower() == NO_ROLE or built_in_role(text) is not None
