"""Reads the operator's settings. A bad one stops the start with its name and the fix."""

import math
import os
import tempfile
from pathlib import Path

from cryptography.fernet import Fernet
from django.core.exceptions import ImproperlyConfigured
from platformdirs import user_data_path

from dashboard.github.hosts import Host


def text(name: str, default: str = "") -> str:
    return os.environ.get(name, "").strip() or default


def bad(name: str, fix: str) -> ImproperlyConfigured:
    return ImproperlyConfigured(f"{name} is not valid: {fix}.")


def switch(name: str, *, default: bool = False) -> bool:
    value = text(name, str(default)).lower()
    if value not in ("1", "true", "yes", "on", "0", "false", "no", "off"):
        raise bad(name, "set it to true or false")
    return value in ("1", "true", "yes", "on")


def seconds(name: str, default: float) -> float:
    try:
        value = float(text(name, str(default)))
    except ValueError:
        value = math.nan
    if not 0 <= value <= 30:
        raise bad(name, "give a number of seconds from 0 to 30")
    return value


def github_host() -> Host:
    try:
        return Host.from_url(text("TEAMSUI_GITHUB_URL", "https://github.com"))
    except ValueError as error:
        raise bad("TEAMSUI_GITHUB_URL", str(error)) from None


def data_dir() -> Path:
    folder = Path(text("TEAMSUI_DATA_DIR", str(user_data_path("teamsui")))).expanduser().resolve()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        (folder / "static").mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        # SQLite would make the file readable by everyone, and gives its journals the same mode.
        if not (database := folder / "teamsui.sqlite3").exists():
            database.touch(mode=0o600)
    except OSError as error:
        raise ImproperlyConfigured(
            f"cannot write to the data folder {folder} ({error.strerror}). "
            "Set TEAMSUI_DATA_DIR to a folder you can write to."
        ) from None
    return folder


def stored_key(path: Path) -> str:
    """The key in this file, made on first use and readable by its owner alone."""
    try:
        if not path.exists():
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
                draft.write(Fernet.generate_key())
            Path(draft.name).replace(path)
        key = path.read_text(encoding="ascii").strip()
        Fernet(key)
    except OSError as error:
        raise ImproperlyConfigured(
            f"cannot use the key file {path} ({error.strerror}). Check its owner and permissions."
        ) from None
    except ValueError:
        raise ImproperlyConfigured(
            f"the key file {path} is damaged. Restore it, or delete it and sign in again."
        ) from None
    return key
