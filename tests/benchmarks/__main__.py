import os
import sys
import tempfile

from tests.benchmarks import (
    baseline,
    browser,
    combinations,
    commands,
    details,
    extremes,
    first_visit,
    history,
    pages,
    refresh,
)
from tests.benchmarks.rig import timed
from tests.support.chromium import launch_options
from tests.support.reference import find_reference

# Those that time nothing come first, beside the baseline. `kubernetes` waits for it to end.
PARTS = {
    "large": first_visit.run_large,
    "details": details.run,
    "commands": commands.run,
    "refresh": refresh.run,
    "crowd": extremes.run_crowd,
    "kubernetes": first_visit.run_kubernetes,
    "browser": browser.run,
    "pages": pages.run,
    "history": history.run,
    "shapes": extremes.run_shapes,
}
ON_KUBERNETES = {"details", "commands", "refresh", "kubernetes", "browser"}
FILTERS = (*combinations.VIEWERS, *combinations.HOSTS, *combinations.ROLES)


def main(words):
    if not set(words) <= {*PARTS, *FILTERS}:
        sys.exit(
            f"The parts are: {', '.join(PARTS)}.\n"
            f"To measure fewer combinations, add any of: {', '.join(FILTERS)}."
        )
    asked = [name for name in PARTS if name in words] or list(PARTS)
    if ON_KUBERNETES.intersection(asked) and not find_reference("orgs/kubernetes.json"):
        print("With no reference folder, a generated organization stands in for kubernetes.")
    if "browser" in asked and not launch_options()["executable_path"]:
        sys.exit("The browser part needs Chromium on PATH. Install it, or name the other parts.")
    sys.stdout.reconfigure(line_buffering=True)
    if "kubernetes" in asked:
        baseline.started()
    for name in asked:
        print(f"\n== {name}: {PARTS[name].__doc__}")
        seconds, _ = timed(PARTS[name], combinations.matching(words))
        print(f"({name} took {seconds:.0f} s)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as bytecode:
        # Many processes are started. Where bytecode is not kept, each would compile Django.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = bytecode
        main(sys.argv[1:])
