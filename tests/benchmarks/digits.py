"""The high-precision path beside PARI's `gp` and the released version, in processor time on one thread.

    python tests/benchmarks/digits.py [--released FOLDER]

Without FOLDER, the released commit is taken from git history and built in a scratch folder. Every call gets a
new matrix, and all values are checked to agree to the digits asked for. A2 and A4 to 200 digits should
take no longer than in PARI.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mpmath
import numpy as np
from models import install_released

from rfm_numeric import ewald

RANDOM = np.random.default_rng(0)
S = 5.5


def root_lattice(k, branch=None):
    """A_k; or, with the last root moved to hang from this one, D_k or E_k."""
    gram = 2 * np.eye(k, dtype=int)
    for i, j in [*((i, i + 1) for i in range(k - 2)), (k - 2 if branch is None else branch, k - 1)]:
        gram[i, j] = gram[j, i] = -1
    return gram


# Name, matrix, digits, and how many calls make a sample.
FORMS = [
    *((f"A{k}", root_lattice(k), digits, 20) for k in (2, 4) for digits in (50, 200)),
    ("A6", root_lattice(6), 200, 1),
    ("A8", root_lattice(8), 50, 1),
    ("E6", root_lattice(6, 2), 100, 2),
    ("Binary, determinant 23", np.array([[4, 1], [1, 6]]), 200, 5),
    (
        "Quaternary, determinant 673",
        np.array([[4, 1, 0, 1], [1, 6, 2, 0], [0, 2, 6, 1], [1, 0, 1, 6]]),
        200,
        1,
    ),
]


def ours(cases, digits):
    """Seconds a call, and the last value as text."""
    ewald([0], [0], 2, [[1]], dps=5)  # loads the modules
    start = time.process_time()
    values = [ewald(c, h, S, metric, dps=digits) for c, h, metric in cases]
    seconds = (time.process_time() - start) / len(cases)
    return seconds, [mpmath.nstr(x, digits + 5) for x in (values[-1].real, values[-1].imag)]


def pari(cases, digits):
    matrices = ", ".join(str(metric)[1:-1].replace("], [", "; ") for _, _, metric in cases)
    program = f"""default(realprecision, {digits}); forms = [{matrices}]; start = getabstime();
        for(i = 1, #forms, value = lfun(lfunqf(forms[i]), 11/2));
        print(getabstime() - start); default(format, "f.{digits + 5}"); print(value / 2^(11/2))"""
    command = ["gp", "-q", "-f", "-s", "1G", "-D", "nbthreads=1"]
    output = subprocess.run(command, input=program, capture_output=True, text=True, check=True).stdout.split()
    return int(output[0]) / 1000 / len(cases), [output[1], "0"]


def released(folder, cases, digits):
    output = subprocess.run(
        [sys.executable, __file__, "--serve"],
        input=json.dumps([cases, digits]),
        env=os.environ | {"PYTHONPATH": str(folder)},
        capture_output=True,
        text=True,
        check=True,
    )
    return json.loads(output.stdout)


def race(peer, make_cases, digits, rounds):
    """The median seconds of ours and of the peer's, which take turns, and the median of their ratio."""
    samples = []
    for _ in range(rounds):
        cases = make_cases()
        (mine, value), (theirs, expected) = ours(cases, digits), peer(cases, digits)
        with mpmath.workdps(digits + 5):
            assert abs(mpmath.mpc(*value) / mpmath.mpc(*expected) - 1) < mpmath.mpf(10) ** -digits
        samples.append((mine, theirs, mine / theirs))
    return map(statistics.median, zip(*samples, strict=True))


def in_another_basis(gram):
    k = len(gram)
    change = RANDOM.permutation(np.eye(k, dtype=int) + np.triu(RANDOM.integers(-3, 4, (k, k)), 1))
    return [0] * k, [0] * k, (change @ gram @ change.T).tolist()


def generic(k):
    basis = np.eye(k) + 0.15 * RANDOM.uniform(-1, 1, (k, k))
    return RANDOM.random(k).tolist(), RANDOM.random(k).tolist(), (basis.T @ basis).tolist()


def main(folder):
    print("| Form | Digits | Ours, ms | PARI, ms | Ours / PARI |\n|---|---|---|---|---|")
    for name, gram, digits, calls in FORMS:
        mine, theirs, ratio = race(
            pari,
            lambda g=gram, n=calls: [in_another_basis(g) for _ in range(n)],
            digits,
            5 if calls > 1 else 1,
        )
        print(f"| {name} | {digits} | {mine * 1e3:.1f} | {theirs * 1e3:.1f} | {ratio:.2g} |", flush=True)
    print("\n| Generic, with shift and phase | Digits | Ours, s | Released, s | Times as fast |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (folder or install_released(Path(scratch))).resolve()
        for k, digits in (7, 30), (3, 100):
            mine, theirs, ratio = race(
                lambda *job: released(folder, *job), lambda k=k: [generic(k)], digits, 5
            )
            print(f"| k = {k} | {digits} | {mine:.2f} | {theirs:.2f} | {1 / ratio:.1f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--released", type=Path, help="a folder from which the released version imports")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        print(json.dumps(ours(*json.load(sys.stdin))))
    else:
        main(options.released)
