"""Reading and resuming a large census: processor time and memory, beside those of a released commit.

usage: python tests/benchmarks/results_files.py speed FOLDER FILE.csv
       python tests/benchmarks/results_files.py memory [ROWS]

`speed` times `read_scan` against commit d849afc, built in FOLDER. FILE.csv is a census that this commit
wrote, such as that of COMMAND below, and is repeated to 54,000 rows. Each figure is the best of three.

`memory` takes a million rows by default. They are made up, for the true cases of a census. As in a real one,
a point stands on ten rows; but each row has its own last digits, which is the worst case for reading.

Both need Linux, for the peak of memory.
"""

import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from rfm_algebra import catalogue
from rfm_numeric._census.census_plan import Plan
from rfm_numeric._scans.csv_cells import halves
from rfm_numeric._scans.csv_layouts import CENSUS

COMMAND = "census --dimension 7 --spectrum m-theory --flux G4 --moduli 4 --processes 1 --out"
MODULI, COPIES = 8, 10  # as on the manifolds that give most rows
MEASURE = """
import re, time
from rfm_numeric import best_vacua, read_scan
from rfm_numeric._cli import main
start = time.process_time()
{}
seconds, status = time.process_time() - start, open("/proc/self/status").read()
print(seconds, int(re.search(r"VmHWM:\\s*(\\d+)", status)[1]) / 1024)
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
                    x = (2**0.5 + (number // COPIES * points + point) ** 0.5) * (1 + 1e-13 * noise.random())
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


def speed(path, released, real):
    header, *lines = Path(real).read_text().splitlines(keepends=True)
    path.write_text(header + "".join(f"{n // len(lines)}.{lines[n % len(lines)]}" for n in range(54_000)))
    write_census(worst := path.with_name("worst.csv"), 54_000)
    print("| `read_scan` | Released | Now | Ratio | Target |\n|---|---|---|---|---|")
    for label, file, target in [("A real census", path, 5), ("No two numbers alike", worst, "")]:
        statement = f"rows = read_scan({str(file)!r})"
        runs = [(measured(statement, released), measured(statement)) for _ in range(3)]
        (old, old_size), (new, size) = map(min, zip(*runs, strict=True))
        figures = f"{old:.2f} s, {old_size:.0f} MB | {new:.2f} s, {size:.0f} MB | {old / new:.1f}"
        print(f"| {label} | {figures} | {target} |")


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
