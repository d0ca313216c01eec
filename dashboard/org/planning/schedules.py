"""A role over time, for planning with temporary access."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from functools import reduce

from msgspec import Struct
from msgspec.structs import replace

from dashboard.org import edits
from dashboard.org.access.access_sources import AccessSource, SourceKind, list_team_org_roles
from dashboard.org.edits import (
    NO_TEAM,
    AnyRole,
    Edit,
    ScheduledExpiries,
    ScheduledExpiry,
    Subject,
    Timed,
)
from dashboard.org.model import Grant, Org, Person, Repo, Team
from dashboard.org.roles import Role, covers, strength
from dashboard.org.updates.org_updates import (
    CollaboratorSeen,
    GrantsSeen,
    MemberSeen,
    Update,
    apply_updates,
)


class Schedule(Struct, frozen=True):
    """A role over time: the one held now in a team or on a repository, and when it expires."""

    role: AnyRole = None
    expiry: ScheduledExpiry | None = None

    @property
    def expiries(self) -> Iterator[ScheduledExpiry]:
        """The expiration of the current role, then that of each temporary role after it."""
        expiry = self.expiry
        while expiry:
            yield expiry
            expiry = expiry.next

    def get_role_at(self, moment: datetime | None) -> AnyRole:
        """Return the role from `moment` on. None stands for now."""
        return self.skip_to(moment).role if moment else self.role

    def skip_to(self, moment: datetime) -> "Schedule":
        """Return the role held at `moment`, with the expirations that are still to come."""
        if self.expiry is None or moment < self.expiry.at:
            return self
        expiry = self.expiry.skip_to(moment)
        return Schedule(expiry.then, expiry.next)


def list_moments(schedules: Iterable[Schedule]) -> list[datetime | None]:
    """Return None for now, and then each time at which one of these roles expires."""
    return [None, *sorted({expiry.at for schedule in schedules for expiry in schedule.expiries})]


def build_schedule(roles: Sequence[tuple[datetime | None, AnyRole]]) -> Schedule:
    """Build a role over time from (start time, role) pairs in order. The first time is None."""
    expiry = None
    for (_, earlier), (moment, role) in zip(roles[-2::-1], roles[:0:-1], strict=True):
        if moment and role != earlier:
            expiry = ScheduledExpiry(moment, role, expiry)
    return Schedule(roles[0][1], expiry)


def allows(held: AnyRole, wanted: AnyRole) -> bool:
    """Whether one role covers another, on a repository or in a team."""
    if isinstance(held, Role) and isinstance(wanted, Role):
        return covers(held, wanted)
    return wanted is None or held in (wanted, "maintainer")


def choose_stronger(first: AnyRole, second: AnyRole) -> AnyRole:
    """Return the role that covers the other. If neither does, the stronger, or else the first."""
    if isinstance(first, Role) and isinstance(second, Role):
        return max(first, second, key=strength)
    return first if allows(first, second) else second


def combine_schedules(
    schedules: Sequence[Schedule], choose: Callable[[AnyRole, AnyRole], AnyRole] = choose_stronger
) -> Schedule:
    """Combine several roles over time into one, with the role `choose` picks at each moment."""
    return build_schedule(
        [
            (moment, reduce(choose, (s.get_role_at(moment) for s in schedules), None))
            for moment in list_moments(schedules)
        ]
    )


def find_expiry_of(role: AnyRole, schedules: Sequence[Schedule]) -> datetime | None:
    """Return when the last of these sources of access stops giving `role`, or None for never."""
    for moment in list_moments(schedules)[1:]:
        if not any(allows(schedule.get_role_at(moment), role) for schedule in schedules):
            return moment
    return None


def lasts_until(role: AnyRole, schedules: Sequence[Schedule], until: datetime | None) -> bool:
    """Whether these sources of access give `role` from now to `until` (None is forever)."""
    if not any(allows(schedule.role, role) for schedule in schedules):
        return False
    expires_at = find_expiry_of(role, schedules)
    return expires_at is None or (until is not None and until <= expires_at)


def get_membership_schedule(team: Team, person: Person, expiries: ScheduledExpiries) -> Schedule:
    """Return a person's direct role in a team, with its expiration if it is temporary."""
    role = team.members.get(person.id)
    return Schedule(role, expiries.get((team.id, f"person:{person.id}")) if role else None)


def get_grant_schedule(team: Team, repo_id: int, expiries: ScheduledExpiries) -> Schedule:
    """Return a team's direct role on a repository, with its expiration if it is temporary."""
    grant = (team.grants or {}).get(repo_id)
    return _build_grant_schedule(grant, expiries.get((team.id, f"repo:{repo_id}")))


def get_collaborator_schedule(repo: Repo, person: Person, expiries: ScheduledExpiries) -> Schedule:
    """Return a person's direct role on a repository, with its expiration if it is temporary."""
    grant = (repo.collaborators or {}).get(person.id)
    return _build_grant_schedule(grant, expiries.get(Subject(NO_TEAM, repo.id, person).key))


def _build_grant_schedule(grant: Grant | None, expiry: ScheduledExpiry | None) -> Schedule:
    """Pair a direct repository role with its expiration, unless that no longer applies."""
    if grant is None:
        return Schedule()
    if not grant.exact:  # GitHub hides the role, but an expiration remembers it.
        return Schedule(
            (expiry and expiry.role) or AccessSource(SourceKind.TEAM, grant).assured, expiry
        )
    # Nothing is sent for a role that someone has since lowered on GitHub.
    lowered = expiry and expiry.role not in (None, grant.role) and allows(expiry.then, grant.role)
    return Schedule(grant.role, None if lowered else expiry)


def list_team_schedules(
    org: Org, team: Team, repo_id: int, expiries: ScheduledExpiries
) -> list[Schedule]:
    """Return each role that a team has on a repository and its expiration, direct one first."""
    return [
        *(get_grant_schedule(holder, repo_id, expiries) for holder in org.lineage(team)),
        *(Schedule(path.grant.role) for path in list_team_org_roles(org, team)),
    ]


def plan_membership(
    team: Team, person: Person, wanted: Schedule, expiries: ScheduledExpiries
) -> Edit:
    """Return the edit that gives a person the wanted role and expiration in a team."""
    edit = edits.set_membership(team, person, str(wanted.role))
    return _plan_schedule_change(
        edit, get_membership_schedule(team, person, expiries), wanted, expiries
    )


def plan_grant(team: Team, repo_id: int, wanted: Schedule, expiries: ScheduledExpiries) -> Edit:
    """Return the edit that gives a team the wanted role and expiration on a repository."""
    assert isinstance(wanted.role, Role)
    edit = replace(edits.set_repo_role(team, repo_id, wanted.role), even_if_masked=True)
    held = get_grant_schedule(team, repo_id, expiries)
    known = edit.before and (edit.before.exact or held.expiry)
    return _plan_schedule_change(edit, held if known else Schedule(), wanted, expiries)


def _plan_schedule_change(
    edit: Timed, held: Schedule, wanted: Schedule, expiries: ScheduledExpiries
) -> Edit:
    """Return `edit` with the wanted expiration, or a `ChangeExpiry` if only that differs."""
    if held.role != wanted.role:
        return with_expiry(edit, wanted.expiry)
    if combine_schedules([held]) == wanted:
        return edit
    return edits.change_expiry(
        edit.subject, held.role, expiries.get(edit.subject.key), wanted.expiry
    )


def with_expiry(edit: Timed, expiry: ScheduledExpiry | None) -> Timed:
    """Return a role edit made temporary by `expiry`, or unchanged if that is None."""
    return replace(edit, until=expiry.at, resumes=expiry) if expiry else edit


def apply_all_expiries(org: Org, expiries: ScheduledExpiries) -> Org:
    """Return the organization as it will be once all temporary access has expired."""
    updates: list[Update] = []
    for (team_id, target), expiry in expiries.items():
        repo_id, person_id = parse_target(target)
        person, role = org.people.get(person_id or 0), expiry.final_role
        grant = Grant(role) if isinstance(role, Role) else None
        if person and repo_id:
            updates.append(CollaboratorSeen(repo_id, person, grant))
        elif person:
            updates.append(MemberSeen(team_id, person, str(role) if role else None))
        elif repo_id and not person_id:
            updates.append(GrantsSeen(team_id, {repo_id: grant}))
    return apply_updates(org, updates)


def parse_target(target: str) -> tuple[int | None, int | None]:
    """Return the repository id and the person id in text such as "repo:7,person:3"."""
    ids = {what: int(key) for what, key in (part.split(":") for part in target.split(","))}
    return ids.get("repo"), ids.get("person")
