"""What a plan says about the parts of a file, or of the organisation, that it leaves alone."""

from collections import defaultdict
from collections.abc import Sequence

from dashboard.org.model import Team
from dashboard.org.wording import counted, listed

MOST_OF_A_KIND = 10


class Notes:
    """Collects notes by kind, so that a thousand alike do not bury the rest."""

    def __init__(self) -> None:
        self._by_kind: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, kind: str, note: str) -> None:
        self._by_kind[kind][note] = None

    def unreadable(self, team: Team, part: str) -> None:
        self.add(
            "unreadable",
            f"GitHub would not list the {part} of {team.name}, so what the file says of them "
            "was skipped. Check them on GitHub.",
        )

    def invited(self, team: Team, login: str) -> None:
        self.add("invited", f"{login} is invited to {team.name}, and has yet to accept.")

    @property
    def any_unreadable(self) -> bool:
        return "unreadable" in self._by_kind

    def all(self) -> list[str]:
        said = []
        for notes in self._by_kind.values():
            said += list(notes)[:MOST_OF_A_KIND]
            if len(notes) > MOST_OF_A_KIND:
                said[-1] += f" There are {len(notes) - MOST_OF_A_KIND:,} more like this."
        return said


def left_out(noun: str, names: Sequence[str]) -> str:
    stay = "It stays as it is" if len(names) == 1 else "They stay as they are"
    return f"The file leaves out {counted(len(names), noun)}: {listed(names)}. {stay}."
