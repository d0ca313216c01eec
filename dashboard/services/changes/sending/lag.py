"""When a read that agrees with an edit is no proof, because an earlier write has yet to show."""

from collections.abc import Sequence

from dashboard.org.edits import Edit


def may_be_overtaken(edit: Edit, unseen: Sequence[Edit], *, saw_before: bool) -> bool:
    """`unseen` are recent writes to the same thing that GitHub accepted and never showed."""
    earlier = [other.transitions for other in unseen]
    contests = [
        ({theirs[key][1] for theirs in earlier if key in theirs}, before, after)
        for key, (before, after) in edit.transitions.items()
    ]
    # If they all aimed at what was found just before this write, then reads have caught up.
    return any(
        aims - {after} and not (saw_before and aims == {before}) for aims, before, after in contests
    )
