"""Errors, notes and size limits for import files."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from dashboard.org.model import Team
from dashboard.org.wording import counted, join_names

MAX_MEGABYTES = 20
MAX_BYTES = MAX_MEGABYTES * 1024 * 1024
MAX_ROWS = 100_000
MAX_NEW_TEAMS = 5_000
MAX_TEAM_NAME_LENGTH = 255
MAX_PROBLEMS = 20
MAX_NOTES_PER_KIND = 10

EMPTY_FILE = "The file is empty. Export one to start from."
TOO_LARGE = f"is over the limit of {MAX_MEGABYTES} MB. Split it into smaller ones."
TOO_MANY_ROWS = f"The file is over the limit of {MAX_ROWS:,} rows. Split it into smaller ones."


class BadFile(Exception):
    """The file cannot be imported. Each message says where the problem is and how to fix it."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class BadValue(Exception):
    """A value in a file is unknown or invalid. The message follows a prefix like "Row 3: "."""


class AmbiguousName(BadValue):
    """A name in a file matches more than one team."""


class Problems:
    """Collects a file's errors, so that one attempt reports several."""

    def __init__(self) -> None:
        self._messages: list[str] = []

    def add(self, place: str, problem: object) -> None:
        """Record an error at a place in the file, such as "Row 3". Raise BadFile at the limit."""
        self._messages.append(f"{place}: {problem}")
        if len(self._messages) >= MAX_PROBLEMS:
            raise BadFile(*self._messages, f"Stopped after {MAX_PROBLEMS} problems.")

    @contextmanager
    def collect(self, place: str) -> Iterator[None]:
        """Record a BadValue raised in the block as an error at `place`, and carry on after it."""
        try:
            yield
        except BadValue as error:
            self.add(place, error)

    def raise_if_any(self) -> None:
        """Raise BadFile with all the recorded errors, if there are any."""
        if self._messages:
            raise BadFile(*self._messages)


def check_row_count(count: int) -> None:
    """Raise BadFile if an import file has too many rows."""
    if count > MAX_ROWS:
        raise BadFile(TOO_MANY_ROWS)


def check_new_team_count(count: int) -> None:
    """Raise BadFile if an import would create too many teams."""
    if count > MAX_NEW_TEAMS:
        raise BadFile(
            f"The file would create {count:,} teams, which is over the limit of "
            f"{MAX_NEW_TEAMS:,}. Split it into smaller ones."
        )


class Notes:
    """Collects the remarks shown with an import's preview, and limits how many of each kind."""

    def __init__(self) -> None:
        self._by_kind: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, kind: str, note: str) -> None:
        self._by_kind[kind][note] = None

    def add_unreadable(self, team: Team, part: str) -> None:
        """Note that a team's members or repositories were skipped because GitHub hid them."""
        self.add(
            "unreadable",
            f"GitHub would not list the {part} of {team.name}, so that part of the file "
            "was skipped. Check them on GitHub.",
        )

    def add_pending_invitation(self, team: Team, login: str) -> None:
        """Note that a person's invitation to a team is still pending."""
        self.add("invited", f"{login} is invited to {team.name}, and has yet to accept.")

    @property
    def any_unreadable(self) -> bool:
        """Whether part of the file was skipped because GitHub hid the data to compare it with."""
        return "unreadable" in self._by_kind

    def list_messages(self) -> list[str]:
        """Return the first few notes of each kind. The last one says how many were left out."""
        messages = []
        for notes in self._by_kind.values():
            messages += list(notes)[:MAX_NOTES_PER_KIND]
            if len(notes) > MAX_NOTES_PER_KIND:
                messages[-1] += f" There are {len(notes) - MAX_NOTES_PER_KIND:,} more like this."
        return messages


def describe_omitted(noun: str, names: Sequence[str]) -> str:
    """Return a note that lists items which exist on GitHub but are not in the file."""
    stay = "It stays as it is" if len(names) == 1 else "They stay as they are"
    return f"The file leaves out {counted(len(names), noun)}: {join_names(names)}. {stay}."
