"""Reads the audit log, which owners can see on Enterprise Cloud and Enterprise Server."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any

from dashboard.github.transport import Transport, path_of
from dashboard.org.history.audit_events import (
    ACTIONS,
    SET_BASE_PERMISSION,
    SUBJECT_TYPES,
    AuditEvent,
    SubjectType,
)
from dashboard.org.roles import NO_ROLE, built_in_role

MOST_PAGES = 50
# List each action in full. Other `org` and `repo` events, such as runners, can fill every page.
_ACTION_FILTER = " ".join(f"action:{action}" for action in ACTIONS)
_ORG_ROLES = {"admin": "owner", "owner": "owner", "read": "member", "member": "member"}
_TEAM_ROLES = {"team.promote_maintainer": "maintainer", "team.demote_maintainer": "member"}


class AuditApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def events(self, org: str, since: datetime) -> list[AuditEvent]:
        """Return the events that change teams or access, newest first.

        Raises NotFound where the plan or the token has no audit log.
        """
        # Start a day early, since GitHub does not document the time zone of this date.
        phrase = f"{_ACTION_FILTER} created:>={since - timedelta(days=1):%Y-%m-%d}"
        path = path_of("orgs", org, "audit-log")
        pages = self._transport.each_page(path, dict[str, Any], phrase=phrase, order="desc")
        found: list[AuditEvent] = []
        for page in islice(pages, MOST_PAGES):
            events = list(filter(None, map(_parse_event, page)))
            found += (event for event in events if event.at >= since)
            if events and events[-1].at < since:
                break
        return found


def _parse_event(entry: dict[str, Any]) -> AuditEvent | None:
    """Parse an audit log entry, or return None if it is irrelevant or unusable.

    Any field may be missing, and some servers nest the fields in `data`.
    """
    nested = entry.get("data")
    fields = (nested if isinstance(nested, dict) else {}) | {k: v for k, v in entry.items() if v}

    def text(key: str) -> str:
        return value if isinstance(value := fields.get(key), str) else ""

    milliseconds, action = fields.get("@timestamp") or fields.get("created_at"), text("action")
    if not (isinstance(milliseconds, int) and 0 < milliseconds < 10**14 and action in ACTIONS):
        return None
    parts = SUBJECT_TYPES[ACTIONS[action][0]]

    def name(part: SubjectType) -> str:
        full = text(part) or (text("repository") if part is SubjectType.REPO else "")
        return _drop_owner(full) if part in parts else ""

    def number(part: SubjectType) -> int:
        value = fields.get(f"{part}_id")
        return value if type(value) is int and part in parts else 0

    if parts and not (text("actor") or any(name(part) or number(part) for part in parts)):
        return None
    return AuditEvent(
        datetime.fromtimestamp(milliseconds / 1000, UTC),
        action,
        text("actor"),
        team=name(SubjectType.TEAM),
        repo=name(SubjectType.REPO),
        user=name(SubjectType.USER),
        team_id=number(SubjectType.TEAM),
        repo_id=number(SubjectType.REPO),
        user_id=number(SubjectType.USER),
        old_name=_drop_owner(text("old_name")) if action == "repo.rename" else "",
        values=tuple(filter(None, _read_values(action, lambda key: text(key).lower()))),
    )


def _drop_owner(name: str) -> str:
    return name.rpartition("/")[2].lower()


def _read_values(action: str, text: Callable[[str], str]) -> list[str]:
    """Return the role or visibility that an entry set. A missing value is an empty string."""
    if action == "org.update_member":
        return [_ORG_ROLES.get(text("permission"), "")]
    if action == "repo.access":
        return [text("visibility")]
    if action == SET_BASE_PERMISSION:
        role = built_in_role(text("permission"))
        return [role.name if role else NO_ROLE if text("permission") == NO_ROLE else ""]
    if action in _TEAM_ROLES:
        return [_TEAM_ROLES[action]]
    if not (given := text("new_repo_permission")):
        return []
    role = built_in_role(given)
    base = role or built_in_role(text("new_repo_base_role"))
    return ["" if role else given, base.name if base else ""]
