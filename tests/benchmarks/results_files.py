"""Reading and resuming a large census: processor time and memory, beside those of a released commit.

usage: python tests/benchmarks/results_files.py speed FOLDER   read_scan against d849afc, built in FOLDER
       python tests/benchmarks/results_files.py memory [ROWS]   --read, best_vacua and resuming (a million)

The files are made up, in version 1 of the format, from the true cases of a census. As in a real one, a point
stands on about ten rows; here each row has its own last digits, which leaves nothing to share.
"""

import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from rfm_algebra import catalogue
from rfm_numeric._census.plan import Plan
from rfm_numeric._scans.cells import halves
from rfm_numeric._scans.layouts import CENSUS

COMMAND = "census --dimension 7 --spectrum m-theory --flux G4 --moduli 4 --processes 1 --out"
MODULI, COPIES = 8, 10  # as on the manifolds that give most rows
MEASURE = """
import resource, time
from rfm_numeric import best_vacua, read_scan
from rfm_numeric._cli import main
start = time.process_time()
{}
print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def write_census(path, count):
    plan = Plan(catalogue.cyclic_manifolds(7, spin=True, moduli=4), "m-theory", "G4", 12, None, 0)
    points, noise, columns = -(-count // len(plan)), random.Random(0), CENSUS.first_columns
    constant = plan.settings | {"kind": "dS saddle", "unstable_directions": 3, "flat_directions": 0}
    constant |= {"axion_sourced": False, "points": points, "dimension": 7, "format_version": 1}
    with path.open("w") as file:
        print(",".join(columns), file=file)
        for cases in plan.manifolds.values():
            for number, case in enumerate(cases):
                spin = cases.structures[case.spin]
                row = constant | {"name": cases.name, "h": halves(spin.h), "lifts": halves(spin.lifts)}
                for point in range(1, points + 1):
                    x = (1 + (number // COPIES * points + point) ** 0.5) * (1 + 1e-13 * noise.random())
                    row |= {"quanta": cases.quanta[case.quanta], "point": point, "energy": 1e-11 * x}
                    row |= {"shortest_geodesic": 3 / x, "kaluza_klein_mass_over_hubble": 100 * x}
                    row["masses_squared_over_hubble_squared"] = [(n - 2.5) * x for n in range(MODULI)]
                    row["moduli"] = {f"c{n + 1}": 20 * noise.random() for n in range(MODULI)}
                    cells = (CENSUS.columns[key].write(row[key]) if key in row else "" for key in columns)
                    print(",".join(cells), file=file)
    return points * len(plan)


def measured(statement, folder=None):
    """Processor seconds and the peak of memory in MB, in a Python of its own."""
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": folder}} if folder else {}
    command = [sys.executable, "-c", MEASURE.format(statement)]
    printed = subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout
    return tuple(map(float, printed.splitlines()[-1].split()))


def speed(path, released):
    rows, statement = write_census(path, 54_000), f"rows = read_scan({str(path)!r})"
    (old, old_size), (new, size) = measured(statement, released), measured(statement)
    print(
        f"read_scan of {rows} rows: {old:.2f} s and {old_size:.0f} MB released, {new:.2f} s and {size:.0f} MB now"
    )
    print(f"{old / new:.1f} times as fast; the target is 5")


def memory(path, count="1000000"):
    print(
        f"| {write_census(path, int(count))} rows, {path.stat().st_size / 1e6:.0f} MB | Seconds | Peak MB |"
    )
    print("|---|---|---|")
    resume = "from rfm_numeric._cli import census; census._report = lambda *_: None; "
    for label, statement in {
        "The imports alone": "pass",
        "`best_vacua(path, 10)`": f"best_vacua({str(path)!r}, 10)",
        "`rfm census --read`": f"assert not main(['census', '--read', {str(path)!r}])",
        "Resuming, without the report": f"{resume}assert not main({[*COMMAND.split(), str(path)]})",
    }.items():
        print("| {} | {:.1f} | {:.0f} |".format(label, *measured(statement)), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"speed": speed, "memory": memory}[sys.argv[1]](Path(scratch, "census.csv"), *sys.argv[2:])
