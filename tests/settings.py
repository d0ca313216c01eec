"""The real settings, kept away from the developer's data folder and from real GitHub."""

import atexit
import os
import shutil
import tempfile

_data_dir = tempfile.mkdtemp(prefix="teamsui-tests-")
atexit.register(shutil.rmtree, _data_dir, ignore_errors=True)
for _name in [name for name in os.environ if name.startswith("TEAMSUI_")]:
    if _name not in ("TEAMSUI_REFERENCE_DIR", "TEAMSUI_TEST_DATABASE_URL"):
        del os.environ[_name]
for _name in ("DATABASE_URL_FILE", "GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN"):
    os.environ.pop(_name, None)
os.environ.update(
    DATABASE_URL=os.environ.get("TEAMSUI_TEST_DATABASE_URL", ""),
    TEAMSUI_DATA_DIR=_data_dir,
    TEAMSUI_GITHUB_URL="https://github.invalid",
    TEAMSUI_WRITE_INTERVAL="0",
    # Playwright runs an event loop in the thread that the tests query the database from.
    DJANGO_ALLOW_ASYNC_UNSAFE="1",
)

from teamsui.settings import *  # noqa: E402, F403
from teamsui.settings import DATABASES  # noqa: E402

# Otherwise WhiteNoise scans every static file for each test client.
WHITENOISE_AUTOREFRESH = True
DATABASES["default"]["CONN_MAX_AGE"] = 0
if not os.environ["DATABASE_URL"]:  # Threads cannot share an in-memory database.
    DATABASES["default"]["TEST"] = {"NAME": f"{_data_dir}/test.sqlite3"}
