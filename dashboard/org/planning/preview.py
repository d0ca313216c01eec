"""What a list of edits would do, worked out before anything is sent."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from datetime import UTC, datetime
from functools import cached_property
from hashlib import sha256

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from dashboard.org.edits import (
    EARLIER_EDIT_FAILED,
    Edit,
    Refusal,
    RefusalKind,
    RemoveFromOrg,
    ScheduledExpiries,
    UpdateTeam,
)
from dashboard.org.edits.kind import get_subtree
from dashboard.org.edits.repo_role import FORKS_LOST
from dashboard.org.memoization import copy_cached_values, memoized
from dashboard.org.model import Certainty, Org, Person, Team
from dashboard.org.planning.breakage import Breakage, find_breakage
from dashboard.org.planning.impact import Impact, RoleChange, compare_access
from dashboard.org.planning.later_impact import add_expiries, add_invitations
from dashboard.org.planning.plans import plan_undo
from dashboard.org.planning.preview_warnings import list_warnings
from dashboard.org.updates import needs
from dashboard.org.updates.details import Detail, DetailKey
from dashboard.org.updates.org_updates import apply_updates
from dashboard.org.wording import Description, shorten_notes

_REFERENCES = (Detail.CODE_OWNERS, Detail.RULES)
MOST_UNDO_LIMITS = 8
# Trying the undo of a longer change would double the time that its preview takes.
MOST_UNDO_STEPS_TRIED = 200


class PreviewStep(Struct, frozen=True):
    """One edit in a preview, with its description and, if it will not be sent, the reason."""

    edit: Edit
    description: Description
    refusal: Refusal | None


class StoredImpact(Struct, frozen=True):
    """Who gains and loses which role, in the compact form that a draft change stores."""

    # For each gain or loss of a role on a repository, the positions in `groups` of those affected.
    shifts: dict[str, list[int]]
    # Lists of people's or teams' ids. Many role changes share one.
    groups: list[list[int]]


class Preview:
    def __init__(
        self,
        org: Org,
        edits: Sequence[Edit],
        refused: Mapping[int, Refusal] | None = None,
        *,
        checked: bool = True,
        expiries: ScheduledExpiries | None = None,
        now: datetime | None = None,
    ) -> None:
        """Try each edit in turn on a copy of the organization.

        `refused` gives, by position, the edits that were refused earlier. With `checked` off, it
        shows what would happen if someone entitled made the edits. Without `expiries`, it ignores
        the expiries that are already scheduled.
        """
        self.expiries, self._now = expiries or {}, now or datetime.now(UTC)
        self.before = self.after = org
        self.steps: list[PreviewStep] = []
        skipped: list[Edit] = []
        for position, edit in enumerate(edits):
            reason = (refused or {}).get(position)
            if checked and not reason:
                reason = edit.find_refusal(self.after)
            if expiries is not None and not reason:
                reason = edit.check_expiry(expiries)
            if len(edits) > 1 and not reason:
                reason = edit.find_bulk_refusal(self.after)
            if edit.made_up_for and not reason and any(map(edit.relies_on, skipped)):
                reason = Refusal(EARLIER_EDIT_FAILED)
            if reason and reason.ground is not RefusalKind.MOOT and not edit.made_up_for:
                skipped.append(edit)
            self.steps.append(PreviewStep(edit, edit.describe(self.after), reason))
            if reason is None:
                self.after = apply_updates(self.after, edit.list_updates(self.after))
        self.accepted = [step for step in self.steps if step.refusal is None]
        self.edits = [step.edit for step in self.accepted]

    @cached_property
    def impact(self) -> Impact:
        """Who gains and loses access: at once, on accepting invitations, and at expirations."""
        states = self.before, self.after, self.edits
        impact = add_invitations(compare_access(*states), *states)
        return add_expiries(impact, *states, self.expiries, self.expiries_after)

    @cached_property
    def expiries_after(self) -> ScheduledExpiries:
        """The expirations of temporary access that are scheduled once the edits are applied."""
        expiries = dict(self.expiries)
        for edit in self.edits:
            expiries.pop(edit.subject.key, None)
            if expiry := edit.build_expiry():
                expiries[edit.subject.key] = expiry
        return expiries

    @cached_property
    def breakage(self) -> Breakage:
        """The CODEOWNERS lines, branch protections, rulesets and environments that break."""
        return find_breakage(self.before, self.after, self.edits, self.impact.losses)

    @cached_property
    def warnings(self) -> list[str]:
        """The consequences of the edits that are easy to miss or cannot be undone."""
        found = [
            *self.breakage.warnings,
            *list_warnings(self.before, self.after, self.edits, self.impact),
        ]
        if limits := self.undo_limits:
            said = shorten_notes(limits, MOST_UNDO_LIMITS)
            found.append(f"Undo cannot restore everything. {' '.join(said)}")
        return list(dict.fromkeys(found))

    @cached_property
    def undo_limits(self) -> list[str]:
        """What the viewer could not undo, found by planning the undo and trying it."""
        plan = plan_undo(self.after, self.edits, self._now)
        # The impact says whether anyone loses a fork, and has its own warning for that.
        limits = [note for note in plan.notes if note != FORKS_LOST]
        tried = plan.edits if len(plan.edits) <= MOST_UNDO_STEPS_TRIED else []
        for refusal in filter(None, (step.refusal for step in Preview(self.after, tried).steps)):
            if refusal.ground is RefusalKind.REFUSED and refusal.reason != EARLIER_EDIT_FAILED:
                limits.append(refusal.reason)
        return list(dict.fromkeys(limits))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the accepted edits and their impact, to tell whether they are what was shown.

        It has ids and roles, not names. It leaves out new expiration times, which move with the
        clock until the edit is sent.
        """
        impact = self.impact
        edits = [
            (
                type(edit).__name__,
                edit.subject.key,
                edit.transitions,
                self.expiries.get(edit.subject.key),
                edit.subject.key in self.expiries_after,
            )
            for edit in self.edits
        ]
        sections = (
            *(impact.teams, impact.gains, impact.losses, impact.kept),
            *(impact.on_acceptance, impact.later_gains, impact.later_losses),
        )
        # Role changes on alike repositories share one list of people, which is hashed once.
        groups = {id(change.who): change.who for section in sections for change in section}
        who = {key: _hash(sorted(item.id for item in group)) for key, group in groups.items()}
        shifts = [
            sorted(f"{s.repo.id} {s.before} {s.after} {who[id(s.who)]}" for s in section)
            for section in sections
        ]
        return _hash([edits, shifts, [person.id for person in impact.new_members]])

    def summarize_impact(self) -> StoredImpact:
        """Return who gains and loses which role, in a form that a draft can store."""
        impact, groups = self.impact, dict[int, tuple[int, list[int]]]()
        shifts: dict[str, list[int]] = defaultdict(list)
        for key, change in _iter_keyed_role_changes(impact):
            ids = groups.get(id(change.who)) or (len(groups), [item.id for item in change.who])
            shifts[key].append(groups.setdefault(id(change.who), ids)[0])
        return StoredImpact(shifts, [ids for _, ids in groups.values()])

    def exceeds(self, shown: StoredImpact) -> bool:
        """Whether anyone gains or loses something that an earlier preview did not show."""
        for key, change in _iter_keyed_role_changes(self.impact):
            seen = set().union(*(shown.groups[at] for at in shown.shifts.get(key, ())))
            if any(item.id not in seen for item in change.who):
                return True
        return False

    @property
    def leaver(self) -> Person | None:
        """The person whom the change removes from the organization, if there is one."""
        removals = (e for e in self.edits if isinstance(e, RemoveFromOrg) and not e.invited)
        return next((edit.person for edit in removals), None)

    @cached_property
    def bulk_removal_warning(self) -> str:
        """A warning if over a quarter of all team roles or memberships are removed, or else ""."""
        if self.leaver or any(edit.made_up_for for edit in self.edits):
            return ""
        pairs = ((team, self.after.teams.get(key)) for key, team in self.before.teams.items())
        changed = [(old, new) for old, new in pairs if old is not new]
        for what, get_ids in _REMOVABLE.items():
            removed = sum(
                len(get_ids(old) - (get_ids(new) if new else set())) for old, new in changed
            )
            if removed > 1 and removed > (total := _count_removable(self.before, what)) / 4:
                return f"This removes {removed:,} of the organization's {total:,} {what}."
        return ""

    def confirmed_by(self, typed: str) -> bool:
        """Whether `typed` is enough to confirm. A bulk removal needs the organization's name."""
        return not self.bulk_removal_warning or typed.strip().lower() == self.before.login.lower()

    @property
    def deleted_teams(self) -> list[Team]:
        return [team for team in self.before.tree_order if team.id not in self.after.teams]

    @property
    def moved_teams(self) -> list[Team]:
        """The teams that get a different parent, and their descendants."""
        moves = (edit for edit in self.edits if isinstance(edit, UpdateTeam) and edit.moves)
        return [team for edit in moves for team in get_subtree(self.after, edit.team_id)]

    @property
    def can_apply_at_once(self) -> bool:
        """Whether the change may be applied at once, with Undo instead of a preview."""
        if len(self.steps) != 1 or not self.edits or self.breakage.lines or self.breakage.rules:
            return False
        return not self.edits[0].needs_preview(self.before, warned=bool(self.warnings))


def preview_needs(org: Org, edits: Iterable[Edit]) -> set[DetailKey]:
    """Return the data that must be loaded from GitHub to preview and undo these edits."""
    edits = list(edits)
    reads = [edit.reads(org) for edit in edits]
    edited = {e.subject.team_id for e in edits if e.alters_access and not e.subject.person}
    inviting = (t.id for key in edited & org.teams.keys() for t in org.subtree(org.teams[key]))
    repo_ids = {key for wanted in reads for key in wanted.repo_ids}
    cells = (cell for wanted in reads for cell in wanted.cells)
    return needs.for_cells(org, cells, needs.iter_pairs_on_repos(org, repo_ids)).union(
        needs.for_ids(org, Detail.COLLABORATORS, repo_ids),
        needs.for_ids(org, Detail.INVITATIONS, inviting),
        *(wanted.others for wanted in reads),
    )


def list_reference_needs(org: Org, edits: Iterable[Edit]) -> set[DetailKey]:
    """Return the CODEOWNERS files and rules that a preview needs, even if they are cached."""
    every: dict[str, frozenset[int]] = dict.fromkeys(_REFERENCES, frozenset(org.repos))
    unread = replace(org, unread_details=every)
    copy_cached_values(org, unread, set())
    return {need for edit in edits for need in edit.reads(unread).others if need[0] in _REFERENCES}


def _iter_keyed_role_changes(impact: Impact) -> Iterator[tuple[str, RoleChange]]:
    """Yield each gain or loss of a role, with a key made of its kind, repository and roles."""
    sections = (impact.teams, impact.all_gains, impact.all_losses)
    for position, changes in enumerate(sections):
        for change in changes:
            yield f"{position} {change.repo.id} {change.before} {change.after}", change


def _hash(value: object) -> str:
    return sha256(msgspec.json.encode(value)).hexdigest()[:32]


def _get_direct_repo_ids(team: Team) -> set[int]:
    """Return the ids of the repositories on which a team surely has a direct role."""
    grants = (team.grants or {}).items()
    return {key for key, grant in grants if grant.certainty is not Certainty.POSSIBLE}


_REMOVABLE: dict[str, Callable[[Team], Set[int]]] = {
    "team roles on repositories": _get_direct_repo_ids,
    "team memberships": lambda team: team.members.keys(),
}


@memoized("teams")
def _count_removable(org: Org, what: str) -> int:
    """Count the organization's team memberships, or its teams' direct roles on repositories."""
    return sum(len(_REMOVABLE[what](team)) for team in org.teams.values())
