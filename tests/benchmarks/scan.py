"""`rfm scan` for M-theory: two processes against one, and the exact preparation against the lattice sums.

usage: python tests/benchmarks/scan.py [DIMENSION [ROUNDS]]    (6 and 5 by default; needs two idle cores)
"""

import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from rfm_algebra import Spectrum, catalogue
from rfm_numeric import read_scan, set_threads
from rfm_numeric._scans.catalogue_scan import batch_rows
from rfm_numeric._sums.terms import TermSum


def whole_command(k, processes):
    """Seconds, start-up included, and rows."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scan.csv")
        options = f"scan --dimension {k} --spectrum m-theory --processes {processes} --out".split()
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "rfm_numeric", *options, path], check=True, capture_output=True)
        return time.perf_counter() - start, len(read_scan(path))


def side_by_side(k):
    """Seconds per scan when two unrelated ones run at once: the most that the machine's second core gives."""
    with ThreadPoolExecutor(2) as pool:
        return sum(seconds for seconds, _ in pool.map(whole_command, [k, k], [1, 1])) / 4


def preparation_and_sums(k):
    """Processor seconds in the sums, and in all else that a worker does, from cold caches."""
    value, sums = TermSum.value, 0.0

    def timed_value(*arguments):
        nonlocal sums
        start = time.process_time()
        result = value(*arguments)
        sums += time.process_time() - start
        return result

    TermSum.value = timed_value
    set_threads(1)
    manifolds = catalogue.flat_manifolds(k, spin=True)
    start = time.process_time()
    batch_rows(
        11, Spectrum("m-theory"), 1e-12, {m.name: list(range(m.spin_structure_count)) for m in manifolds}
    )
    return time.process_time() - start - sums, sums


def main():
    k = int(sys.argv[1]) if len(sys.argv) > 1 else 6
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 5
    start_up, rows = whole_command(1, 1)[0], whole_command(k, 2)[1]
    # The three take turns, as a machine's speed drifts.
    rounds = [(whole_command(k, 1)[0], whole_command(k, 2)[0], side_by_side(k)) for _ in range(count)]
    one, two, best = map(statistics.median, zip(*rounds, strict=True))
    preparation, sums = preparation_and_sums(k)
    print(f"| Dimension {k}, {rows} rows | Seconds | Ratio | Target |\n|---|---|---|---|")
    print(f"| One process / two processes | {one:.2f} / {two:.2f} | {one / two:.2f} | at least 1.7 |")
    first, second = one - start_up, two - start_up
    print(f"| The same without start-up | {first:.2f} / {second:.2f} | {first / second:.2f} | |")
    print(f"| The machine's limit: unrelated scans | {one:.2f} / {best:.2f} | {one / best:.2f} | |")
    print(f"| Preparation / sums | {preparation:.2f} / {sums:.2f} | {preparation / sums:.1f} | at most 20 |")


if __name__ == "__main__":
    main()
