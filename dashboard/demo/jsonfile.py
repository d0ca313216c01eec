"""Reads a handwritten JSON file, with errors that say where the problem is and how to fix it."""

import json
import unicodedata
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any


class OrgFileError(ValueError):
    """An organization file is invalid. The message is one line."""


def read_json(path: Path) -> object:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise OrgFileError(f"cannot be read ({error.strerror}); check the path.") from error
    if not raw.strip():
        raise OrgFileError("the file is empty; give at least 'login' and 'owners'.")
    try:
        # Given bytes, json recognizes UTF-8, UTF-16 and UTF-32, with or without a byte-order mark.
        return json.loads(raw, object_pairs_hook=_reject_duplicate_keys)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise OrgFileError(f"line {line} is not UTF-8 text; save the file as UTF-8.") from error
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise OrgFileError(f"not valid JSON ({error.msg}); correct {place}.") from error


def _reject_duplicate_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise OrgFileError(f"the key {key!r} appears twice in one object; remove one.")
        found[key] = value
    return found


class JsonEntry:
    """A JSON object with typed, validating getters. A null counts as a missing key."""

    def __init__(self, data: object, where: str, keys: Collection[str]) -> None:
        self.where = where
        if not isinstance(data, Mapping):
            raise self.error("expected an object; write it between { and }.")
        self._data = {key: value for key, value in data.items() if value is not None}
        for key in self._data:
            # Other tools' keys are harmless, but a misspelled one would silently drop its value.
            if key not in keys and (close := get_close_matches(key.lower(), keys, 1, 0.8)):
                raise self.error(f"unknown key {key!r}; did you mean {close[0]!r}?")

    def error(self, problem: str) -> OrgFileError:
        """Build an error that says where in the file this object is."""
        return OrgFileError(f"{self.where}: {problem}")

    def required_text(self, key: str) -> str:
        if text := self.text(key):
            return text
        raise self.error(f"{key!r} is missing or empty; add it.")

    def text(self, key: str) -> str | None:
        """Return a key's value as a string, or None if the key is missing."""
        return self._as_text(key, self._data[key]) if key in self._data else None

    def choice(self, key: str, choices: Collection[str], default: str) -> str:
        """Return a key's value or the default, and raise unless it is one of `choices`."""
        return self.one_of(key, self.text(key) or default, choices)

    def one_of(self, what: str, value: str, choices: Collection[str]) -> str:
        """Return the value as `choices` spells it, or raise an error that calls it `what`."""
        for spelling in (value, value.lower()):
            if spelling in choices:
                return spelling
        raise self.error(f"unknown {what} {value!r}; use one of {', '.join(choices)}.")

    def flag(self, key: str, default: bool = False) -> bool:
        """Return a key's value, which must be true or false."""
        value = self._data.get(key, default)
        if not isinstance(value, bool):
            raise self.error(f"{key!r} is {value!r}; write true or false, without quotes.")
        return value

    def texts(self, key: str) -> list[str]:
        """Return a key's value, which must be a list of strings."""
        return [self._as_text(key, item) for item in self._list(key)]

    def pairs(self, key: str, listed_as: str | None = None) -> dict[str, str]:
        """Return an object of strings. With `listed_as`, also accept a list, with that value."""
        value = self._data.get(key, {})
        if listed_as and isinstance(value, list):
            return dict.fromkeys(self.texts(key), listed_as)
        if not isinstance(value, Mapping):
            raise self.error(f'{key!r} is not an object; write it as {{"name": "value"}}.')
        return {self._as_text(key, name): self._as_text(key, item) for name, item in value.items()}

    def entries(
        self, key: str, keys: Collection[str], name_key: str
    ) -> list[tuple[str, "JsonEntry"]]:
        """Return a list of objects with unique names. A bare name means an object of defaults."""
        named: dict[str, tuple[str, JsonEntry]] = {}
        for position, item in enumerate(self._list(key), 1):
            data = {name_key: item} if isinstance(item, str) else item
            entry = JsonEntry(data, f"item {position} of {key!r}", keys)
            name = entry.required_text(name_key)
            entry.where = f"{name!r} in {key!r}"
            if name.lower() in named:
                raise entry.error("listed twice; remove or rename one.")
            named[name.lower()] = name, entry
        return list(named.values())

    def _list(self, key: str) -> list[object]:
        value = self._data.get(key, [])
        if not isinstance(value, list | tuple):
            raise self.error(f"{key!r} is not a list; write it between [ and ].")
        return list(value)

    def _as_text(self, key: str, value: object) -> str:
        # A username can be all digits, and so may be written without quotes.
        if isinstance(value, bool) or not isinstance(value, str | int):
            raise self.error(f"{key!r} holds {value!r}; write text in quotes.")
        # An accented letter has two Unicode forms, and names must match in either.
        return unicodedata.normalize("NFC", str(value).strip())
