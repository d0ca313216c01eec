"""A history in format 1, with the files that it gave when it was stored. Never edit either."""

import json
from datetime import datetime
from pathlib import Path

import pytest
from django.core import serializers

from dashboard.models import History
from dashboard.org.browsing.filters import Filters
from dashboard.org.history.filtering import ActivityFilters
from dashboard.services import files, history

STORED = json.loads((Path(__file__).parent / "history_format_1.json").read_text())


@pytest.fixture
def kept(db, settings):
    for row in serializers.deserialize("python", STORED["rows"]):
        row.save()
    History.objects.update(host=settings.GITHUB_HOST.web)
    return History.objects.get()


def assert_has(export, recorded):
    """Later releases may add columns."""
    rows = json.loads(b"".join(export.chunks))
    assert len(rows) == len(recorded)
    assert [
        {key: row[key] for key in old} for row, old in zip(rows, recorded, strict=True)
    ] == recorded


def test_the_timeline_opens_whole(kept):
    assert_has(files.export_history(kept, None, ActivityFilters(), "json"), STORED["history"])


def test_each_day_opens_whole(kept):
    for at, exports in STORED["days"].items():
        past = history.load_past_state(kept, datetime.fromisoformat(at))
        for kind, recorded in exports.items():
            assert_has(files.export_past(past, kind, "json", Filters()), recorded)
