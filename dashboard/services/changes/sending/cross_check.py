"""Checks a 404 against the list that would contain the missing item.

GitHub can return 404 for an item that is still in its list. Treating that as "already gone" would
report a removal that was never sent.
"""

from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")


class CrossCheck(Generic[T]):
    """Reads one item from its own endpoint, and falls back to its list after a 404.

    Both functions return None for a missing item. The first one to find the item is used for all
    later reads, so that a write is verified by an endpoint that is known to work.
    """

    def __init__(
        self, read_item: Callable[[], T | None], find_in_list: Callable[[], T | None]
    ) -> None:
        self._read_item, self._find_in_list = read_item, find_in_list
        self._item_found = False
        self.uses_list = False

    def read(self, *, trust_404: bool = False) -> T | None:
        """Return the item, or None. `trust_404` skips the list, for when no item is expected."""
        if self.uses_list:
            return self._find_in_list()
        return self.verify(self._read_item(), trust_404=trust_404)

    def verify(self, found: T | None, *, trust_404: bool = False) -> T | None:
        """Return an item that the caller has already fetched, or look in the list if it is None."""
        self._item_found |= found is not None
        if self._item_found or trust_404:
            return found
        listed = self._find_in_list()
        self.uses_list = listed is not None
        return listed
