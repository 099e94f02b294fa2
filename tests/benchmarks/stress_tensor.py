"""A scalar's stress tensor at 300 places, against commit d849afc, in processor time on one thread.

usage: python tests/benchmarks/stress_tensor.py FOLDER   with d849afc built in FOLDER
"""

import json
import os
import subprocess
import sys
import time

import numpy as np

from rfm_algebra import Field, Group, catalogue
from rfm_numeric import CasimirModel, set_threads

PLACES = np.random.default_rng(0).random((300, 7))
# The last manifold's generic metric couples all directions, so its lattice has no orthogonal blocks.
CASES = {
    "cyc7.8.19, G = 1": ("cyc7.8.19", 0, 0),
    "cyc7.8.19, generic metric": ("cyc7.8.19", 0.1, 0),
    "cyc7.8.19, generic metric, mass 2": ("cyc7.8.19", 0.1, 2),
    "A screw motion of order 3, without blocks": (["z2, z3, z1, z5, z6, z4, z7+1/3"], 0.1, 0),
}


def measure(manifold, distortion, mass):
    """Seconds with the model's preparation, and the tensor at the first place."""
    group = catalogue.get(manifold) if isinstance(manifold, str) else Group(manifold)
    basis = np.eye(7) + distortion * np.random.default_rng(1).uniform(-1, 1, (7, 7))
    images = [basis @ np.array(element.rotation, dtype=float) for element in group]
    metric = sum(image.T @ image for image in images) / len(group)
    start = time.process_time()
    model = CasimirModel(11, group, [Field("scalar", mass=mass)], None, metric)
    tensor = model.stress_tensor(None, PLACES)
    return time.process_time() - start, [tensor.density[0], *tensor.internal[0].ravel()]


def in_process(folder):
    environment = os.environ | ({"PYTHONPATH": folder} if folder else {})
    return json.loads(subprocess.check_output([sys.executable, __file__, "--serve"], env=environment))


if sys.argv[1] == "--serve":
    set_threads(1)
    CasimirModel(4, Group([], dimension=1), "scalar", None).stress_tensor([1], [0])  # loads the modules
    print(json.dumps([measure(*case) for case in CASES.values()]))
else:
    print("| Case | d849afc, ms a place | Now | Times as fast |\n|---|---|---|---|")
    for name, (old, expected), (new, found) in zip(
        CASES, in_process(sys.argv[1]), in_process(None), strict=True
    ):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11 * np.abs(expected).max())
        print(f"| {name} | {1e3 * old / len(PLACES):.2f} | {1e3 * new / len(PLACES):.2f} | {old / new:.1f} |")
