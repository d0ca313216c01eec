"""What is wrong with a file, and the limits on one."""

MOST_MEGABYTES = 20
MOST_BYTES = MOST_MEGABYTES * 1024 * 1024
MOST_ROWS = 100_000
MOST_NEW_TEAMS = 5_000
LONGEST_TEAM_NAME = 255
MOST_PROBLEMS = 20


class BadFile(Exception):
    """Each problem names its place in the file and its fix."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class UnknownName(Exception):
    """Worded to follow the name's place in the file."""


class AmbiguousName(UnknownName):
    pass


class Problems:
    """Collects problems, so that one try shows several."""

    def __init__(self) -> None:
        self._found: list[str] = []

    def add(self, place: str, problem: object) -> None:
        self._found.append(f"{place}: {problem}")
        if len(self._found) >= MOST_PROBLEMS:
            raise BadFile(*self._found, f"Stopped after {MOST_PROBLEMS} problems.")

    def raise_any(self) -> None:
        if self._found:
            raise BadFile(*self._found)


def too_large(what: str = "The file") -> BadFile:
    return BadFile(f"{what} is over the limit of {MOST_MEGABYTES} MB. Split it into smaller ones.")


def too_long() -> BadFile:
    return BadFile(f"The file is over the limit of {MOST_ROWS:,} rows. Split it into smaller ones.")


def check_new_team_count(count: int) -> None:
    if count > MOST_NEW_TEAMS:
        raise BadFile(
            f"The file would create {count:,} teams, which is over the limit of "
            f"{MOST_NEW_TEAMS:,}. Split it into smaller ones."
        )


def empty() -> BadFile:
    return BadFile("The file is empty. Export one to start from.")
