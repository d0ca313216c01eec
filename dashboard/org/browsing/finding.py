"""One thing worth a second look, and a kind of them."""

from collections.abc import Callable, Iterator

from msgspec import Struct

from dashboard.org.edits import Edit
from dashboard.org.learning.details import Need
from dashboard.org.model import Org, OwnersLine, Person, Repo, Team


class Finding(Struct, frozen=True):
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
    title: str
    advice: str
    find: Callable[[Org], Iterator[Finding]]
    # What the ready plan does, where there can be one.
    fix_label: str = ""
    needs: Callable[[Org], set[Need]] = lambda _: set()
    # What could not be looked at, so that finding none is not taken for there being none.
    not_checked: Callable[[Org], list[str]] = lambda _: []
