"""When a read that agrees with an edit is no proof, because an earlier write has yet to show."""

from collections.abc import Sequence
from datetime import timedelta

from dashboard.org.edits import CreateTeam, DeleteTeam, Edit, SetRepoRole, UpdateTeam

# How long after a write GitHub's reads are not trusted to show it. Reports speak of seconds.
LONGEST_LAG = timedelta(minutes=1)


def may_be_overtaken(edit: Edit, unseen: Sequence[Edit], *, saw_before: bool) -> bool:
    """`unseen` are recent writes to the same thing that GitHub accepted and never showed."""
    if isinstance(edit, CreateTeam | DeleteTeam):
        return False
    if isinstance(edit, UpdateTeam):
        earlier = [other.changes for other in unseen if isinstance(other, UpdateTeam)]
        contests = [
            ({c[key] for c in earlier if key in c}, getattr(edit.before, key), value)
            for key, value in edit.changes.items()
        ]
    else:
        before = edit.before.role if isinstance(edit, SetRepoRole) and edit.before else edit.before
        contests = [({getattr(other, "after", None) for other in unseen}, before, edit.after)]
    # If they all aimed at what was found just before this write, then reads have caught up.
    return any(
        aims - {after} and not (saw_before and aims == {before}) for aims, before, after in contests
    )
