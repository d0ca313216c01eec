from typing import Any

from whitenoise.storage import CompressedManifestStaticFilesStorage


class StaticStorage(CompressedManifestStaticFilesStorage):  # type: ignore[misc]
    """Uses hashed file names once `serve` has collected static files, and plain ones otherwise."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._urls: dict[tuple[str, bool, str], str] = {}

    def url(self, name: str, force: bool = False) -> str:
        """Return a file's URL. It is cached, because every page asks for about thirty."""
        key = (name, force, self.manifest_hash)
        if key not in self._urls:
            self._urls[key] = super().url(name, force)
        return self._urls[key]

    def stored_name(self, name: str) -> str:
        return str(super().stored_name(name)) if self.hashed_files else name
