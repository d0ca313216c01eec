"""Edits and counts in words, for previews and the change log."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from msgspec import Struct

from dashboard.org.access import cell
from dashboard.org.edits import (
    CreateTeam,
    DeleteTeam,
    Edit,
    SetMembership,
    SetProjectRole,
    SetRepoRole,
    UpdateTeam,
)
from dashboard.org.model import Org
from dashboard.org.roles import NO_ROLE

_IRREGULAR_PLURALS = {"person": "people", "repository": "repositories"}
_IRREGULAR_PASTS = {"Give": "Gave", "Make": "Made", "Undo:": "Undid:", "Copy": "Copied"}
_SETTING_LABELS = {
    "name": "Name",
    "description": "Description",
    "privacy": "Privacy",
    "notification_setting": "Notifications",
    "parent_id": "Parent",
    "ldap_dn": "LDAP DN",
}
_SETTING_NOUNS = {
    "description": "description",
    "privacy": "privacy",
    "notification_setting": "notifications",
    "ldap_dn": "LDAP DN",
}
_SETTING_VALUES = {
    "privacy": {"closed": "visible"},
    "notification_setting": {"notifications_enabled": "on", "notifications_disabled": "off"},
}


class Difference(Struct, frozen=True):
    label: str
    before: str
    after: str


class Description(Struct, frozen=True):
    """Kept as text in the log, where it outlives the team and the repository."""

    summary: str
    differences: tuple[Difference, ...] = ()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else _IRREGULAR_PLURALS.get(noun, noun + 's')}"


def listed(names: Sequence[str], most: int = 3) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def in_utc(moment: datetime) -> str:
    return f"{moment.day} {moment:%b %Y, %H:%M} UTC"


def from_utc(text: str) -> datetime | None:
    try:
        return (
            datetime.strptime(text, "%d %b %Y, %H:%M UTC").replace(tzinfo=UTC)
            if text.endswith("UTC")
            else None
        )
    except ValueError:
        return None


def in_the_past(summary: str) -> str:
    """A summary, which starts with its verb, as a report that it has been done."""
    verb, _, rest = summary.partition(" ")
    return f"{_IRREGULAR_PASTS.get(verb, verb.removesuffix('e') + 'ed')} {rest}."


def describe(org: Org, edit: Edit) -> Description:
    description = _describe(org, edit)
    if isinstance(edit, SetRepoRole | SetMembership) and (until := edit.until):
        ends = Difference("Until", "", in_utc(until))
        return Description(description.summary, (*description.differences, ends))
    return description


def _describe(org: Org, edit: Edit) -> Description:
    if isinstance(edit, CreateTeam):
        return _describe_creation(org, edit)
    team = org.teams.get(edit.team_id)
    if team is None:
        return Description("Change a team that no longer exists")
    match edit:
        case UpdateTeam():
            return _describe_update(org, team.name, edit)
        case DeleteTeam():
            below = [gone.name for gone in org.subtree(team)[1:]]
            with_it = (Difference("Teams under it", ", ".join(below), "deleted"),) if below else ()
            return Description(f"Delete {team.name}", with_it)
        case SetRepoRole():
            repo = org.repos.get(edit.repo_id)
            floor = cell(org, team, edit.repo_id).floor
            inherited = f"{floor} (inherited)" if floor else NO_ROLE
            before = edit.before.role.name if edit.before and edit.before.exact else inherited
            target = repo.name if repo else "a deleted repository"
            role = edit.after.name if edit.after else None
            return _describe_role(team.name, target, role, before, role or inherited)
        case SetProjectRole():
            project = org.projects.get(edit.project_key)
            target = f"the project {project.title}" if project else "a deleted project"
            before, after = edit.before or NO_ROLE, edit.after or NO_ROLE
            return _describe_role(team.name, target, edit.after, before, after)
        case SetMembership():
            return _describe_membership(team.name, edit)


def _describe_role(
    team: str, target: str, role: str | None, before: str, after: str
) -> Description:
    summary = f"Give {team} {role} on {target}" if role else f"Remove {team} from {target}"
    return Description(summary, (Difference("Role", before, after),))


def _describe_membership(team: str, edit: SetMembership) -> Description:
    login = edit.person.login
    if edit.after is None:
        summary = f"Remove {login} from {team}"
    elif edit.before:
        summary = f"Make {login} a {edit.after} of {team}"
    else:
        summary = f"{'Invite' if edit.person.outside else 'Add'} {login} to {team}"
    return Description(
        summary, (Difference("Role", edit.before or NO_ROLE, edit.after or NO_ROLE),)
    )


def _describe_creation(org: Org, edit: CreateTeam) -> Description:
    settings = [
        Difference(_SETTING_LABELS[key], "", _setting_text(org, key, value))
        for key in ("description", "privacy", "parent_id", "ldap_dn")
        if (value := getattr(edit.settings, key))
    ]
    maintainers = dict.fromkeys([org.viewer.login, *(person.login for person in edit.maintainers)])
    return Description(
        f"Create {edit.settings.name}",
        (*settings, Difference("Maintainers", "", ", ".join(maintainers))),
    )


def _describe_update(org: Org, team: str, edit: UpdateTeam) -> Description:
    differences = tuple(
        Difference(
            _SETTING_LABELS[key],
            _setting_text(org, key, getattr(edit.before, key)),
            _setting_text(org, key, value),
        )
        for key, value in edit.changes.items()
    )
    return Description(_update_summary(org, team, edit), differences)


def _update_summary(org: Org, team: str, edit: UpdateTeam) -> str:
    """One verb leads and the rest are participles, so that only the first word has a tense."""
    renames = "name" in edit.changes
    others = [noun for key, noun in _SETTING_NOUNS.items() if key in edit.changes]
    settings = listed(others, most=len(others))
    also = [f"changing its {settings}"] if others else []
    if edit.moves:
        parent_id = edit.after.parent_id
        parent = _setting_text(org, "parent_id", parent_id)
        lead = f"Move {team} under {parent}" if parent_id else f"Move {team} to the top level"
        also = [f"renaming it to {edit.after.name}", *also] if renames else also
    elif renames:
        lead = f"Rename {team} to {edit.after.name}"
    else:
        return f"Edit the {settings} of {team}" if others else f"Edit {team}"
    return f"{lead}, {listed(also)}" if also else lead


def _setting_text(org: Org, key: str, value: Any) -> str:
    if key == "parent_id" and value:
        return org.teams[value].name if value in org.teams else "a deleted team"
    return _SETTING_VALUES.get(key, {}).get(value, value) or "none"
