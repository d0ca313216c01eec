"""Notes that tell the user what an import skipped or left unchanged."""

from collections import defaultdict
from collections.abc import Sequence

from dashboard.org.model import Team
from dashboard.org.wording import counted, join_with_and

MAX_NOTES_PER_KIND = 10


class Notes:
    """Collects an import's notes, and limits how many of each kind are shown."""

    def __init__(self) -> None:
        self._by_kind: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, kind: str, note: str) -> None:
        self._by_kind[kind][note] = None

    def unreadable(self, team: Team, part: str) -> None:
        """Note that a team's members or repositories were skipped because GitHub hid them."""
        self.add(
            "unreadable",
            f"GitHub would not list the {part} of {team.name}, so that part of the file "
            "was skipped. Check them on GitHub.",
        )

    def invited(self, team: Team, login: str) -> None:
        """Note that a person's invitation to a team is still pending."""
        self.add("invited", f"{login} is invited to {team.name}, and has yet to accept.")

    @property
    def any_unreadable(self) -> bool:
        return "unreadable" in self._by_kind

    def all(self) -> list[str]:
        messages = []
        for notes in self._by_kind.values():
            messages += list(notes)[:MAX_NOTES_PER_KIND]
            if len(notes) > MAX_NOTES_PER_KIND:
                messages[-1] += f" There are {len(notes) - MAX_NOTES_PER_KIND:,} more like this."
        return messages


def describe_omitted(noun: str, names: Sequence[str]) -> str:
    """Return a note that lists items which exist on GitHub but are not in the file."""
    stay = "It stays as it is" if len(names) == 1 else "They stay as they are"
    return f"The file leaves out {counted(len(names), noun)}: {join_with_and(names)}. {stay}."
