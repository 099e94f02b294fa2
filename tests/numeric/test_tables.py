"""Lists of results as pandas tables."""

import dataclasses
import pickle

import pandas
import pytest
import sympy

from rfm_algebra import (
    Field,
    Group,
    casimir_branes,
    casimir_terms,
    catalogue,
    homology_groups,
    pin_structures,
    spin_structures,
)
from rfm_numeric import CasimirModel

HALF = sympy.S.Half


def test_levels():
    line = Field("scalar", wilson_line=[sympy.sqrt(2) / 10])
    levels = CasimirModel(
        4, Group([], dimension=1), [Field("scalar"), line], None, [[1]]
    ).kaluza_klein_levels(count=4)
    table = pandas.DataFrame(levels)
    assert list(table) == ["mass_squared", "bosons", "fermions", "by_field"]
    assert table["bosons"].tolist() == [1, 1, 1, 2]
    assert dataclasses.asdict(levels[1])["by_field"] == table["by_field"][1] == {line: 1}


def test_a_level_whose_pickle_holds_a_plain_dict():
    level = CasimirModel(4, Group([], dimension=1), "scalar", None, [[1]]).kaluza_klein_levels()[1]
    vars(level)["by_field"] = dict(level.by_field)
    assert dataclasses.asdict(pickle.loads(pickle.dumps(level)))["by_field"] == {Field("scalar"): 2}


def test_spin_and_pin_structures():
    assert pandas.DataFrame(spin_structures(catalogue.get("T1"))).to_dict("list") == {
        "h": [(0,), (HALF,)],
        "lifts": [(), ()],
        "parallel_spinors": [1, 0],
    }
    table = pandas.DataFrame(pin_structures(catalogue.get("Klein bottle"), -1)[:3])
    assert (list(table), table["sign"].tolist()) == (["h", "lifts", "parallel_spinors", "sign"], [-1] * 3)


def test_dask_tells_equal_signs_on_different_manifolds_apart():
    tokenize = pytest.importorskip("dask.base").tokenize
    one, other = (spin_structures([g])[0] for g in ("-z1, -z2, z3+1/2", "-z2, z1, z3+1/4"))
    assert dataclasses.asdict(one) == dataclasses.asdict(other)
    assert tokenize(one) != tokenize(other)


def test_catalogue_entries():
    table = pandas.DataFrame(map(dataclasses.asdict, catalogue.flat_manifolds(3))).set_index("name")
    assert table.loc["min.10.1.1.7"].tolist() == [3, 4, (1, 0, 0, 1), (0, (4, 4)), 3, 4, 4, 4]


def test_homology_branes_and_terms():
    manifold = Group(["-z2, z1, z3+1/4"])
    assert pandas.DataFrame(homology_groups(manifold))["torsion"].tolist() == [(), (2,), (), ()]
    assert pandas.DataFrame(casimir_branes(manifold[1]))["point"].tolist() == [(0, 0, 0), (HALF, HALF, 0)]
    assert pandas.DataFrame(casimir_terms(6, manifold, "scalar", None))["s"].tolist() == [3, 2, 2]
