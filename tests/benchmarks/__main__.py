import os
import sys

import django

from tests.benchmarks import kubernetes, scale
from tests.support.chromium import launch_options

PARTS = {
    "kubernetes": kubernetes.run,
    "pages": scale.run_pages,
    "growth": scale.run_growth,
    "crowd": scale.run_crowd,
    "shapes": scale.run_shapes,
}

if __name__ == "__main__":
    asked = sys.argv[1:] or list(PARTS)
    if not set(asked) <= set(PARTS):
        sys.exit(f"The parts are: {', '.join(PARTS)}.")
    if "kubernetes" in asked and not os.environ.get("TEAMSUI_REFERENCE_DIR"):
        sys.exit(
            "The kubernetes part needs TEAMSUI_REFERENCE_DIR. Set it, or name the other parts."
        )
    if "kubernetes" in asked and not launch_options()["executable_path"]:
        sys.exit("The kubernetes part needs Chromium on PATH. Install it, or name the other parts.")
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    sys.stdout.reconfigure(line_buffering=True)
    for name in asked:
        print(f"\n== {name}")
        PARTS[name]()
