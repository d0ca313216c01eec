"""Reads and writes the encryption key files in the data folder."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cryptography.fernet import Fernet
from django.core.exceptions import ImproperlyConfigured


def new_key() -> str:
    return Fernet.generate_key().decode()


def are_keys(keys: list[str]) -> bool:
    """Return whether the list is non-empty and every item is a valid Fernet key."""
    try:
        return bool([Fernet(key) for key in keys])
    except ValueError:
        return False


def read(path: Path) -> list[str]:
    """Return the keys in a file, newest first. Creates it if missing, and makes it private."""
    try:
        if not path.exists():
            # A link fails if the file has appeared, so two processes never make different keys.
            with _write_temp_file(path, [new_key()]) as temp_file, suppress(FileExistsError):
                os.link(temp_file, path)
        if os.name == "posix" and path.stat().st_mode & 0o077:
            path.chmod(0o600)
        keys = path.read_text(encoding="ascii", errors="replace").split()
    except OSError as error:
        raise ImproperlyConfigured(
            f"cannot use the key file {path} ({error.strerror}). Check its owner and permissions."
        ) from None
    if not are_keys(keys):
        raise ImproperlyConfigured(
            f"the key file {path} is damaged. Restore it, or delete it and sign in again."
        )
    return keys


def write(path: Path, keys: list[str]) -> None:
    """Replace a key file atomically."""
    with _write_temp_file(path, keys) as temp_file:
        temp_file.replace(path)


@contextmanager
def _write_temp_file(path: Path, keys: list[str]) -> Iterator[Path]:
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
        file.write("\n".join(keys) + "\n")
    try:
        yield Path(file.name)
    finally:
        Path(file.name).unlink(missing_ok=True)
