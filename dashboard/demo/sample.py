"""Larkspur, the invented company that the demo opens on."""

import tomllib
import unicodedata
from importlib.resources import files
from itertools import islice
from random import Random
from typing import Any

from .orgfile import world_from_dict
from .world import World, free_slug

_UNDER_WAY = ("requests", "temporary", "history")


def sample_world() -> World:
    """A fresh copy, the same every time."""
    org = {key: value for key, value in _described().items() if key not in _UNDER_WAY}
    cast, extras, guests = (_by_login(org.pop(key)) for key in ("cast", "extras", "guests"))
    org["names"] = cast | extras | guests
    org["members"] = [*cast, *extras]
    org["outsiders"] = list(guests)

    furnished = org.pop("furnished")
    org["repos"] = [repo | furnished.get(repo["name"], {}) for repo in org["repos"]]

    unplaced = iter(Random(1).sample(list(extras), len(extras)))
    drawn_for: dict[str, list[str]] = {}
    for team in org["teams"]:
        drawn = org["members"] if team.pop("everyone", False) else []
        drawn = drawn or list(islice(unplaced, team.pop("size", 0)))
        drawn_for[team["name"]] = drawn
        drawn = drawn + [drawn_for[name][-1] for name in team.pop("borrows", ())]
        if drawn and "maintainers" not in team:
            team["maintainers"] = drawn[:1]
        team["members"] = [*team.get("members", []), *drawn]
    return world_from_dict(org)


def sample_activity() -> dict[str, list[dict[str, Any]]]:
    """The requests, temporary access and history that the demo opens with."""
    return {key: _described()[key] for key in _UNDER_WAY}


def fill_audit_log(world: World) -> None:
    """With the sample's past changes that have an author, each some hours before a reading."""
    for change in (change for change in _described()["history"] if "by" in change):
        names = {"repo": change.get("repo"), "user": change.get("login")}
        names["team"] = free_slug(change["team"], ()) if "team" in change else None
        named = {key: name for key, name in names.items() if name}
        hours = 24 * change["days"] + 1 + change["days"] % 7
        world.note(
            change["action"],
            change["by"],
            seconds_ago=3600 * hours + 431 * change["days"] % 3600,
            **named,
        )


def _described() -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "sample.toml").read_text("utf-8"))


def _by_login(names: list[str]) -> dict[str, str]:
    return {_login(name): name for name in names}


def _login(name: str) -> str:
    unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return unaccented.lower().replace(" ", "-")
