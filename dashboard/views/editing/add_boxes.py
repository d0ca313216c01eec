"""The box for adding repositories, people or teams, with a role and an expiration."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from dashboard.views.editing.choices import Picker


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
