"""Errors and size limits for import files."""

MAX_MEGABYTES = 20
MAX_BYTES = MAX_MEGABYTES * 1024 * 1024
MAX_ROWS = 100_000
MAX_NEW_TEAMS = 5_000
MAX_TEAM_NAME_LENGTH = 255
MAX_PROBLEMS = 20


class BadFile(Exception):
    """The file cannot be imported. Each message says where the problem is and how to fix it."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class UnknownName(Exception):
    """A value in a file is unknown or invalid. The message follows a prefix like "Row 3: "."""


class AmbiguousName(UnknownName):
    pass


class Problems:
    """Collects a file's errors, so that one attempt reports several."""

    def __init__(self) -> None:
        self._messages: list[str] = []

    def add(self, place: str, problem: object) -> None:
        self._messages.append(f"{place}: {problem}")
        if len(self._messages) >= MAX_PROBLEMS:
            raise BadFile(*self._messages, f"Stopped after {MAX_PROBLEMS} problems.")

    def raise_if_any(self) -> None:
        if self._messages:
            raise BadFile(*self._messages)


def build_too_large_error(what: str = "The file") -> BadFile:
    return BadFile(f"{what} is over the limit of {MAX_MEGABYTES} MB. Split it into smaller ones.")


def build_too_many_rows_error() -> BadFile:
    return BadFile(f"The file is over the limit of {MAX_ROWS:,} rows. Split it into smaller ones.")


def check_new_team_count(count: int) -> None:
    if count > MAX_NEW_TEAMS:
        raise BadFile(
            f"The file would create {count:,} teams, which is over the limit of "
            f"{MAX_NEW_TEAMS:,}. Split it into smaller ones."
        )


def build_empty_file_error() -> BadFile:
    return BadFile("The file is empty. Export one to start from.")
