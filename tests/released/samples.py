"""What a release offers and writes. With that release installed, `python tests/released/samples.py COMMIT`
stores its signatures in COMMIT.json, its pickles in COMMIT.pickle and its unfinished files in COMMIT/.
"""

import inspect
import json
import pickle
import runpy
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import sympy

import rfm_algebra as algebra
import rfm_numeric as numeric

PUBLIC_MODULES = [
    "rfm_algebra",
    "rfm_algebra.catalogue",
    "rfm_numeric",
    "rfm_numeric.plot",
    "rfm_numeric.reference",
]
SCANS = runpy.run_path(str(Path(__file__).parents[1] / "numeric/released_scans/calls.py"))
# Commands that write a table. Each is stored whole, and cut short as a kill would leave it.
TABLES = {
    "scan": "scan -k 3 --spectrum m-theory",
    "census": "census cyc7.8.20 --spectrum m-theory --flux G4 --fluxes 2",
    "census_type_ii": "census G4 --spectrum type-iib --flux H3 --flux F3",
}


def _parameters(thing):
    """Each parameter as text, with its kind and its default."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def interface():
    found = {}
    for module in map(import_module, PUBLIC_MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            found[f"{module.__name__}.{name}"] = _parameters(thing)
            for base in getattr(thing, "__mro__", ()):
                for member in vars(base) if base.__module__.startswith("rfm_") else ():
                    if not member.startswith("_"):
                        found[f"{module.__name__}.{name}.{member}"] = _parameters(
                            getattr(thing, member, None)
                        )
    return found


def objects():
    """One of each public class, after use, so that whatever it caches is stored too."""
    R, u = sympy.symbols("R u", positive=True)
    group = algebra.Group(["-z2, z1, z3+1/4"])
    spins = algebra.spin_structures(group)
    field = algebra.Field("scalar", multiplicity=2, twist=[0, 0, "1/2"], generator_phases=["1/8"])
    model = numeric.CasimirModel(11, group, "m-theory", spins[1], sympy.diag(R**2, R**2, sympy.exp(u)))
    model.contributions([1, 1]), model.hessian([1, 1]), model.energy_density([1, 1], [0, 0, 0])
    circle = numeric.CasimirModel(5, algebra.Group([], dimension=1), "scalar", None, [[R**2]])
    potential = numeric.EffectivePotential(circle, [{(0,): "1/50"}], 2, extra_terms=-1e-9 / R)
    terms = algebra.casimir_terms(10, group, "type-iib", [0, 0, "1/2"])
    twisted = [algebra.Field("scalar", twist=["7/101"])]
    massive = [algebra.Field("dirac", mass=1, wilson_line=[0, 0, "1/5"]), algebra.Field("photon", parity=-1)]
    charged = numeric.CasimirModel(6, group, massive, spins[1])
    torus = numeric.CasimirModel(10, algebra.Group([], dimension=3), "type-iib", ["1/2"] * 3)
    quantised = numeric.EffectivePotential(torus, quanta={"H3": [1], "F3": [5]})
    pins = algebra.pin_structures(["-z1, z2+1/2"], 1)
    return {
        "Pin structure": pins[2],
        "Pin structures": pins,
        "homology groups": algebra.homology_groups(group),
        "quantised forms": algebra.quantised_forms(group, 1),
        "massive fields": massive,
        "cyclic entry": algebra.catalogue.get("cyc7.8.19"),
        "levels": charged.kaluza_klein_levels([1, 1], 3),
        "stress tensor": charged.stress_tensor([1, 1]),
        "model with a line": charged,
        "potential with quanta": quantised,
        "critical point with quanta": quantised.critical_point([1, 0, 0, 1, 0, 1, 0]),
        "element": group[1],
        "group": group,
        "spin structure": spins[1],
        "spin structures": spins,
        "field": field,
        "spectrum": algebra.Spectrum("m-theory"),
        "terms": terms,
        "term": terms[0],
        "forms": algebra.invariant_forms(group, 2),
        "branes": algebra.casimir_branes(group[1]),
        "homology": algebra.first_homology(group),
        "metric": algebra.invariant_metric(group),
        "primitive cell": algebra.primitive_cell(["z1+1/2, z2"]),
        "entry": algebra.catalogue.get("G6"),
        "closed form": numeric.closed_form(terms),
        "Lerch functions": numeric.closed_form(algebra.casimir_terms(4, circle.group, twisted, None)),
        "determinant": numeric.closed_form(
            algebra.casimir_terms(7, algebra.Group([], dimension=5), "scalar", None)
        ),
        "error": algebra.MetricError("a message"),
        "functions": [numeric.ewald, numeric.casimir_potential, numeric.closed_form, algebra.betti_numbers],
        "model": model,
        "model with h": numeric.CasimirModel(11, group, "m-theory", [0, 0, "1/2"]),
        "potential": potential,
        "critical point": potential.critical_point([20]),
    }


def table_command(name, path):
    return [*TABLES[name].split(), "--processes", "1", "--out", str(path)]


def write_unfinished(folder):
    folder.mkdir()
    for name, (function, cases, settings) in SCANS["calls"]().items():
        numeric.scan(
            function, cases[: SCANS["STORED"]], folder / f"{name}.jsonl", settings=settings, processes=1
        )
    for name in TABLES:
        whole = folder / f"{name}_whole.csv"
        subprocess.run([sys.executable, "-m", "rfm_numeric", *table_command(name, whole)], check=True)
        text = whole.read_bytes()
        (folder / f"{name}.csv").write_bytes(text[: len(text) * 3 // 5])


if __name__ == "__main__":
    stem = Path(__file__).with_name(sys.argv[1])
    lines = (f"{json.dumps(name)}: {json.dumps(parameters)}" for name, parameters in interface().items())
    Path(f"{stem}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    Path(f"{stem}.pickle").write_bytes(pickle.dumps({name: pickle.dumps(x) for name, x in objects().items()}))
    write_unfinished(stem)
