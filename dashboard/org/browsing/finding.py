"""The data types for a finding and for a kind of finding."""

from collections.abc import Callable, Iterator

from msgspec import Struct

from dashboard.org.edits import Edit
from dashboard.org.learning.details import DetailKey
from dashboard.org.model import Org, OwnersLine, Person, Repo, Team


class Finding(Struct, frozen=True):
    """A possible problem with a team, a repository or a person, and the edits that fix it."""

    detail: str
    team: Team | None = None
    repo: Repo | None = None
    person: Person | None = None
    fix: tuple[Edit, ...] = ()
    line: OwnersLine | None = None

    @property
    def is_on_repo(self) -> bool:
        return bool(self.repo and (self.team or self.person))

    @property
    def key(self) -> str:
        ids = [part.id for part in (self.team, self.repo, self.person) if part]
        return "-".join(map(str, [*ids, self.line.number] if self.line else ids))


class FindingKind(Struct, frozen=True):
    """One check on the Findings page: its wording, and how to run it."""

    title: str
    advice: str
    find: Callable[[Org], Iterator[Finding]]
    # The label of the button that fixes it, if there is an automatic fix.
    fix_label: str = ""
    needs: Callable[[Org], set[DetailKey]] = lambda _: set()
    # Returns notes on what could not be checked, so that an empty result does not mislead.
    not_checked: Callable[[Org], list[str]] = lambda _: []
