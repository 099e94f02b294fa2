"""Counting the cases of a type IIB census, beside a release.

usage: python tests/benchmarks/census_count.py FOLDER   with d849afc built in FOLDER
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

COMMAND = "census --dimension 7 --spectrum type-iib --flux H3 --flux F3 --moduli 4 --count"


def count(folder, cache):
    """The processor time of the whole command, and the cases that it counts. As after an install, the
    modules have been compiled, here by a first, small run."""
    environment = os.environ | {"PYTHONPATH": str(folder), "PYTHONPYCACHEPREFIX": cache}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-m", "rfm_numeric", *COMMAND.split()]
    for flags in ["--holonomy-order", "8", "--fluxes", "1"], []:
        before = sum(os.times()[2:4])
        output = subprocess.check_output(command + flags, cwd=folder, env=environment, text=True)
    return sum(os.times()[2:4]) - before, output.partition(";")[0]


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as cache:
        old, new = (count(Path(x).resolve(), cache) for x in (sys.argv[1], Path(__file__).parents[2]))
    print(f"release: {old[0]:.2f} s, {old[1]}\nnow:     {new[0]:.2f} s, {new[1]}")
    print(f"{old[0] / new[0]:.1f} times as fast")
    sys.exit(old[1] != new[1])
