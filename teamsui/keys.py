"""Key files in the data folder."""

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
    try:
        return bool([Fernet(key) for key in keys])
    except ValueError:
        return False


def read(path: Path) -> list[str]:
    """The keys in a file, newest first. It is made if missing, and closed to other users."""
    try:
        if not path.exists():
            # A link fails if the file has appeared, so two processes never make different keys.
            with _draft(path, [new_key()]) as draft, suppress(FileExistsError):
                os.link(draft, path)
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
    with _draft(path, keys) as draft:
        draft.replace(path)


@contextmanager
def _draft(path: Path, keys: list[str]) -> Iterator[Path]:
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
        file.write("\n".join(keys) + "\n")
    try:
        yield Path(file.name)
    finally:
        Path(file.name).unlink(missing_ok=True)
