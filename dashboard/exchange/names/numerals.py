"""What a spreadsheet does to a name of digits: 0123456 becomes 123456.0, 123,456 or 1.23E+05."""

import re
from collections.abc import Iterable
from decimal import Decimal

_NUMBER = re.compile(r"\d{1,40}(\.\d{1,40})?(e[+-]?\d{1,2})?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"(\d{1,3}(?:[,.'\u2019 ]\d{3})+)(?:[.,]0{1,2})?", re.ASCII)
_DIGITS_KEPT = 15


class NumberCell(str):
    """The text of a value stored as a number, which keeps no trace of how it was typed."""


class NumericNames:
    def __init__(self, names: Iterable[str]) -> None:
        self._values = {name: Decimal(name) for name in names if _NUMBER.fullmatch(name)}

    def equal_to(self, text: str) -> list[str]:
        readings = _readings(text)
        if not readings:
            return []
        return [name for name, value in self._values.items() if value in readings]

    def shown_as(self, text: str) -> list[str]:
        """The names that are equal to this number, or that could have been rounded to it."""
        return [
            name
            for shown in _readings(text)
            for name, value in self._values.items()
            if abs(value - shown) <= _rounding(text, shown)
        ]


def _readings(text: str) -> set[Decimal]:
    """There can be two: 1,234 is over a thousand in London, and under two in Paris."""
    spellings = [text.replace(",", ".")]
    if grouped := _GROUPED.fullmatch(text):
        spellings.append(re.sub(r"\D", "", grouped[1]))
    return {Decimal(spelling) for spelling in spellings if _NUMBER.fullmatch(spelling)}


def _rounding(text: str, shown: Decimal) -> Decimal:
    if "e" in text.lower():
        return Decimal(5).scaleb(int(shown.as_tuple().exponent) - 1)
    dropped = shown.adjusted() + 1 - _DIGITS_KEPT
    return Decimal(1).scaleb(dropped) if dropped > 0 else Decimal(0)
