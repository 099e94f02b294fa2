"""The kernel beside EpsteinLib and beside itself, as ratios from one run. Needs the extra `bench`."""

import resource
import statistics
import sys
import time
from pathlib import Path

import numpy as np
from epsteinlib import epstein_zeta

from rfm_algebra import Group, casimir_terms
from rfm_numeric import CasimirModel, ewald, set_threads
from rfm_numeric._kernel import dispatch
from rfm_numeric._kernel.sums import lattice_sum

sys.path.insert(0, str(Path(__file__).parents[1]))
from manifolds import T6_Z8, T6_Z8_H, T7_Z8, T7_Z8_H, T7_Z8_METRIC, T7_Z8_MODULI

S, EPS = 5.5, 1e-13
RANDOM = np.random.default_rng(0)


def seconds(function, cases=((),), budget=0.4):
    """The mean time of a call over the cases, in the best of as many rounds as the budget allows."""
    function(*cases[0])
    best, deadline = np.inf, time.perf_counter() + budget
    while True:
        start = time.perf_counter()
        for case in cases:
            function(*case)
        best = min(best, time.perf_counter() - start)
        if time.perf_counter() > deadline:
            return best / len(cases)


def table(header, rows):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def cubic(k):
    return np.zeros(k), np.zeros(k), RANDOM.uniform(0.8, 1.25) * np.eye(k)


def generic(k):
    return RANDOM.random(k), RANDOM.random(k), np.eye(k) + 0.15 * RANDOM.uniform(-1, 1, (k, k))


def ours(c, h, metric):
    return ewald(c, h, S, metric, eps=EPS)


def with_metrics(lattices):
    return [(c, h, basis.T @ basis) for c, h, basis in lattices]


def against_epsteinlib():
    for k, target in enumerate([2, 4, 15, 60, 200, 600, 2000], 1):
        cells, ratios = [], []
        for make in (cubic, generic):
            lattices = [make(k) for _ in range([300, 300, 200, 60, 20, 6, 2][k - 1])]
            mine = with_metrics(lattices)
            theirs = [(2 * S, A, -A @ c, -np.linalg.solve(A.T, h)) for c, h, A in lattices]
            expected = []
            slow = seconds(lambda *case, found=expected: found.append(epstein_zeta(*case)), theirs)
            np.testing.assert_allclose([ours(*case) for case in mine], expected[-len(mine) :], rtol=1e-11)
            fast = seconds(ours, mine)
            cells.append(f"{fast * 1e6:,.1f} / {slow * 1e6:,.0f}")
            ratios.append(slow / fast)
        yield k, *cells, f"{statistics.geometric_mean(ratios):,.1f}", target


def per_point():
    exponents = RANDOM.uniform(-30, 0, 2048)
    exp = seconds(np.exp, [(exponents, np.empty(2048))] * 100) / 2048
    for k in range(6, 10):
        cases = with_metrics([generic(k) for _ in range(4)])
        points = statistics.mean(lattice_sum(k, c, h, S, metric, EPS, 0)[3] for c, h, metric in cases)
        costs = []
        for variant in reversed(dispatch.variants()):
            dispatch.use_variant(variant)
            costs.insert(0, seconds(ours, cases) / points)
        yield (
            k,
            f"{points:,.0f}",
            *(f"{cost * 1e9:.1f}" for cost in costs),
            f"{exp * 1e9:.2f}",
            f"{costs[0] / exp:.1f}",
        )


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
    return seconds(ours, skewed) / seconds(ours, plain)


def stretch_ratio(k):
    """The worst over numbers of long circles and over length ratios, evenly spread lengths included."""
    model = CasimirModel(11, Group([], dimension=k), "m-theory", [0] * (k - 1) + [0.5])
    _, _, basis = generic(k)

    def cost(lengths, basis):
        metric = (basis * lengths).T @ (basis * lengths)
        return seconds(model.potential, [(metric[np.triu_indices(k)],)], 0.03)

    shapes = [
        [1] * short + [ratio] * (k - short) for short in range(1, k) for ratio in (2, 3, 5, 10, 30, 100, 1000)
    ]
    shapes += [np.geomspace(1, ratio, k) for ratio in (3, 10, 1000)]
    return max(cost(np.array(lengths), b) for lengths in shapes for b in (np.eye(k), basis)) / cost(
        1, np.eye(k)
    )


def speedup(work):
    times = []
    for count in (2, 1):
        set_threads(count)
        times.append(seconds(work, budget=2))
    return times[1] / times[0]


def peak_growth(small, large):
    small()
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    large()
    return (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def batches():
    ten, fourteen = with_metrics([generic(10), generic(14)])
    yield (
        "Peak memory added by a sum with k = 14 after one with k = 10, in MB",
        "none",
        peak_growth(lambda: ours(*ten), lambda: ours(*fourteen)),
    )
    _, h, metric = with_metrics([generic(6)])[0]
    shifts = RANDOM.random((20000, 6))
    yield (
        "Batch of 20,000 shifts / batch of 2,000, k = 6",
        "10",
        seconds(ours, [(shifts, h, metric)]) / seconds(ours, [(shifts[:2000], h, metric)]),
    )
    model, x = CasimirModel(10, T6_Z8, "type-iib", T6_Z8_H), [1, 0, 1, 0, 1]
    grid = seconds(model.energy_density, [(x, shifts[:10000])]) / 10000
    yield (
        "Density on T^6/Z8: a point of a 10,000-point grid / a single call",
        "≤ 0.33",
        grid / seconds(model.energy_density, [(x, z) for z in shifts[:100]]),
    )
    yield "Two threads on a batch: speed-up", "≥ 1.7", speedup(lambda: ours(shifts, h, metric))
    twelve = with_metrics([generic(12)])[0]
    yield "Two threads on one sum with k = 12: speed-up", "≥ 1.7", speedup(lambda: ours(*twelve))


def models():
    orbit = CasimirModel(11, T7_Z8, "m-theory", T7_Z8_H, T7_Z8_METRIC, T7_Z8_MODULI)
    x = np.array([1.1, -0.457, 0.0396, 0.1])
    metric = np.array(T7_Z8_METRIC.subs(zip(T7_Z8_MODULI, x, strict=True)), dtype=float)
    sums = []
    for term in casimir_terms(11, T7_Z8, "m-theory", T7_Z8_H)._terms:
        basis = np.array(term.basis) / term.denominator
        sums.append(
            (
                len(basis),
                np.array(term.shift, float),
                np.array(term.phase, float),
                float(term.s),
                basis @ metric @ basis.T,
                1e-12,
                0,
            )
        )
    yield (
        "T^7/Z8: potential / its bare kernel sums",
        "≤ 1.3",
        seconds(orbit.potential, [(x,)]) / (len(sums) * seconds(lattice_sum, sums)),
    )
    torus = CasimirModel(11, Group([], dimension=7), "m-theory", T7_Z8_H)
    for name, model, point in (
        ("T^7/Z8", orbit, x),
        ("T^7", torus, with_metrics([generic(7)])[0][2][np.triu_indices(7)]),
    ):
        potential = seconds(model.potential, [(point,)])
        yield f"{name}: gradient / potential", "≤ 4", seconds(model.gradient, [(point,)]) / potential
        yield f"{name}: Hessian / potential", "≤ 30", seconds(model.hessian, [(point,)]) / potential


def main(sections):
    set_threads(1)
    if "ratios" in sections:
        rows = (row for source in (batches, models) for row in source())
        table(["Ratio", "Measured", "Aim"], ((name, f"{value:.2f}", aim) for name, aim, value in rows))
    if "epsteinlib" in sections:
        table(
            ["k", "Cubic: ours / EpsteinLib, µs", "Generic: ours / EpsteinLib, µs", "Times as fast", "Aim"],
            against_epsteinlib(),
        )
    if "points" in sections:
        table(
            ["k", "Points", *(f"{v}, ns" for v in dispatch.variants()), "numpy.exp, ns", "Ratio (aim ≤ 5)"],
            per_point(),
        )
    if "shapes" in sections:
        table(
            ["k", "Skewed / reduced basis (aim ≤ 2)", "Worst stretched / cubic torus (aim ≤ 20)"],
            ((k, f"{skew_ratio(k):.2f}", f"{stretch_ratio(k):.1f}") for k in range(2, 8)),
        )


if __name__ == "__main__":
    main(sys.argv[1:] or ["ratios", "epsteinlib", "points", "shapes"])
