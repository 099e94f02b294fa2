"""The processor time of a wheel against that of commit d849afc, and of the README's installs.

    python tests/benchmarks/install.py [wheels | readme]

Both work on copies in a scratch folder, with pip's isolated builds, and need pip's package index. `readme`
also checks that an install compiles again after an edit or a change of flags, and only then.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RELEASED = "d849afc"
ROOT = Path(__file__).parents[2]


def timed(command, folder, **variables):
    """Seconds of processor time and on the clock."""
    uncached = {"CCACHE_DISABLE": "1", "UV_NO_CACHE": "1", "PIP_QUIET": "1", "PYTHONPATH": ""}
    environment = os.environ | uncached | variables
    before, start = os.times(), time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True)
    after = os.times()
    processor = after.children_user + after.children_system - before.children_user - before.children_system
    return processor, time.perf_counter() - start


def working_copy(folder):
    command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(command, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    return folder


def wheels(scratch):
    subprocess.run(["git", "archive", "-o", scratch / "released.tar", RELEASED], cwd=ROOT, check=True)
    shutil.unpack_archive(scratch / "released.tar", scratch / "released")
    command = [sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", "dist", "."]
    old, new = (timed(command, folder) for folder in (scratch / "released", working_copy(scratch / "now")))
    print("| Wheel | Processor, s | Clock, s |\n|---|---|---|")
    print(f"| {RELEASED} | {old[0]:.0f} | {old[1]:.0f} |\n| Now | {new[0]:.0f} | {new[1]:.0f} |")
    print(f"\nThe processor time is {new[0] / old[0]:.2f} of the release's, and should be at most 0.5.\n")


def readme(scratch):
    tree = working_copy(scratch / "clone")
    subprocess.run([sys.executable, "-m", "venv", ".venv"], cwd=tree, check=True)
    text = (tree / "README.md").read_text("utf-8")
    first, *others = re.findall(r"(\.venv/bin/pip install [^`\n]*) &&", text)

    def modules():
        return {path.parent.name: path.stat().st_mtime_ns for path in tree.glob("build/modules/*/*")}

    def install(name, command, **variables):
        before = modules()
        processor, clock = timed(["sh", "-c", command], tree, **variables)
        compiled = {module for module, _ in modules().items() - before.items()}
        print(f"| {name} | {processor:.0f} | {clock:.0f} | {len(compiled)} |", flush=True)
        return compiled

    print("| Install | Processor, s | Clock, s | Modules compiled |\n|---|---|---|---|")
    everything = install(first, first)
    assert everything
    for command in others:
        assert not install(f"{command}, with the packages that it adds", command)
    assert not install("The first again, which adds none", first)
    with (tree / "rfm_numeric/_digits/walk/outer_coordinates.pxi").open("a") as file:
        file.write("# edited\n")
    assert install("After an edit to an included file", others[0]) == {"rfm_numeric._digits.walk.theta"}
    with (tree / "rfm_numeric/_kernel/loops/lanes.h").open("a") as file:
        file.write("/* edited */\n")
    assert install("After an edit to a header", first) == everything
    assert install("With other flags", first, CFLAGS="-DRFM_ONE_LANE") == everything


if __name__ == "__main__":
    parts = {"wheels": wheels, "readme": readme}
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))
