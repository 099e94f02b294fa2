"""The search for vacua: the census of stable ones, a search with many moduli, and the cost of axions.

usage: python tests/benchmarks/search.py stable FOLDER FILE.csv   against d849afc, built in FOLDER
       python tests/benchmarks/search.py recall FILE.csv MORE.csv   with ten times the starts; it resumes
       python tests/benchmarks/search.py torus FOLDER   search(3) on T^7, against d849afc
       python tests/benchmarks/search.py axions   a search with axions=True beside one without
       python tests/benchmarks/search.py verdict   the share of `is_stable` in the census with four moduli

`census.py confirm FILE.csv 10` checks the stable vacua with `dps`.
"""

import json
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from rfm_algebra import Group, catalogue
from rfm_numeric import CasimirModel, EffectivePotential, best_vacua, census, read_scan, set_threads
from rfm_numeric._vacua.search import solutions

COMMAND = (
    "census --dimension 7 --non-cyclic --betti b1=0 --spectrum m-theory --flux G7 --stable --processes 1"
)
SAMPLE = 60

# For each case, the seconds of its preparation and its search, and the energies found. Both commits run this.
SEARCHES = """
import json, sys, time, warnings
from rfm_algebra import Group, SpinStructure
from rfm_numeric import CasimirModel, EffectivePotential, set_threads
set_threads(1)
warnings.simplefilter("ignore")
results = []
for generators, h, lifts, starts, seed in json.load(sys.stdin):
    first, group = time.process_time(), Group(generators, dimension=7)
    model = CasimirModel(11, group, "m-theory", SpinStructure(group, h, lifts))
    V = EffectivePotential(model, quanta={"G7": [1]})
    start = time.process_time()
    energies = [point.energy for point in V.search(starts, seed=seed)]
    results.append([start - first, time.process_time() - start, energies])
print(json.dumps(results))
"""


def searches(cases, package):
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": os.path.abspath(package)}
        command, text = [sys.executable, "-c", SEARCHES], json.dumps(cases).encode()
        return json.loads(subprocess.check_output(command, input=text, cwd=folder, env=environment))


def run_census(path, *more):
    """Its processor time, with that of its worker."""
    before = os.times()
    subprocess.run([sys.executable, "-m", "rfm_numeric", *COMMAND.split(), "--out", path, *more], check=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def stable(released, path):
    if Path(path).exists():
        sys.exit(f"{path} exists, and a census that resumes cannot be timed")
    seconds, memory = run_census(path), resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    cases = [row for row in read_scan(path) if row["point"] < 2]
    sample = [
        (
            list(map(str, catalogue.get(row["name"]).generators)),
            *(list(map(str, row[x])) for x in ("h", "lifts")),
            16,
            0,
        )
        for row in random.Random(0).sample(cases, SAMPLE + 1)
    ]
    timed = searches(sample, released)[1:]  # the first one pays for imports
    (preparation, search), now = (sum(x[n] for x in timed) / SAMPLE for n in (0, 1)), seconds / len(cases)
    print(f"d849afc, a case: {1e3 * preparation:.0f} ms to prepare, {1e3 * search:.0f} ms to search")
    print(f"the census: {1e3 * now:.2f} ms a case, {seconds:.0f} s for {len(cases)}, at most {memory:.0f} MB")
    print(f"ratio {(preparation + search) / now:.0f}, or {search / now:.0f} to the search alone; target 50")


def recall(path, more):
    few = read_scan(path)
    run_census(more, "--starts", str(10 * few[0]["starts"]))
    many = read_scan(more)
    for rows in few, many, few + many:
        found = {(row["name"], row["h"], row["lifts"]) for row in rows if row["stable"]}
        print(
            f"{len(best_vacua(rows))} vacua, in {len(found)} cases on {len({x[0] for x in found})} manifolds"
        )


def torus(released):
    """Each search has a process of its own, as a user's first one has."""
    print("| Seed | d849afc: s | Points | Lowest V | Now: s | Points | Lowest V |\n" + "|---" * 7 + "|")
    totals, points = [0, 0], [0, 0]
    for seed in range(12):
        cells = [str(seed)]
        for n, package in enumerate((released, Path(__file__).parents[2])):
            ((_, seconds, energies),) = searches([([], ["1/2"] * 7, [], 3, seed)], package)
            totals[n] += seconds
            points[n] += len(energies)
            cells += [f"{seconds:.2f}", str(len(energies)), f"{energies[0]:.4g}"]
        print("|", " | ".join(cells), "|", flush=True)
    print(f"ratio {totals[0] / totals[1]:.1f}, for {points[1]} points against {points[0]}; the target is 3")


def axions():
    z8, z4 = ["-z2, z1, -z6, z3, z4, z5, z7+1/8; lift 1/2"], ["-z2, z1, z3+1/4, z4"]
    cases = [
        (11, z8, "m-theory", ["1/2"] * 6 + [0], {"G4": [0, 0, 0, 0, 1]}),
        (11, z8, "m-theory", ["1/2"] * 6 + [0], {"G4": [0, 0, 0, 0, 1], "G7": [3]}),
        (11, z8, "m-theory", ["1/2"] * 6 + [0], {"G7": [1]}),
        (10, z4, "type-iib", ["1/2"] * 4, {"H3": [1, 0], "F3": [0, 1]}),
        (10, z4, "type-iib", ["1/2"] * 4, {"H3": [1, 0], "F3": [2, 1]}),
        (10, z4, "type-iia", ["1/2"] * 4, {"H3": [1, 0], "F2": [1, 0], "F4": [1]}),
        (10, Group([], dimension=5), "type-iib", ["1/2"] * 5, {"H3": [1] + [0] * 9, "F3": [0] * 9 + [1]}),
        (11, Group([], dimension=7), "m-theory", ["1/2"] * 7, {"G4": [1] + [0] * 34}),
    ]
    set_threads(1)
    warnings.simplefilter("ignore", RuntimeWarning)
    print("| Theory | Quanta | Without: ms | Points | With: ms | Points | Ratio |\n" + "|---" * 7 + "|")
    for *arguments, quanta in cases:
        cells, times = [arguments[2], str(quanta)], []
        for free in False, True:
            V = EffectivePotential(CasimirModel(*arguments), quanta=quanta, axions=free)
            V.search(1)
            start = time.process_time()
            points = V.search(16)
            times.append(time.process_time() - start)
            cells += [f"{1e3 * times[-1]:.0f}", str(len(points))]
        print("|", " | ".join(cells), f"| {times[1] / times[0]:.2f} |", flush=True)


def verdict():
    """All that `WholeTheory` does counts as the verdict, though it also finds the sourced axions."""
    whole, spent = solutions.WholeTheory, []

    class Timed(whole):
        def __init__(self, *arguments):
            start = time.process_time()
            super().__init__(*arguments)
            self.preparation = time.process_time() - start

        def facts(self, *arguments):
            start = time.process_time()
            found = super().facts(*arguments)
            spent.append(time.process_time() - start + self.preparation)
            self.preparation = 0
            return found

    solutions.WholeTheory = Timed
    set_threads(1)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as here:
        start, manifolds = time.process_time(), catalogue.cyclic_manifolds(7, spin=True, moduli=4)
        census(manifolds, Path(folder, "four.csv"), spectrum="m-theory", flux="G4", client=here)
        rest = time.process_time() - start - sum(spent)
    print(f"{len(spent)} verdicts add {sum(spent):.2f} s to {rest:.1f} s")
    print(f"that is {sum(spent) / rest:.1%}; the limit is 20%")


if __name__ == "__main__":
    tasks = {task.__name__: task for task in (stable, recall, torus, axions, verdict)}
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    tasks[sys.argv[1]](*sys.argv[2:])
