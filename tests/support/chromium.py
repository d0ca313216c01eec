CHROMIUM_NAMES = ("chromium", "chromium-browser", "google-chrome")
# Left on, these make Chromium call out to its maker's servers.
CHROMIUM_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
