"""The de Sitter saddle of M-theory on T^7/Z8: one solve, a search, and batches on one and on all cores.

The solves start 5% away in each modulus and include the whole result.

usage: python tests/benchmarks/vacuum.py
       python tests/benchmarks/vacuum.py single FOLDER   V at one point, against 1f5919a built in FOLDER
"""

import itertools
import json
import os
import subprocess
import sys
import timeit
from functools import partial
from pathlib import Path

import numpy as np

from rfm_numeric import CasimirModel, EffectivePotential, set_threads

sys.path.insert(0, str(Path(__file__).parents[1]))
from manifolds import T7_Z8, T7_Z8_H, T7_Z8_METRIC, T7_Z8_MODULI

SADDLE = np.array([9.047857, -0.4570047, 0.0396053, 0])
FLUX = {(0, 1, 2, 4): 1, (0, 1, 3, 5): 1}


def milliseconds(call, repeat=3):
    return 1000 * min(timeit.repeat(call, number=1, repeat=repeat))


def main():
    V = EffectivePotential(CasimirModel(11, T7_Z8, "m-theory", T7_Z8_H, T7_Z8_METRIC, T7_Z8_MODULI), [FLUX])
    general = EffectivePotential(CasimirModel(11, T7_Z8, "m-theory", T7_Z8_H), [FLUX])
    starts = [
        SADDLE * [*factors, 0] + [0, 0, 0, 0.05] for factors in itertools.product([0.95, 1.05], repeat=3)
    ]
    batch = SADDLE + np.random.default_rng(0).normal(0, 0.1, (5000, 4))
    cores = os.cpu_count()
    set_threads(1)
    rows = {
        "`potential` at one point": milliseconds(partial(V.potential, SADDLE), 30),
        "`critical_point`, slowest of 8 starts": max(
            milliseconds(partial(V.critical_point, x)) for x in starts
        ),
        "`search(50)` in R, u, w, zeta": milliseconds(V.search, 1),
        "`search(50)` in the entries of G": milliseconds(general.search, 2),
    }
    for method, threads in itertools.product((V.potential, V.masses_squared), (1, cores)):
        set_threads(threads)
        rows[f"`{method.__name__}` at 5000 points, {threads} thread(s)"] = milliseconds(
            partial(method, batch), 2
        )
    print("| Call | ms |\n|---|---|")
    for label, spent in rows.items():
        print(f"| {label} | {spent:.3g} |")


# For each line that it reads, it prints the microseconds of one call on each model.
SINGLE_POINTS = """
import json, sys, time
import sympy
from rfm_algebra import Group
from rfm_numeric import CasimirModel, EffectivePotential, set_threads
set_threads(1)
R, scalar = sympy.Symbol("R"), {"Bosons": [{"Type": "Scalar"}]}
circle, torus, turn = Group([], dimension=1), Group([], dimension=2), Group(["-z2, z1, z3+1/4"])
cases = {
    "a circle with flux": (CasimirModel(5, circle, scalar, None), [{(0,): 0.01}], [], [100.0]),
    "with an extra term": (CasimirModel(5, circle, scalar, None, [[R**2]]), [{(0,): 0.01}], [R / 100], [9.0]),
    "T^2 with flux": (CasimirModel(6, torus, scalar, None), [{(0, 1): 0.01}], [], [1.0, 0.2, 1.3]),
    "M-theory on T^3/Z4": (CasimirModel(11, turn, "m-theory", [0, 0, "1/2"]), [], [], [1.1, 2.0]),
}
calls = {name: (EffectivePotential(*x[:2], extra_terms=x[2]).potential, x[3]) for name, x in cases.items()}
for _ in sys.stdin:
    found = {}
    for name, (call, x) in calls.items():
        start = time.process_time()
        for _ in range(50):
            call(x)
        found[name] = (time.process_time() - start) / 50 * 1e6
    print(json.dumps(found), flush=True)
"""


def single(released):
    """The two versions take turns, so that both see the same machine."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    versions = [
        subprocess.Popen(
            [sys.executable, "-c", SINGLE_POINTS], cwd=folder, env=os.environ | {"PYTHONPATH": "."}, **pipes
        )
        for folder in (released, Path(__file__).parents[2])
    ]

    def timed(version):
        version.stdin.write("\n")
        return json.loads(version.stdout.readline())

    rounds = [[timed(version) for version in versions] for _ in range(20)]
    for version in versions:
        version.communicate()
    print("| Model | 1f5919a, microseconds | Now |\n|---|---|---|")
    for name in rounds[0][0]:
        old, new = np.median([[found[name] for found in pair] for pair in rounds], axis=0)
        print(f"| {name} | {old:.0f} | {new:.0f} |")


if __name__ == "__main__":
    command, *arguments = sys.argv[1:] or ["main"]
    {"main": main, "single": single}[command](*arguments)
