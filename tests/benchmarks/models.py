"""Prepared models against the released version, which takes turns with this one in another process.

    python tests/benchmarks/models.py [--released FOLDER] [--every N] [--rounds N]

Without FOLDER, commit d849afc is taken from git history and built in a scratch folder.
"""

import argparse
import gc
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import sympy

from rfm_algebra import Element, Field, Group, SpinStructure, catalogue, invariant_metric, spin_structures
from rfm_numeric import CasimirModel, set_threads

RELEASED = "d849afc"
ROOT = Path(__file__).parents[2]
# For how many points each is done, and how many times as fast as the released version it should be.
JOBS = {"batch": (1000, 1), "hessians": (200, 1), "singles": (1000, 1), "first": (1, 1)}
LINE_JOBS = ("gradient", "hessian")


def forget():
    """Empty the caches of exact work, so that each job pays for all its preparation."""
    for name, module in list(sys.modules.items()):
        for thing in vars(module).values() if name.startswith("rfm_") else ():
            getattr(thing, "cache_clear", int)()


def run_job(job, case):
    """Seconds for a new model to do the job, and the last result. Only "first" includes making the model."""
    forget()
    group = Group([Element(*generator) for generator in case["generators"]], dimension=7)
    spin, points = SpinStructure(group, case["h"], case["lifts"]), np.array(case["points"])
    start = time.process_time()
    model = CasimirModel(11, group, "m-theory", spin)
    start = start if job == "first" else time.process_time()
    if job in ("batch", "hessians"):
        results = model.potential(points) if job == "batch" else model.hessian(points)
    else:
        results = [model.potential(point) for point in points]
    return time.process_time() - start, np.ravel(results[-1]).tolist()


def run_line_job(job, case):
    """Seconds for the job at each point alone and at all together, and the last result."""
    group = Group([Element(*generator) for generator in case["generators"]], dimension=case["k"])
    model = CasimirModel(case["k"] + 4, group, [Field("vector", wilson_line=line_of(group))], None)
    method, points, clock = getattr(model, job), np.array(case["points"]), []
    for point in points[:20]:  # the released version changes its route at the 17th call
        method(point)
    for x in (*points, points):
        start, result = time.process_time(), method(x)
        clock.append(time.process_time() - start)
    return clock, np.ravel(result[-1]).tolist()


def line_of(group):
    fixed = sum((g.rotation for g in group), sympy.zeros(group.dimension)).rowspace()[0] / len(group)
    return list(sympy.Symbol("a") * fixed)


def start_worker(stack, package_folder):
    environment = os.environ | ({"PYTHONPATH": str(package_folder)} if package_folder else {})
    command, pipe = [sys.executable, __file__, "--serve"], subprocess.PIPE
    process = stack.enter_context(
        subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, text=True)
    )

    def ask(job, case):
        print(json.dumps([job, case], default=str), file=process.stdin, flush=True)
        return json.loads(process.stdout.readline())

    return ask


def install_released(folder):
    archive, site = folder / "released.tar.gz", folder / "site"
    subprocess.run(["git", "archive", "-o", archive, "--prefix=released/", RELEASED], cwd=ROOT, check=True)
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, archive], check=True
    )
    return site


def draw_points(group, random):
    """1000 points at which lengths are within about 10% of those of a random invariant metric."""
    general, k = invariant_metric(group), group.dimension
    rotations = np.array([g.rotation.tolist() for g in group], dtype=float)
    centre = np.eye(k) + 0.3 * random.uniform(-1, 1, (k, k))
    frames = (np.eye(k) + 0.05 * random.uniform(-1, 1, (1000, 1, k, k))) @ centre @ rotations
    metrics = (frames.swapaxes(-1, -2) @ frames).mean(axis=1).reshape(-1, k * k)
    return metrics[:, [list(general.matrix).index(modulus) for modulus in general.moduli]]


def generators_of(group):
    return [[g.rotation.tolist(), list(g.shift)] for g in group.generators]


def draw_case(group, seed):
    """With a random spin structure that has no parallel spinors, if there is one."""
    random = np.random.default_rng(seed)
    if not (structures := [spin for spin in spin_structures(group) if not spin.parallel_spinors]):
        return None
    spin = structures[random.integers(len(structures))]
    return {
        "generators": generators_of(group),
        "h": list(spin.h),
        "lifts": list(spin.lifts),
        "points": draw_points(group, random).tolist(),
    }


def compare(workers, job, case, rounds):
    """The least seconds a point for each version."""
    size, times = JOBS[job][0], np.empty((rounds, 2))
    for row in times:
        results = []
        for version, ask in enumerate(workers):
            seconds, result = ask(job, case | {"points": case["points"][:size][::-1]})
            row[version] = seconds / size
            results.append(np.array(result))
        assert np.abs(results[1] - results[0]).max() <= 1e-9 * np.abs(results[0]).max(), (job, results)
    return times.min(axis=0)


def report(title, rows, aims):
    print(f"\n{title}\n| Work | Released, µs a point | Now | Gain: median | Least | Most | Aim | Below it |")
    for job, aim in zip(JOBS, aims, strict=True):
        times = np.array([row[job] for row in rows])
        gains, (old, new) = times[:, 0] / times[:, 1], 1e6 * np.median(times, axis=0)
        spread = f"{np.median(gains):.1f} | {gains.min():.1f} | {gains.max():.1f}"
        print(f"| {job} | {old:.0f} | {new:.1f} | {spread} | {aim} | {(gains < aim).sum()} of {len(gains)} |")


def derivatives_along_a_line(workers, rounds):
    """The mean of a batch holds the few points at which an entry cancels and is summed again."""
    print("\nA vector with a Wilson line, µs a point, released / now")
    print("| Manifold | Work | Alone: median | In a batch: mean | Points above three times the median |")
    groups = {f"T^{k}": Group([], dimension=k) for k in (2, 3)}
    for name in (*groups, "G2", "G4", "cyc7.8.19", "cyc7.8.22", "cyc7.6.24"):
        group, random = groups[name] if name in groups else catalogue.get(name), np.random.default_rng(0)
        points = np.column_stack([random.uniform(0.03, 0.47, 100), draw_points(group, random)[:100]])
        case = {"generators": generators_of(group), "k": group.dimension, "points": points.tolist()}
        for job in LINE_JOBS:
            clocks, results = zip(*(ask(job, case) for _ in range(rounds) for ask in workers), strict=True)
            assert np.abs(np.subtract(*results[:2])).max() <= 1e-9 * np.abs(results[0]).max(), (job, results)
            times = 1e6 * np.reshape(clocks, (rounds, 2, -1)).min(axis=0)
            alone, batch = np.median(times[:, :-1], axis=1), times[:, -1] / len(points)
            pairs = " | ".join(f"{old:.0f} / {new:.0f}" for old, new in (alone, batch))
            print(f"| {name} | {job} | {pairs} | {(times[1, :-1] > 3 * alone[1]).sum()} of {len(points)} |")


def masses_and_lines():
    """The prepared route beside the kernel."""
    from rfm_numeric._casimir.model import prepared

    group = catalogue.get("cyc7.8.22")
    points = draw_points(group, np.random.default_rng(0))
    print("\nA vector on cyc7.8.22\n| With | Kernel, µs a point | Batch | Gain |")
    for name, options in {
        "neither": {},
        "a mass": {"mass": 2},
        "a line": {"wilson_line": line_of(group)},
    }.items():
        model, by_kernel = (CasimirModel(11, group, [Field("vector", **options)], None) for _ in range(2))
        prepared(by_kernel).terms.shells = None
        batch = np.column_stack([np.linspace(0.2, 0.3, 1000)] * ("wilson_line" in options) + [points])
        start = time.process_time()
        plain = [by_kernel.potential(point) for point in batch[:50]]
        middle = time.process_time()
        assert np.allclose(model.potential(batch)[:50], plain, rtol=1e-11, atol=0)
        old, new = 1e6 * (middle - start) / 50, 1e6 * (time.process_time() - middle) / 1000
        print(f"| {name} | {old:.0f} | {new:.1f} | {old / new:.1f} |")


def main(options):
    cyclic = catalogue.cyclic_manifolds(7, orientable=True)
    chosen = [entry for entry in cyclic if len(invariant_metric(entry).moduli) in (4, 6)][:: options.every]
    groups = {entry.name: entry for entry in chosen} | {"torus": Group([], dimension=7)}
    rows = {}
    with ExitStack() as stack:
        released = options.released or install_released(
            Path(stack.enter_context(tempfile.TemporaryDirectory()))
        )
        workers = [start_worker(stack, folder) for folder in (released, None)]
        for job in JOBS:  # the first calls import modules
            compare(workers, job, draw_case(catalogue.get("cyc7.8.20"), 0), 1)
        for seed, (name, group) in enumerate(groups.items()):
            if case := draw_case(group, seed):
                rows[name] = {job: compare(workers, job, case, options.rounds) for job in JOBS}
                gains = (
                    f"{job} {1e6 * old:6.0f} /{1e6 * new:7.1f} ={old / new:6.1f}"
                    for job, (old, new) in rows[name].items()
                )
                print(f"{name:11}", *gains, sep="   ")
        derivatives_along_a_line(workers, options.rounds)
    torus = rows.pop("torus")
    report(
        "M-theory on cyclic 7-manifolds with 4 or 6 moduli", rows.values(), [aim for _, aim in JOBS.values()]
    )
    report("M-theory on the torus with 28 moduli", [torus], [1] * len(JOBS))
    masses_and_lines()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--released", type=Path, help="a folder from which the released version imports")
    parser.add_argument("--every", type=int, default=1, help="take every Nth manifold")
    parser.add_argument("--rounds", type=int, default=3, help="take the least of so many times")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    set_threads(1)
    gc.disable()  # as timeit does
    warnings.simplefilter("ignore")  # a point may lie next to a zero of the potential
    for line in sys.stdin if arguments.serve else ():
        job, case = json.loads(line)
        print(json.dumps((run_line_job if job in LINE_JOBS else run_job)(job, case)), flush=True)
    if not arguments.serve:
        main(arguments)
