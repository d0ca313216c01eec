"""Checks a 404 against the list that would contain the missing item.

GitHub can answer 404 about one item that its list still has. Taking that for "already gone"
would report a removal that was never sent.
"""

from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")


class CrossCheck(Generic[T]):
    """Reads one item by its own address, and from its list where that address answers 404.

    Both functions return None for an item that is not there. The first one to find the item
    answers all later reads, so a write is confirmed by an answer that was seen to work.
    """

    def __init__(
        self, read_item: Callable[[], T | None], find_in_list: Callable[[], T | None]
    ) -> None:
        self._read_item, self._find_in_list = read_item, find_in_list
        self._item_found = False
        self.uses_list = False

    def read(self, *, trust_404: bool = False) -> T | None:
        """Return the item, or None. `trust_404` saves the list where none is expected anyway."""
        if self.uses_list:
            return self._find_in_list()
        return self.verify(self._read_item(), trust_404=trust_404)

    def verify(self, found: T | None, *, trust_404: bool = False) -> T | None:
        """Do the same as `read`, for a caller that has already read the item's own address."""
        self._item_found |= found is not None
        if self._item_found or trust_404:
            return found
        listed = self._find_in_list()
        self.uses_list = listed is not None
        return listed
