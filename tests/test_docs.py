import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_settings_page_lists_exactly_the_settings_that_are_read():
    def names(*paths):
        text = "".join((ROOT / path).read_text() for path in paths)
        return set(re.findall(r"TEAMSUI_[A-Z_]+|DATABASE_URL", text))

    assert names("docs/settings.md") == names("teamsui/settings.py", "teamsui/environment.py")
