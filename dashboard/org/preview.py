"""What a list of edits would do, worked out before anything is sent."""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from functools import cached_property

from msgspec import Struct

from dashboard.org.cautions import cautions
from dashboard.org.edits import (
    DeleteTeam,
    Edit,
    SetMembership,
    SetProjectRole,
    SetRepoRole,
    UpdateTeam,
    predict,
)
from dashboard.org.facts import learn
from dashboard.org.impact import Impact, compare
from dashboard.org.memory import remembered
from dashboard.org.model import Certainty, Org, Team
from dashboard.org.roles import ADMIN
from dashboard.org.validity import Refusal, bulk_refusal, refusal
from dashboard.org.wording import Description, describe


class Step(Struct, frozen=True):
    edit: Edit
    description: Description
    refusal: Refusal | None


class Preview:
    def __init__(
        self, org: Org, edits: Sequence[Edit], refused: Mapping[int, Refusal] | None = None
    ) -> None:
        """`refused` gives, by position, edits ruled out whatever the organisation holds."""
        self.before = self.after = org
        self.steps: list[Step] = []
        for position, edit in enumerate(edits):
            reason = (refused or {}).get(position) or refusal(self.after, edit)
            if len(edits) > 1 and not reason:
                reason = bulk_refusal(self.after, edit)
            step = Step(edit, describe(self.after, edit), reason)
            self.steps.append(step)
            if step.refusal is None:
                self.after = learn(self.after, predict(self.after, edit))
        self.accepted = [step for step in self.steps if step.refusal is None]
        self.edits = [step.edit for step in self.accepted]

    @cached_property
    def impact(self) -> Impact:
        return compare(self.before, self.after, self.edits)

    @cached_property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(cautions(self.before, self.after, self.edits, self.impact)))

    @cached_property
    def sweeping(self) -> str:
        """Says so if this removes several grants or memberships, and over a quarter of all."""
        changed = [
            team for key, team in self.before.teams.items() if self.after.teams.get(key) is not team
        ]
        for what, keys in _REMOVABLE.items():
            removed = sum(
                len(
                    keys(team) - keys(later)
                    if (later := self.after.teams.get(team.id))
                    else keys(team)
                )
                for team in changed
            )
            if removed > 1 and removed > (total := _total(self.before, what)) / 4:
                return f"This removes {removed:,} of the organisation's {total:,} {what}."
        return ""

    def confirmed_by(self, typed: str) -> bool:
        return not self.sweeping or typed.strip().lower() == self.before.login.lower()

    @property
    def deleted_teams(self) -> list[Team]:
        return [team for team in self.before.tree_order if team.id not in self.after.teams]

    @property
    def moved_teams(self) -> list[Team]:
        return list(self._moved_teams())

    @property
    def harmless(self) -> bool:
        """Whether this may be applied at once, with Undo in place of a preview."""
        if len(self.steps) != 1 or not self.edits:
            return False
        match edit := self.edits[0]:
            case DeleteTeam():
                return False
            case UpdateTeam():
                return not edit.moves and "ldap_dn" not in edit.changes
            case SetRepoRole(after=None):
                public = self.before.repos[edit.repo_id].public
                return public and bool(edit.before and edit.before.exact) and not self.warnings
            case SetRepoRole():
                return edit.after != ADMIN and not self.warnings
            case SetProjectRole():
                return edit.after is not None and not self.warnings
            case SetMembership(after=None):
                return False
        return not self.warnings

    def _moved_teams(self) -> Iterator[Team]:
        for edit in self.edits:
            if isinstance(edit, UpdateTeam) and edit.moves and edit.team_id in self.after.teams:
                yield from self.after.subtree(self.after.teams[edit.team_id])


def _grant_keys(team: Team) -> set[int]:
    grants = (team.grants or {}).items()
    return {key for key, grant in grants if grant.certainty is not Certainty.POSSIBLE}


_REMOVABLE: dict[str, Callable[[Team], Set[int]]] = {
    "grants": _grant_keys,
    "team memberships": lambda team: team.members.keys(),
}


@remembered("teams")
def _total(org: Org, what: str) -> int:
    return sum(len(_REMOVABLE[what](team)) for team in org.teams.values())
