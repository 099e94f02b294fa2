"""The kernel beside EpsteinLib, the release and itself, as ratios from one run. Needs the extra `bench`."""

import argparse
import importlib
import resource
import statistics
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from epsteinlib import epstein_zeta
from kernel_races import RANDOM, SHAPES, cubic, generic, job, race, ratio, table, with_metrics
from models import install_released

from rfm_algebra import Group, PrecisionWarning, casimir_terms
from rfm_numeric import CasimirModel, ewald, set_threads
from rfm_numeric._kernel import compiled
from rfm_numeric._kernel.compiled import PreparedTerm, lattice_sum, potential
from rfm_numeric._sums.terms import TermSum

sys.path.insert(0, str(Path(__file__).parents[1]))
from manifolds import T6_Z8, T6_Z8_H, T7_Z8, T7_Z8_H, T7_Z8_METRIC, T7_Z8_MODULI

SECTIONS = ["ratios", "epsteinlib", "masses", "points", "shapes", "released"]
S, EPS = 5.5, 1e-13


def ours(c, h, metric):
    return ewald(c, h, S, metric, eps=EPS)


def against_epsteinlib():
    for k in range(1, 8):
        cells, gains = [], []
        for make in (cubic, generic):
            lattices = [make(k) for _ in range(300 if k < 5 else 50)]
            mine, few, expected = with_metrics(lattices), lattices[: {5: 10, 6: 1, 7: 1}.get(k, 300)], []
            theirs = job(
                lambda *case, found=expected: found.append(epstein_zeta(*case)),
                *[(2 * S, A, -A @ c, -np.linalg.solve(A.T, h)) for c, h, A in few],
            )
            if make is generic and k == 7:  # one call takes many seconds
                before, slow, after = job(ours, *mine)(), theirs(), job(ours, *mine)()
                gain, fast = 2 * slow / (before + after), (before + after) / 2
            else:
                gain, slow, fast = race(theirs, job(ours, *mine), 0.7)
            np.testing.assert_allclose(
                [ours(*case) for case in mine[: len(few)]], expected[: len(few)], rtol=1e-11
            )
            cells.append(f"{fast * 1e6:,.1f} / {slow * 1e6:,.0f}")
            gains.append(gain)
        yield k, *cells, *(f"{gain:,.1f}" for gain in (*gains, statistics.geometric_mean(gains)))


def released_ewald(folder):
    """The released function in this process: its package is imported while ours is set aside."""

    def take_out():
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.startswith("rfm_")}

    current = take_out()
    sys.path.insert(0, str(folder))
    package = importlib.import_module("rfm_numeric")
    package.set_threads(1)
    warnings.simplefilter("ignore", sys.modules["rfm_algebra"].PrecisionWarning)
    function = package.ewald
    sys.path.pop(0)
    take_out()
    sys.modules.update(current)
    return lambda c, h, metric: function(c, h, S, metric, eps=EPS)


def against_released(folder):
    old = released_ewald(folder)
    for k in range(1, 9):
        cases = (with_metrics(make(k) for _ in range(10)) for make in SHAPES.values())
        yield k, *(f"{ratio(job(old, *some), job(ours, *some), 0.15):.2f}" for some in cases)


def masses():
    """The kernel alone, at the dearest mass, with four large dimensions."""
    for k in range(1, 8):
        cells = []
        for make in SHAPES.values():
            ((c, h, metric),) = with_metrics([make(k)])
            massless, *massive = (
                job(
                    potential,
                    *[((PreparedTerm(k, k, np.eye(k), 1, c, h, k / 2 + 2, 0, 1, m),), k, metric, 1e-12)] * 3,
                )
                for m in (0, 1e-8, 0.1, 2, 6, 15, 40, 600)
            )
            times, slow, _ = max(tuple(race(heavy, massless, 0.015)) for heavy in massive)
            cells.append(f"{slow * 1e6:,.0f} ({times:.1f})")
        yield k, *cells


def per_point():
    size = 4096
    exp = job(np.exp, *[(RANDOM.uniform(-30, 0, size), np.empty(size))] * 300)
    for k in range(6, 10):
        cases = with_metrics([generic(k) for _ in range(10 - k)])
        points = statistics.mean(lattice_sum(k, c, h, S, metric, EPS, 0)[3] for c, h, metric in cases)
        results = []
        for variant in reversed(compiled.variants()):
            compiled.use_variant(variant)
            results.insert(0, race(job(ours, *cases), exp) / [points / size, points * 1e-9, size * 1e-9])
        times = [f"{result[1]:.1f}" for result in results]
        yield k, f"{points:,.0f}", *times, f"{results[0][2]:.1f}", f"{results[0][0]:.1f}"


def skewing(k):
    """A unimodular matrix with entries up to 1000, from random shears."""
    change = np.eye(k)
    while np.abs(change).max() < 800:
        i, j = RANDOM.choice(k, 2, replace=False)
        sheared = change[:, i] + RANDOM.choice([-1, 1]) * change[:, j]
        change[:, i] = (
            sheared
            if np.abs(sheared).max() <= 1000
            else change[:, i] - change[:, j] * np.sign(change[:, i] @ change[:, j])
        )
    return change


def skew_ratio(k):
    # Few bits in the metric keep the skewed one exact.
    plain = [
        (c, h, np.round(metric * 1024) / 1024) for c, h, metric in with_metrics(generic(k) for _ in range(10))
    ]
    skewed = [(c, h, (change := skewing(k)).T @ metric @ change) for c, h, metric in plain]
    return ratio(job(ours, *skewed), job(ours, *plain))


def stretch_ratio(k):
    """The worst over numbers of long circles and over length ratios, evenly spread lengths included."""
    model = CasimirModel(11, Group([], dimension=k), "m-theory", [0] * (k - 1) + [0.5])
    _, _, basis = generic(k)

    def on_torus(lengths, basis):
        metric = (basis * lengths).T @ (basis * lengths)
        return job(model.potential, *[(metric[np.triu_indices(k)],)] * 3)

    shapes = [
        [1] * short + [length] * (k - short)
        for short in range(1, k)
        for length in (2, 3, 5, 10, 30, 100, 1000)
    ]
    shapes += [np.geomspace(1, length, k) for length in (3, 10, 1000)]
    return max(
        ratio(on_torus(np.array(lengths), b), on_torus(1, b), 0.03)
        for lengths in shapes
        for b in (np.eye(k), basis)
    )


def speedup(*case):
    def with_threads(count):
        set_threads(count)
        ours(*case)
        set_threads(1)

    return ratio(job(with_threads, [1]), job(with_threads, [2]), 5)


def peak_growth(small, large):
    small()
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    large()
    return (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def batches():
    ten, twelve, fourteen = with_metrics([generic(10), generic(12), generic(14)])
    growth = peak_growth(lambda: ours(*ten), lambda: ours(*fourteen))
    yield "Peak memory that a sum with k = 14 adds to one with k = 10, in MB", growth
    _, h, metric = with_metrics([generic(6)])[0]
    shifts = RANDOM.random((20000, 6))
    large, small = job(ours, (shifts, h, metric)), job(ours, (shifts[:2000], h, metric))
    yield "Batch of 20,000 shifts / batch of 2,000, k = 6", ratio(large, small, 4)
    density, x = CasimirModel(10, T6_Z8, "type-iib", T6_Z8_H).energy_density, [1, 0, 1, 0, 1]
    grid, single = job(density, (x, shifts[:10000])), job(density, *[(x, z) for z in shifts[:300]])
    yield (
        "Density on T^6/Z8: a point of a grid of 10,000 / a single call",
        ratio(grid, single, 4) / 10000,
    )
    yield "One thread / two, on that batch", speedup(shifts, h, metric)
    yield "One thread / two, on one sum with k = 12", speedup(*twelve)


def bare_sums(x):
    """The kernel's arguments for the terms of T^7/Z8."""
    metric = np.array(T7_Z8_METRIC.subs(zip(T7_Z8_MODULI, x, strict=True)), dtype=float)
    for term in casimir_terms(11, T7_Z8, "m-theory", T7_Z8_H)._terms:
        basis, shift, phase = (np.array(part, float) for part in (term.basis, term.shift, term.phase))
        gram = basis @ metric @ basis.T / term.denominator**2
        yield len(basis), shift, phase, float(term.s), gram, 1e-12, 0


def models():
    quotient = CasimirModel(11, T7_Z8, "m-theory", T7_Z8_H, T7_Z8_METRIC, T7_Z8_MODULI)
    torus = CasimirModel(11, Group([], dimension=7), "m-theory", T7_Z8_H)
    saddle, entries = (
        np.array([9.05, -0.457, 0.0396, 0]),
        with_metrics([generic(7)])[0][2][np.triu_indices(7)],
    )
    sums = list(bare_sums(saddle))
    overhead = ratio(job(quotient.potential, *[(saddle,)] * 5), job(lattice_sum, *sums * 5)) / len(sums)
    yield "T^7/Z8: potential / its bare lattice sums", overhead
    for name, model, point in [
        ("T^7/Z8 at its saddle", quotient, saddle),
        ("T^7/Z8 at G = 1", quotient, np.array([1.0, 0, 0, 0])),
        ("T^7 with 28 moduli", torus, entries),
    ]:
        value, gradient, hessian = (
            job(f, *[(point,)] * 5) for f in (model.potential, model.gradient, model.hessian)
        )
        yield f"{name}: gradient / potential", ratio(gradient, value)
        yield f"{name}: Hessian / potential", ratio(hessian, value)


def main(sections, released):
    set_threads(1)
    warnings.simplefilter("ignore", PrecisionWarning)  # a few random sums nearly vanish
    if "ratios" in sections:
        rows = (row for source in (batches, models) for row in source())
        table(["Ratio", "Measured"], ((name, f"{value:.2f}") for name, value in rows))
    if "epsteinlib" in sections:
        times = [f"{name}: ours / EpsteinLib, µs" for name in ("Cubic", "Generic")]
        table(["k", *times, "Cubic gain", "Generic gain", "Geometric mean"], against_epsteinlib())
    if "masses" in sections:
        table(["k", *(f"{name}, µs (over massless)" for name in SHAPES)], masses())
    if "points" in sections:
        table(
            ["k", "Points", *(f"{v}, ns" for v in compiled.variants()), "numpy.exp, ns", "Ratio"], per_point()
        )
    if "shapes" in sections:
        table(
            ["k", "Skewed / reduced basis", "Worst stretched / round torus"],
            ((k, f"{skew_ratio(k):.2f}", f"{stretch_ratio(k):.1f}") for k in range(2, 8)),
        )
    if "released" in sections:
        with tempfile.TemporaryDirectory() as scratch:
            rows = against_released(released or install_released(Path(scratch)))
            table(["k", *(f"{name}: released / now" for name in SHAPES)], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=SECTIONS, help=f"any of {', '.join(SECTIONS)}")
    parser.add_argument("--released", type=Path, help="a built copy of the release; by default one is made")
    TermSum.shells = None  # the kernel alone: prepared models have a benchmark of their own
    main(**vars(parser.parse_args()))
