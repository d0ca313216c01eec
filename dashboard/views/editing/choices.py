"""The data behind a picker: its options, and which are selected."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeVar
from urllib.parse import urlencode

from django.urls import reverse

from dashboard.forms.fields import MAX_NAMES, explain_disabled_matches, split_names
from dashboard.forms.lookups import PinnedName, format_pinned_name
from dashboard.org.access import permissions
from dashboard.org.model import Org, Person, Repo, Team

T = TypeVar("T")

MOST_OPTIONS = 20


@dataclass(frozen=True)
class Option:
    value: str
    label: str
    detail: str = ""
    # What the team already has.
    note: str = ""
    refusal: str = ""
    ticked: bool = False
    # Empty for a name that is nobody's in this organization.
    id: int | str = ""
    by_request: bool = False

    @property
    def shown(self) -> str:
        return format_pinned_name(self.value, self.id) if self.id else ""


@dataclass(frozen=True)
class Picker:
    field: str
    url: str
    options: list[Option]
    more: int
    subject_id: int
    # A word or two beside each option that is off.
    off_label: str
    query: str = ""
    # Set for the pickers of individual access, whose subject is not the usual one for their field.
    purpose: str = ""

    @property
    def single(self) -> bool:
        return self.field in ("into", "like")

    @property
    def shown(self) -> str:
        return " ".join(option.shown for option in self.options)

    @property
    def why_all_off(self) -> str:
        return explain_disabled_matches(self.options, lambda option: option.refusal)


def split_pasted_names(query: str, found: Sequence[object]) -> list[str]:
    """Split a query into names, if it has several words and matched nothing as a whole."""
    names = split_names(query)
    return names if len(names) > 1 and not found else []


def build_selected_options(
    names: Iterable[str], find: Callable[[str], T | None], option: Callable[[T], Option], lost: str
) -> list[Option]:
    """Return a selected option for each name. `lost` labels those that are not found."""

    def unknown(name: str) -> Option:
        if isinstance(name, PinnedName):
            return Option(name, name, "no longer exists", id=name.id)
        return Option(name, name, lost)

    return [
        replace(option(item) if (item := find(name)) else unknown(name), ticked=True)
        # One over the limit is kept, so that the form refuses the list and drops no name silently.
        for name in islice(names, MAX_NAMES + 1)
    ]


def build_picker(
    org: Org,
    subject: Team | Repo | Person | None,
    field: str,
    chosen: list[Option],
    found: Sequence[T],
    option: Callable[[T], Option],
    purpose: str = "",
) -> Picker:
    """Build a picker from the selected options and the first search results."""
    by_value = {item.value: item for item in chosen}
    for item in map(option, found[:MOST_OPTIONS]):
        by_value.setdefault(item.value, item)
    asked = {"for": subject and subject.id, "purpose": purpose}
    query = urlencode({key: value for key, value in asked.items() if value})
    off_label = "only its admins can add it" if field in ("repo", "project") else "not available"
    return Picker(
        field,
        f"{reverse('picker', args=[org.login, field])}?{query}".removesuffix("?"),
        list(by_value.values()),
        more=max(0, len(found) - MOST_OPTIONS),
        subject_id=subject.id if subject else 0,
        off_label="read-only" if permissions.cannot_write(org) else off_label,
        purpose=purpose,
    )


@dataclass(frozen=True)
class AddBox:
    action: str
    # Called only if the box is drawn.
    picker: Callable[[], Picker]
    label: str
    placeholder: str
    verb: str
    roles: Iterable[str] = ()
    temporary: bool = False
    # Whether what the viewer may not grant can be ticked too, and is then asked for.
    may_ask: bool = False
    hint: str = ""
    # A page's main box is "add". Any other is drawn less strongly.
    id: str = "add"
    symbol: str = "plus"
