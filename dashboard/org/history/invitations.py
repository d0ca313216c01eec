"""Credits accepted invitations to whoever sent them from teamsui.

An invitation gives access only when it is accepted, so a later checkpoint finds the change.
"""

from collections.abc import Iterable, Sequence
from datetime import timedelta

from msgspec.structs import replace

from dashboard.org.edits import RemoveFromOrg, SetCollaboratorRole, SetMembership
from dashboard.org.history.entries import TimelineEntry
from dashboard.org.history.lines import Line, LineKind
from dashboard.org.history.replaying import LoggedEdit

# How long an invitation is valid on GitHub.
INVITATION_LIFETIME = timedelta(days=7)


def list_new_logins(entries: Iterable[TimelineEntry]) -> set[str]:
    """Return the usernames of people who may have accepted an invitation in these entries."""
    kinds = (LineKind.STANDING, LineKind.INDIVIDUAL)
    lines = (line for entry in entries for line in entry.lines)
    return {line.login for line in lines if line.kind in kinds and line.adds and not line.by}


def credit_senders(
    entries: Sequence[TimelineEntry], log: Sequence[LoggedEdit]
) -> list[TimelineEntry]:
    """Return the entries with each accepted invitation credited to the person who sent it.

    `log` must be in the order sent, without edits that are already on the timeline.
    """
    open_invitations: dict[tuple[LineKind, int, int, int], LoggedEdit] = {}
    for row in log:
        edit = row.edit
        if isinstance(edit, SetMembership):
            key = (LineKind.MEMBER, edit.team_id, 0, edit.person.id)
        elif isinstance(edit, SetCollaboratorRole):
            key = (LineKind.INDIVIDUAL, 0, edit.repo_id, edit.person.id)
        elif isinstance(edit, RemoveFromOrg):  # It cancels the invitations to teams, too.
            theirs = [
                k for k in open_invitations if k[0] is LineKind.MEMBER and k[3] == edit.person.id
            ]
            for key in theirs:
                del open_invitations[key]
            continue
        else:
            continue
        open_invitations.pop(key, None)
        if edit.after and edit.person.outside:
            open_invitations[key] = row
    for (kind, _, _, person_id), row in list(open_invitations.items()):
        if kind is LineKind.MEMBER:
            open_invitations.setdefault((LineKind.STANDING, 0, 0, person_id), row)

    def find_invitation(line: Line) -> LoggedEdit | None:
        row = open_invitations.get(line.key) if line.adds and not line.by else None
        return (
            row if row and line.earliest - INVITATION_LIFETIME <= row.sent_at <= line.time else None
        )

    def add_senders(entry: TimelineEntry) -> TimelineEntry:
        rows = [find_invitation(line) for line in entry.lines]
        lines = tuple(
            replace(
                x, by=row.author.login, row_id=row.row_id, earliest=max(x.earliest, row.sent_at)
            )
            if row
            else x
            for x, row in zip(entry.lines, rows, strict=True)
        )
        changes = {row.change_id if row else entry.change_id for row in rows}
        return replace(entry, lines=lines, change_id=changes.pop() if len(changes) == 1 else "")

    return [entry if entry.change_id else add_senders(entry) for entry in entries]
