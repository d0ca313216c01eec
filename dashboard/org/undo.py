"""The plan that puts back what some edits changed, and what it cannot put back."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from msgspec.structs import replace

from dashboard.org.edits import (
    CreateTeam,
    DeleteTeam,
    Edit,
    Ending,
    SetMembership,
    SetProjectRole,
    SetRepoRole,
    TeamRecord,
    Timed,
    UpdateTeam,
    with_people_as_now,
    with_team_ids,
)
from dashboard.org.model import INVITED, UNREADABLE_ROLE, Grant, Org
from dashboard.org.plans import Plan
from dashboard.org.wording import listed

PAST_ITS_END = "Temporary access whose end time has passed does not come back."


def undo(org: Org, applied: Sequence[Edit], now: datetime) -> Plan:
    """`applied` are in the order they were made, and carry GitHub's ids."""
    created = {edit.team_id for edit in applied if isinstance(edit, CreateTeam)}
    rebuilt: dict[int, int] = {}
    plan = Plan([], [])
    for edit in reversed(applied):
        if isinstance(edit, DeleteTeam):
            for record in edit.lost:
                rebuilt[record.id] = -1 - len(rebuilt)
            inverses = [step for record in edit.lost for step in _rebuild(org, record, plan.notes)]
        elif isinstance(edit, CreateTeam):
            inverses = [DeleteTeam(edit.team_id)]
        elif edit.team_id in created:
            continue  # The team is about to be deleted.
        elif isinstance(edit, Timed) and edit.replaces and edit.replaces.at <= now:
            plan.notes.append(PAST_ITS_END)
            inverses = list(_as_if_ended(edit, edit.replaces))
        else:
            plan.notes.extend(_losses(org, edit))
            inverses = list(filter(None, [_with_its_end_time(edit, inverse(edit))]))
        plan.edits.extend(
            with_people_as_now(org, with_team_ids(step, rebuilt)) for step in inverses
        )
    return Plan(plan.edits, list(dict.fromkeys(plan.notes)))


def inverse(edit: Edit) -> Edit | None:
    """The edit that comes nearest to putting back what one edit to an existing team replaced."""
    match edit:
        case UpdateTeam():
            # The API cannot take an LDAP mapping away again.
            before = replace(edit.before, ldap_dn=edit.before.ldap_dn or edit.after.ldap_dn)
            return UpdateTeam(edit.team_id, edit.after, before) if before != edit.after else None
        case SetRepoRole():
            role = edit.before.role if edit.before and edit.before.exact else None
            now = Grant(edit.after) if edit.after else None
            restoring = SetRepoRole(edit.team_id, edit.repo_id, now, role, even_if_masked=True)
            return restoring if role or now else None
        case SetProjectRole() if edit.before != UNREADABLE_ROLE:
            return SetProjectRole(edit.team_id, edit.project_key, edit.after, edit.before)
        case SetMembership() if edit.before != INVITED:
            return SetMembership(edit.team_id, edit.person, edit.outcome, edit.before)
    return None


def losses_of_deleting(org: Org, edit: DeleteTeam) -> list[str]:
    """What undoing the deletion would not bring back."""
    notes: list[str] = []
    for record in edit.lost:
        list(_rebuild(org, record, notes))
    return list(dict.fromkeys(notes))


def _as_if_ended(edit: Timed, ending: Ending) -> Iterator[Edit]:
    """Goes back to the role that the temporary one would have given way to by now."""
    restoring = inverse(edit) if edit.after != ending.then else None
    if isinstance(restoring, Timed):
        yield replace(restoring, after=ending.then)


def _with_its_end_time(edit: Edit, restoring: Edit | None) -> Edit | None:
    ending = edit.replaces if isinstance(edit, Timed) else None
    if ending and isinstance(restoring, Timed):
        return replace(restoring, until=ending.at, resumes=ending)
    return restoring


def _losses(org: Org, edit: Edit) -> Iterator[str]:
    team = org.teams[edit.team_id].name if edit.team_id in org.teams else "a deleted team"
    match edit:
        case UpdateTeam() if edit.after.ldap_dn and not edit.before.ldap_dn:
            yield f"The LDAP mapping of {team} stays. Remove it on GitHub."
        case SetRepoRole() if edit.repo_id in org.repos:
            repo = org.repos[edit.repo_id]
            if edit.before and not edit.before.exact:
                yield _hidden_grant_lost(team, repo.name)
            if edit.after is None and not repo.public:
                yield "Private forks that GitHub deleted do not come back."
        case SetProjectRole() if edit.before == UNREADABLE_ROLE:
            yield f"The earlier role of {team} on a project cannot come back: GitHub never told it."
        case SetMembership() if edit.before == INVITED:
            yield f"The invitation of {edit.person.login} cannot come back. Invite them again."
        case SetMembership() if edit.outcome == INVITED:
            yield f"The email to {edit.person.login} cannot be taken back."


def _hidden_grant_lost(team: str, repo: str) -> str:
    return f"Any own grant of {team} on {repo} cannot come back: GitHub hid its level."


def _rebuild(org: Org, record: TeamRecord, notes: list[str]) -> Iterator[Edit]:
    name = record.settings.name
    notes.append(
        "Rebuilt teams have new ids. Their review requests, branch protection entries and "
        "deleted private forks do not come back."
    )
    notes += [f"{name} does not get back {what}." for what in record.beyond_rebuilding]
    yield CreateTeam(record.id, record.settings)
    for repo_id, grant in record.grants.items():
        if grant.exact:
            yield SetRepoRole(record.id, repo_id, None, grant.role, even_if_masked=True)
    hidden = [
        org.repos[key].name for key, g in record.grants.items() if not g.exact and key in org.repos
    ]
    if hidden:
        notes.append(_hidden_grant_lost(name, listed(hidden)))
    for key, role in record.projects.items():
        if role != UNREADABLE_ROLE:
            yield SetProjectRole(record.id, key, None, role)
        elif key in org.projects:
            title = org.projects[key].title
            notes.append(f"{name} does not get back {title}: GitHub never told its role there.")
    if not record.settings.ldap_dn:
        yield from _rebuild_members(org, record, notes)


def _rebuild_members(org: Org, record: TeamRecord, notes: list[str]) -> Iterator[Edit]:
    own_role = None
    for recorded, role in record.members:
        person = org.people.get(recorded.id)
        if recorded.id == org.viewer.id:
            own_role = role
        elif person and not person.outside:
            yield SetMembership(record.id, person, None, role)
        else:
            notes.append(f"{recorded.login} has left {org.login}, and is not invited back.")
    if own_role != "maintainer":  # GitHub makes whoever creates a team its maintainer.
        yield SetMembership(record.id, org.people[org.viewer.id], "maintainer", own_role)
