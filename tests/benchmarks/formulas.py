"""How long closed forms take to build and to evaluate, on orientable 7-manifolds with up to 8 moduli.

usage: python formulas.py [NUMBER OF MANIFOLDS]
"""

import sys
import time
from random import Random

import sympy

from rfm_algebra import catalogue, invariant_metric, quantised_forms, spin_structures
from rfm_numeric import CasimirModel, EffectivePotential, closed_form


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def potentials(count):
    """M-theory with G4, G7 and its axions."""
    random, entries = Random(0), [*catalogue.cyclic_manifolds(7), *catalogue.noncyclic_manifolds(7)]
    random.shuffle(entries)
    for group in entries:
        if count and len(invariant_metric(group).moduli) <= 8 and (spins := spin_structures(group)):
            quanta = {"G4": [random.randint(1, 3) for _ in quantised_forms(group, 4)], "G7": [5]}
            model = CasimirModel(11, group, "m-theory", spins[random.randrange(len(spins))])
            yield EffectivePotential(model, quanta={name: n for name, n in quanta.items() if n}, axions=True)
            count -= 1


times = {
    "building the formula": [],
    "a value through lambdify": [],
    "a second derivative through lambdify": [],
}
for potential in potentials(int(sys.argv[1]) if sys.argv[1:] else 30):
    x, reference = potential.moduli, invariant_metric(potential.model.group).reference_point
    point = [float(reference.get(y, 0.1)) + 0.001 * n for n, y in enumerate(x)]
    formula, building = timed(closed_form, potential)
    value, evaluating = timed(sympy.lambdify(x, formula), *point)
    second, differentiating = timed(sympy.lambdify(x, formula.diff(x[0], 2)), *point)
    assert abs(value / potential.potential(point) - 1) < 1e-10
    assert abs(second / potential.hessian(point)[0, 0] - 1) < 1e-8
    for row, seconds in zip(times.values(), (building, evaluating, differentiating), strict=True):
        row.append(seconds)
for name, row in times.items():
    print(f"{name}: median {sorted(row)[len(row) // 2]:.3f} s, slowest {max(row):.3f} s, of {len(row)}")
