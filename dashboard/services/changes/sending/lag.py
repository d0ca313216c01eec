"""Detects results that cannot be trusted because an earlier write is not visible yet."""

from collections.abc import Sequence

from dashboard.org.edits import Edit


def may_be_overwritten(edit: Edit, unseen: Sequence[Edit], *, saw_before: bool) -> bool:
    """Return whether a delayed earlier write could still overwrite this edit.

    `unseen` are recent writes to the same thing that GitHub accepted but has not shown.
    """
    earlier = [other.transitions for other in unseen]
    contests = [
        ({theirs[key][1] for theirs in earlier if key in theirs}, before, after)
        for key, (before, after) in edit.transitions.items()
    ]
    # If every earlier write set the value that was read just before this one, none is delayed.
    return any(
        aims - {after} and not (saw_before and aims == {before}) for aims, before, after in contests
    )
