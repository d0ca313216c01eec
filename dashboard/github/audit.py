"""The audit log, which Enterprise Cloud and Enterprise Server show to owners."""

from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any

from dashboard.github.transport import Transport, path_of
from dashboard.org.history.authors import Event

MOST_PAGES = 50
_CATEGORIES = "action:team action:org action:repo"


class AuditApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def events(self, org: str, since: datetime) -> list[Event]:
        """Newest first. Raises NotFound where the plan or the token has no audit log."""
        # A day early, since GitHub does not say in which zone it reads a date.
        phrase = f"{_CATEGORIES} created:>={since - timedelta(days=1):%Y-%m-%d}"
        path = path_of("orgs", org, "audit-log")
        pages = self._transport.each_page(path, dict[str, Any], phrase=phrase, order="desc")
        found: list[Event] = []
        for page in islice(pages, MOST_PAGES):
            events = list(filter(None, map(_event, page)))
            found += (event for event in events if event.at >= since)
            if events and events[-1].at < since:
                break
        return found


def _event(entry: dict[str, Any]) -> Event | None:
    """No field is promised, and some servers nest them in `data`."""
    nested = entry.get("data")
    fields = (nested if isinstance(nested, dict) else {}) | {k: v for k, v in entry.items() if v}

    def text(key: str) -> str:
        return value if isinstance(value := fields.get(key), str) else ""

    def name(key: str) -> str:
        return text(key).rpartition("/")[2].lower()

    milliseconds = fields.get("@timestamp") or fields.get("created_at")
    if not (isinstance(milliseconds, int) and 0 < milliseconds < 10**14 and text("actor")):
        return None
    action = text("action")
    about_someone = action.endswith(("_member", "_maintainer"))
    about_a_repo = action.startswith("repo.") or (action.startswith("team.") and "_repo" in action)
    return Event(
        datetime.fromtimestamp(milliseconds / 1000, UTC),
        action,
        text("actor"),
        team=name("team") if action.startswith("team.") else "",
        repo=(name("repo") or name("repository")) if about_a_repo else "",
        user=name("user") if about_someone else "",
    )
