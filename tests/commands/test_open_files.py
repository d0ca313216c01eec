import re
import socket
import subprocess
import sys
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
import requests

from tests.support.processes import MANAGE, environment

resource = pytest.importorskip("resource")

# Starts the command under a common soft limit, with nearly all of it in use.
WITH_FEW_FILES_LEFT = """
import os, resource, runpy, sys
resource.setrlimit(resource.RLIMIT_NOFILE, (1024, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
while os.open(os.devnull, os.O_RDONLY) < 990:
    pass
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
"""


@pytest.mark.skipif(
    0 <= resource.getrlimit(resource.RLIMIT_NOFILE)[1] < 2048, reason="needs 2,048 open files"
)
def test_the_server_answers_with_more_than_1024_files_open(tmp_path, github):
    process = subprocess.Popen(
        [sys.executable, "-c", WITH_FEW_FILES_LEFT, MANAGE, "serve", "--port=0"],
        cwd=MANAGE.parent,
        env=environment({"TEAMSUI_DATA_DIR": tmp_path, "TEAMSUI_GITHUB_URL": github.url}),
        stdout=subprocess.PIPE,
        text=True,
    )
    with process, ExitStack() as stack:
        stack.callback(process.kill)
        url = re.search(r"http://\S+", process.stdout.readline())[0]
        for _ in range(60):
            stack.enter_context(socket.create_connection(("127.0.0.1", urlsplit(url).port)))
        assert requests.get(f"{url}login/", timeout=15).status_code == 200
