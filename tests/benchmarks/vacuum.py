"""One solve for the de Sitter saddle of M-theory on T^7/Z8, in evaluations of the model's potential.

The solve starts 5% away in each modulus and includes the whole result. The target is 300 at most.
"""

import itertools
import sys
import time
import timeit
from functools import partial
from pathlib import Path

import numpy as np

from rfm_numeric import CasimirModel, EffectivePotential

sys.path.insert(0, str(Path(__file__).parents[1]))
from manifolds import T7_Z8, T7_Z8_H, T7_Z8_METRIC, T7_Z8_MODULI

SADDLE = np.array([9.047857, -0.4570047, 0.0396053, 0])
TARGET = 300


def seconds(call, number):
    return min(timeit.repeat(call, timer=time.process_time, number=number, repeat=3)) / number


def main():
    model = CasimirModel(11, T7_Z8, "m-theory", T7_Z8_H, T7_Z8_METRIC, T7_Z8_MODULI)
    V = EffectivePotential(model, [{(0, 1, 2, 4): 1, (0, 1, 3, 5): 1}])
    one = seconds(partial(model.potential, V.critical_point(SADDLE).moduli), 100)
    print("| Start | Best solve / potential | Worst solve / potential | Target |\n|---|---|---|---|")
    for zeta in 0, 0.05:
        starts = [
            SADDLE * [*factors, 0] + [0, 0, 0, zeta] for factors in itertools.product([0.95, 1.05], repeat=3)
        ]
        ratios = [seconds(partial(V.critical_point, start), 1) / one for start in starts]
        print(f"| R, u, w off by 5%, zeta = {zeta} | {min(ratios):.0f} | {max(ratios):.0f} | {TARGET} |")


if __name__ == "__main__":
    main()
