"""Matches numeric names that a spreadsheet has reformatted.

For example, 0123456 can become 123456.0, 123,456 or 1.23E+05.
"""

import re
from collections.abc import Iterable
from decimal import Decimal

_NUMBER = re.compile(r"\d{1,40}(\.\d{1,40})?(e[+-]?\d{1,2})?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"(\d{1,3}(?:[,.'\u2019 ]\d{3})+)(?:[.,]0{1,2})?", re.ASCII)
_DIGITS_KEPT = 15


class NumberCell(str):
    """The text of a cell that was stored as a number, so leading zeros may have been lost."""


class NumericNames:
    """An index of the names that look like numbers."""

    def __init__(self, names: Iterable[str]) -> None:
        self._values = {name: Decimal(name) for name in names if _NUMBER.fullmatch(name)}

    def find_equal_numbers(self, text: str) -> list[str]:
        """Return the names with the same numeric value as the text."""
        candidates = _parse_numbers(text)
        if not candidates:
            return []
        return [name for name, value in self._values.items() if value in candidates]

    def find_rounded_matches(self, text: str) -> list[str]:
        """Return the names that equal this number, or could have been rounded to it."""
        return [
            name
            for shown in _parse_numbers(text)
            for name, value in self._values.items()
            if abs(value - shown) <= _compute_tolerance(text, shown)
        ]


def _parse_numbers(text: str) -> set[Decimal]:
    """Return the numbers that the text could mean. By locale, "1,234" is 1234 or 1.234."""
    spellings = [text.replace(",", ".")]
    if grouped := _GROUPED.fullmatch(text):
        spellings.append(re.sub(r"\D", "", grouped[1]))
    return {Decimal(spelling) for spelling in spellings if _NUMBER.fullmatch(spelling)}


def _compute_tolerance(text: str, shown: Decimal) -> Decimal:
    """Return how far a spreadsheet's rounding could have moved this number."""
    if "e" in text.lower():
        return Decimal(5).scaleb(int(shown.as_tuple().exponent) - 1)
    dropped = shown.adjusted() + 1 - _DIGITS_KEPT
    return Decimal(1).scaleb(dropped) if dropped > 0 else Decimal(0)
