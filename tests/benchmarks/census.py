"""The census of M-theory with G4: its speed, its recall, and a check of its best vacua, or those of G7.

usage: python tests/benchmarks/census.py speed FOLDER   against search(6) of 1f5919a, built in FOLDER
       python tests/benchmarks/census.py recall [NAME ...]   with ten times the starts
       python tests/benchmarks/census.py confirm FILE.csv [COUNT]   by finite differences of 25-digit sums
"""

import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from itertools import combinations_with_replacement
from pathlib import Path

import mpmath
import numpy as np
import scipy.linalg
import sympy

from rfm_algebra import SpinStructure, catalogue, quantised_forms
from rfm_numeric import CasimirModel, best_vacua, census, read_scan

COMMAND = "census --dimension 7 --spectrum m-theory --flux G4 --moduli 4 --fluxes 12 --processes 1 --out"
SAMPLE = 40
QUANTUM = (4 * math.pi) ** (1 / 3)  # the period of G4, for kappa = 1

# That commit has neither the cyclic manifolds nor quanta. Only its searches are timed, on one thread.
OLD_SEARCH = """
import json, sys, time, warnings
from rfm_algebra import Group, SpinStructure
from rfm_numeric import CasimirModel, EffectivePotential, set_threads
set_threads(1)
warnings.simplefilter("ignore")
seconds = 0
for generators, h, lifts, flux in json.load(sys.stdin):
    group = Group(generators)
    model = CasimirModel(11, group, "m-theory", SpinStructure(group, h, lifts))
    V = EffectivePotential(model, [{tuple(indices): size for indices, size in flux}])
    start = time.process_time()
    V.search(6)
    seconds += time.process_time() - start
print(seconds)
"""


def flux_of(row):
    ((name, quanta),) = row["quanta"].items()
    forms = quantised_forms(catalogue.get(row["name"]), int(name[1]))
    return sum(n * form for n, form in zip(quanta, forms, strict=True))


def speed(released):
    with tempfile.TemporaryDirectory() as folder:
        path, before, start = Path(folder, "census.csv"), os.times(), time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "rfm_numeric", *COMMAND.split(), path], check=True, capture_output=True
        )
        wall, after = time.perf_counter() - start, os.times()
        cases = [row for row in read_scan(path) if row["point"] < 2]
        sample = [
            (
                [str(g) for g in catalogue.get(row["name"]).generators],
                *([str(x) for x in row[key]] for key in ("h", "lifts")),
                [(key, QUANTUM * int(n)) for key, n in flux_of(row).components.items()],
            )
            for row in random.Random(0).sample(cases, SAMPLE)
        ]
        old = subprocess.check_output(
            [sys.executable, "-c", OLD_SEARCH],
            input=json.dumps(sample).encode(),
            cwd=folder,
            env=os.environ | {"PYTHONPATH": os.path.abspath(released)},
        )
    cpu, each = sum(after[2:4]) - sum(before[2:4]), float(old) / SAMPLE
    print("| | Cases | Seconds | ms a case | Ratio | Target |\n|---|---|---|---|---|---|")
    print(f"| `search(6)` of commit 1f5919a, a sample | {SAMPLE} | {float(old):.1f} | {1e3 * each:.0f} | | |")
    for name, seconds in (("processor time", cpu), ("by the clock", wall)):
        now = seconds / len(cases)
        cells = f"{len(cases)} | {seconds:.1f} | {1e3 * now:.1f} | {each / now:.1f}"
        print(f"| `rfm census`, {name} | {cells} | at least 15 |")


def recall(*names):
    manifolds = names or catalogue.cyclic_manifolds(7, spin=True, moduli=4)
    with tempfile.TemporaryDirectory() as folder:
        options = {"spectrum": "m-theory", "flux": "G4", "processes": 1}
        few = census(manifolds, Path(folder, "few.csv"), **options)
        starts = few[0]["starts"]
        many = census(manifolds, Path(folder, "many.csv"), starts=10 * starts, **options)
    found, more, both = (len(best_vacua(rows)) for rows in (few, many, few + many))
    print(f"{len(manifolds)} manifolds, {sum(row['point'] < 2 for row in few)} cases")
    print(f"distinct points: {found} with {starts} starts, {more} with {10 * starts} ({both - found} new)")
    for rows in (few, many):
        print("longest geodesics:", *(f"{row['shortest_geodesic']:.4f}" for row in best_vacua(rows, 5)))


def precise_potential(row):
    """V as a function of the moduli, from the mpmath sums and exact norms, which the search does not use."""
    manifold = catalogue.get(row["name"])
    model = CasimirModel(11, manifold, "m-theory", SpinStructure(manifold, row["h"], row["lifts"]))
    d, flux = 11 - manifold.dimension, flux_of(row)

    def potential(x):
        G = model.metric.subs(dict(zip(model.moduli, x, strict=True)))
        volume = mpmath.sqrt(mpmath.mpmathify(G.det())) / len(manifold)
        period = (4 * mpmath.pi) ** (mpmath.mpf(flux.degree - 1) / 9)
        energy = volume * mpmath.mpmathify(flux.norm_squared(G)) * period**2 / 4
        return (model.potential(list(x), dps=25) + energy) / volume ** (mpmath.mpf(d) / (d - 2))

    return model, potential


def differences(row):
    """V, |grad V| / |V| and m^2 / H^2, with the moduli-space metric K written out."""
    model, potential = precise_potential(row)
    x = np.array([sympy.Rational(f"{value:.13g}") for value in row["moduli"].values()])
    G, d = np.array(model.metric.subs(dict(zip(model.moduli, x, strict=True))), float), 11 - row["dimension"]
    changes = np.linalg.solve(G, np.array([model.metric.diff(c).tolist() for c in model.moduli], float))
    traces = np.einsum("aii->a", changes)
    K = (np.einsum("aij,bji->ab", changes, changes) + np.outer(traces, traces) / (d - 2)) / 4
    sizes = [sympy.Rational(f"{1e-7 / math.sqrt(entry):.1g}") for entry in K.diagonal()]
    steps, V = np.diag(sizes), potential(x)
    gradient, second = np.zeros(len(x)), np.zeros(K.shape)
    bends = {}
    for i, j in combinations_with_replacement(range(len(x)), 2):
        step = steps[i] if i == j else steps[i] + steps[j]
        up, down = potential(x + step), potential(x - step)
        bends[i, j] = (up + down - 2 * V) / abs(V)
        if i == j:
            gradient[i] = (up - down) / (2 * abs(V)) / float(sizes[i])
    for (i, j), bend in bends.items():
        mixed = bend if i == j else (bend - bends[i, i] - bends[j, j]) / 2
        second[i, j] = second[j, i] = mixed / float(sizes[i] * sizes[j])
    masses = scipy.linalg.eigh(second, K, eigvals_only=True) * (d - 1) * (d - 2) / 2
    return float(V), math.sqrt(gradient @ np.linalg.solve(K, gradient)), masses


def confirm(path, count="3"):
    mpmath.mp.dps = 30
    print("| Manifold | V | Its relative change | Slope | Largest change of m^2/H^2 |\n|---|---|---|---|---|")
    for row in best_vacua(read_scan(path), int(count)):
        V, slope, masses = differences(row)
        change = np.abs(masses - row["masses_squared_over_hubble_squared"]).max()
        print(
            f"| {row['name']} | {V:.10e} | {abs(V / row['energy'] - 1):.0e} | {slope:.0e} | {change:.0e} |",
            flush=True,
        )


if __name__ == "__main__":
    tasks = {"speed": speed, "recall": recall, "confirm": confirm}
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    tasks[sys.argv[1]](*sys.argv[2:])
