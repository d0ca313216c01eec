"""The access that someone still has after offboarding, from a sync made afterward."""

from dataclasses import dataclass, field

from django.db.models import Max
from django.utils import timezone

from dashboard.models import Change
from dashboard.org.access import unknowns
from dashboard.org.model import Person
from dashboard.org.planning.offboarding import describe_remaining_access
from dashboard.org.updates import needs
from dashboard.services import snapshots
from dashboard.views.common.http import Request
from dashboard.views.frame import lazy_loading


@dataclass(frozen=True)
class RemainingAccess:
    person: Person
    reading: bool = False
    problem: str = ""
    ways_in: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)


def find_remaining_access(request: Request, change: Change) -> RemainingAccess | None:
    """Return the access left to the person whom a change offboarded, syncing first if needed."""
    person, snapshot = change.leaver, request.snapshot
    if person is None:
        return None
    ended = change.rows.aggregate(at=Max("finished_at"))["at"] or change.created_at

    def is_fresh() -> bool:
        return bool(snapshot.whole and snapshot.read_at and snapshot.read_at >= ended)

    may_try = not snapshot.problem or timezone.now() >= snapshot.affordable_at
    if not (is_fresh() or snapshot.reading) and may_try:
        snapshots.refresh(snapshot)
        snapshot = snapshots.query_snapshots().filter(id=snapshot.id).first() or snapshot
    org = snapshots.load(snapshot) if is_fresh() else None
    if org is None:
        return RemainingAccess(person, reading=not snapshot.problem, problem=snapshot.problem)
    request.snapshot = snapshot
    lazy_loading.load_if_possible(
        request, needs.for_people_access(org, [person], org.repos), "their remaining access"
    )
    caveats = unknowns.describe_load_failures(org) + unknowns.describe_unknown_access(org)
    return RemainingAccess(person, ways_in=describe_remaining_access(org, person), caveats=caveats)
