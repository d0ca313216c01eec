"""The audit log endpoint. Its search phrase supports `action:` and `created:>=`."""

import re
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

from ..messages import REST_PREFIX, Json, Reply, not_found
from .request import DEFAULT_PAGE_SIZE, RestRequest
from .routing import route

DEFAULT_PERIOD = timedelta(days=90)
ACCEPTED_SCOPES = ("read:audit_log",)
_SUBJECTS = ("team", "repo", "user")


@route("GET", "ORG/audit-log")
def list_audit_log(request: RestRequest) -> Reply:
    viewer, query = request.viewer, request.call.query
    allowed = viewer.is_owner and viewer.token.allows(ACCEPTED_SCOPES)
    if not (allowed and request.quirks.has_audit_log):
        raise not_found()
    phrase = query.get("phrase", "")
    actions = tuple(f"{action}." for action in re.findall(r"action:(\S+)", phrase)) or ("",)
    since = datetime.now(UTC) - DEFAULT_PERIOD
    if date := re.search(r"created:>=(\d{4}-\d\d-\d\d)", phrase):
        since = datetime.fromisoformat(date[1]).replace(tzinfo=UTC)
    found = [
        entry
        for entry in sorted(request.world.audit_log, key=lambda entry: entry["@timestamp"])[::-1]
        if f"{entry['action']}.".startswith(actions)
        and entry["@timestamp"] >= 1000 * since.timestamp()
    ]
    start = int(query.get("after", 0))
    end = start + min(int(query.get("per_page", DEFAULT_PAGE_SIZE)), request.quirks.max_page_size)
    following = (
        f"{request.site.url}{REST_PREFIX}{request.call.path}?{urlencode(query | {'after': end})}"
    )
    return Reply(
        body=[
            _nest_subjects(e) if request.quirks.nests_audit_fields else e for e in found[start:end]
        ],
        headers={"Link": f'<{following}>; rel="next"'} if found[end:] else {},
    )


def _nest_subjects(entry: Json) -> Json:
    """Move the names of what an audit log entry is about into its `data` object."""
    outer = {key: value for key, value in entry.items() if key not in _SUBJECTS}
    return outer | {"data": {key: entry[key] for key in _SUBJECTS if key in entry}}
