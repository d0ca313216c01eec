"""Loads the demo's sample organization, a fictional company named Larkspur."""

import tomllib
import unicodedata
from importlib.resources import files
from itertools import islice
from random import Random
from typing import Any

from .orgfile import world_from_dict
from .world import World, make_unique_slug

_ACTIVITY_KEYS = ("requests", "temporary", "history")


def sample_world() -> World:
    """Build a new copy of the sample organization, the same every time."""
    org = {key: value for key, value in _load_sample().items() if key not in _ACTIVITY_KEYS}
    cast, extras, guests = (
        _index_by_username(org.pop(key)) for key in ("cast", "extras", "guests")
    )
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
    """Return the requests, temporary access and history that the demo starts with."""
    return {key: _load_sample()[key] for key in _ACTIVITY_KEYS}


def fill_audit_log(world: World) -> None:
    """Add audit log entries for the sample's past changes, each hours before a checkpoint."""
    for change in (change for change in _load_sample()["history"] if "by" in change):
        names = {"repo": change.get("repo"), "user": change.get("login")}
        names["team"] = make_unique_slug(change["team"], ()) if "team" in change else None
        named = {key: name for key, name in names.items() if name}
        hours = 24 * change["days"] + 1 + change["days"] % 7
        world.note(
            change["action"],
            change["by"],
            seconds_ago=3600 * hours + 431 * change["days"] % 3600,
            **named,
        )


def _load_sample() -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "sample.toml").read_text("utf-8"))


def _index_by_username(names: list[str]) -> dict[str, str]:
    return {_make_username(name): name for name in names}


def _make_username(name: str) -> str:
    unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return unaccented.lower().replace(" ", "-")
