"""Larkspur, the invented company that the demo opens on."""

import tomllib
import unicodedata
from importlib.resources import files
from itertools import cycle, islice

from .orgfile import world_from_dict
from .world import World


def sample_world() -> World:
    """A fresh copy, the same every time."""
    org = tomllib.loads((files(__package__) / "sample.toml").read_text("utf-8"))
    cast, extras, guests = (_by_login(org.pop(key)) for key in ("cast", "extras", "guests"))
    org["names"] = cast | extras | guests
    org["members"] = [*cast, *extras]
    org["outsiders"] = list(guests)

    roster = cycle(extras)
    for team in org["teams"]:
        drawn = org["members"] if team.pop("everyone", False) else []
        drawn = drawn or list(islice(roster, team.pop("size", 0)))
        if drawn and "maintainers" not in team:
            team["maintainers"] = drawn[:1]
        team["members"] = [*team.get("members", []), *drawn]
    return world_from_dict(org)


def _by_login(names: list[str]) -> dict[str, str]:
    return {_login(name): name for name in names}


def _login(name: str) -> str:
    unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return unaccented.lower().replace(" ", "-")
