"""The real settings, kept away from the developer's data folder and from real GitHub."""

import atexit
import os
import shutil
import tempfile

_data_dir = tempfile.mkdtemp(prefix="teamsui-tests-")
atexit.register(shutil.rmtree, _data_dir, ignore_errors=True)
for _name in [name for name in os.environ if name.startswith("TEAMSUI_")]:
    if _name != "TEAMSUI_REFERENCE_DIR":
        del os.environ[_name]
os.environ.pop("DATABASE_URL", None)
os.environ.update(
    TEAMSUI_DATA_DIR=_data_dir,
    TEAMSUI_GITHUB_URL="https://github.invalid",
    TEAMSUI_WRITE_INTERVAL="0",
    # Playwright runs an event loop in the thread that the tests query the database from.
    DJANGO_ALLOW_ASYNC_UNSAFE="1",
)

from teamsui.settings import *  # noqa: E402, F403
from teamsui.settings import DATABASES  # noqa: E402

# Threads cannot share an in-memory database.
DATABASES["default"]["TEST"] = {"NAME": f"{_data_dir}/test.sqlite3"}
