import shutil

# The headless shell takes half the processor time of a whole browser.
NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
# Without these, Chromium calls out to its maker's servers.
FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
    "--disable-gpu",
]


def launch_options():
    """For the Chromium on PATH. `executable_path` is None if there is none."""
    return {"executable_path": next(filter(None, map(shutil.which, NAMES)), None), "args": FLAGS}
