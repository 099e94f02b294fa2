"""The catalogue against published counts, and its index against the algebra."""

import gzip
import hashlib
import json
import pickle
import random
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from catalogue_laws import check_laws
from manifolds import KLEIN_BOTTLE, T7_Z8, THREE_MANIFOLDS

from rfm_algebra import (
    Group,
    GroupError,
    InputError,
    InputWarning,
    LimitError,
    betti_numbers,
    catalogue,
    finite_order_matrices,
    first_homology,
    invariant_metric,
    mapping_torus,
    pin_structures,
    spin_structures,
    write_group,
)
from rfm_algebra._invariants.form_bases import forms_dual_to_cycles
from rfm_algebra.catalogue._build import build, indexed, with_forms
from rfm_algebra.catalogue._records import FILE_NAME, FORMS_FILE, NONCYCLIC_FILE, records


def every_record():
    return {name: record for k in range(1, 8) for name, record in records(k).items()}


def names(manifolds):
    return [manifold.name for manifold in manifolds]


def test_counts_are_the_published_ones():
    # Cid and Schulz (2001); Lutowski and Putrycz (2015).
    assert [len(catalogue.flat_manifolds(k)) for k in range(1, 6)] == [1, 2, 10, 74, 1060]
    assert [len(catalogue.flat_manifolds(k, orientable=True)) for k in range(1, 7)] == [
        1,
        1,
        6,
        27,
        174,
        3314,
    ]
    assert [len(catalogue.flat_manifolds(k, spin=True)) for k in range(1, 7)] == [1, 1, 6, 24, 88, 760]
    assert len(catalogue.flat_manifolds(5, orientable=False)) == 1060 - 174
    assert len(catalogue.flat_manifolds(6, orientable=True, spin=False)) == 3314 - 760


@pytest.mark.parametrize(("k", "total"), [(4, 160), (5, 814), (6, 9382)])
def test_spin_structures_are_as_many_as_the_first_cohomology_modulo_two(k, total):
    manifolds = catalogue.flat_manifolds(k, spin=True)
    counts = [len(spin_structures(manifold)) for manifold in manifolds]
    assert sum(counts) == total
    assert counts == [manifold.spin_structure_count for manifold in manifolds]
    assert counts == [2 ** (m.homology.rank + sum(n % 2 == 0 for n in m.homology.torsion)) for m in manifolds]


def test_betti_numbers_obey_euler_and_poincare():
    for manifold in map(catalogue.get, every_record()):
        assert sum(manifold.betti[::2]) == sum(manifold.betti[1::2])
        assert manifold.betti[-1] == 0 or manifold.betti == manifold.betti[::-1]


def test_the_index_is_what_the_algebra_gives():
    for name, record in list(every_record().items())[::37]:
        assert indexed(name, Group(catalogue.get(name))) == record


@pytest.mark.parametrize(("alias", "group"), [*THREE_MANIFOLDS.items(), ("Klein bottle", KLEIN_BOTTLE)])
def test_aliases_name_the_right_manifolds(alias, group):
    entry = catalogue.get(alias)
    assert (entry.holonomy_order, entry.homology) == (len(group), first_homology(group))


def test_non_orientable_three_manifolds_follow_wolf():
    homologies = [str(catalogue.get(f"B{n}").homology) for n in range(1, 5)]
    assert homologies == ["Z^2 + Z_2", "Z^2", "Z + Z_2 + Z_2", "Z + Z_4"]


@pytest.mark.parametrize("k", [*range(1, 9), 24])
def test_tori(k):
    torus = catalogue.get(f"T^{k}")
    assert torus == catalogue.get(torus.name) == Group([], dimension=k)
    assert (torus.betti[1], torus.spin_structure_count) == (k, 2**k)


@pytest.mark.parametrize(
    ("name", "generators"),
    [
        ("E1", ["z1, z2, z3"]),
        ("E2", ["-z1, -z2, z3+1/2"]),
        ("E3", ["-z2, z1, z3+1/4"]),
        ("E4", ["-z2, z1-z2, z3+1/3"]),
        ("E5", ["z1-z2, z1, z3+1/6"]),
        ("E6", ["z1+1/2, -z2, -z3", "-z1, z2+1/2, -z3+1/2"]),
        # The generators of the COMPACT collaboration's CMBtopology.
        ("E7", ["z1+1/2, -z2, z3"]),
        ("E8", ["z1+1/2, -z2, z3", "-z1, z2, z3+1/2"]),
        ("E9", ["z1+1/2, -z2, z3", "z1, z2+1/2, z3+1/2"]),
        ("E10", ["z1+1/2, -z2, z3", "-z1, z2+1/2, z3+1/2"]),
    ],
)
def test_the_numbering_of_cosmology(name, generators):
    """No two flat 3-manifolds have the same first homology and orientability."""
    entry, group = catalogue.get(name), Group(generators)
    assert (entry.homology, entry.is_orientable()) == (first_homology(group), group.is_orientable())


def test_pin_counts():
    # In dimensions 2 and 3, w_2 + w_1^2 vanishes (Wu), so there is always a Pin- structure.
    assert catalogue.flat_manifolds(3, pin_minus=False) == []
    for m in [*catalogue.flat_manifolds(5), *catalogue.cyclic_manifolds(7)]:
        classes = 2 ** (m.homology.rank + sum(n % 2 == 0 for n in m.homology.torsion))
        assert {m.pin_plus_count, m.pin_minus_count} <= {0, classes}
        assert not m.betti[-1] or m.pin_plus_count == m.pin_minus_count == m.spin_structure_count


def test_an_entry_pickled_without_pin_counts_finds_them():
    entry = catalogue.get("Klein bottle")
    for key in ("cyclic", "pin_plus_structures", "pin_minus_structures"):
        del entry._record[key]
    copy = pickle.loads(pickle.dumps(entry))
    assert (copy, copy.pin_plus_count, copy.pin_minus_count) == (catalogue.get("Klein bottle"), 4, 4)


def test_an_entry_shares_nothing_with_its_record():
    record = indexed("mine", KLEIN_BOTTLE)
    entry = catalogue.FlatManifold(record)
    record["generators"][0]["shift"][1], record["betti"][1] = "0", 7
    assert (entry, entry.betti) == (KLEIN_BOTTLE, (1, 1, 0))


@pytest.mark.parametrize(
    "name",
    [
        "g6",
        " G_6 ",
        "HANTZSCHE\u2013WENDT",
        "hantzsche wendt",
        "MIN.10.1.1.7",
        "E_6",
        "min.10-1.1-7",
        "qname: min.10 zname: 1 1 aff_name: 7",
    ],
)
def test_names_in_any_spelling(name):
    assert catalogue.get(name).name == "min.10.1.1.7"


def test_entries_work_as_groups():
    entry = catalogue.get("G6")
    plain = Group(entry.generators)
    assert entry == plain
    assert hash(entry) == hash(plain)
    assert list(entry) == list(plain)
    assert invariant_metric(entry) == invariant_metric(plain)
    copy = pickle.loads(pickle.dumps(entry))
    assert (copy.name, copy.generators) == (entry.name, entry.generators)


def test_filters_agree_with_the_functions():
    manifolds = catalogue.flat_manifolds(4)

    def chosen(**filters):
        found = names(catalogue.flat_manifolds(4, **filters))
        assert 0 < len(found) < len(manifolds)
        return found

    assert chosen(holonomy_order=np.int8(8)) == names(m for m in manifolds if len(m) == 8)
    assert chosen(holonomy_order={2, 3}) == names(m for m in manifolds if len(m) in (2, 3))
    assert chosen(orientable=np.False_) == names(m for m in manifolds if not m.is_orientable())
    assert chosen(moduli=range(4)) == names(m for m in manifolds if len(invariant_metric(m).moduli) < 4)
    assert chosen(pin_plus=True) == names(m for m in manifolds if len(pin_structures(m, +1)))
    assert chosen(pin_minus=False) == names(m for m in manifolds if not len(pin_structures(m, -1)))
    assert chosen(betti={1: 0}) == names(m for m in manifolds if betti_numbers(m)[1] == 0)
    assert chosen(betti=[1, 2, None, None, 1]) == chosen(betti={1: 2}, orientable=True)


@pytest.mark.parametrize("filters", [{}, {"orientable": False}, {"spin": False}, {"holonomy_order": 2}])
def test_dimension_six_is_not_passed_off_as_complete(filters):
    with pytest.raises(LimitError, match="not the non-orientable"):
        catalogue.flat_manifolds(6, **filters)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: catalogue.flat_manifolds(7, spin=True), LimitError, "mapping tori"),
        (lambda: catalogue.cyclic_manifolds(8), LimitError, "mapping tori"),
        (lambda: catalogue.noncyclic_manifolds(8), LimitError, "free_actions"),
        (lambda: catalogue.noncyclic_manifolds(6), LimitError, "not the non-orientable"),
        (lambda: catalogue.get("m7.8.5"), InputError, "did you mean m7.8.5.1"),
        (lambda: catalogue.cyclic_manifolds(6), LimitError, "not the non-orientable"),
        (lambda: catalogue.get("cyc7.8"), InputError, "did you mean cyc7.8.1"),
        (lambda: catalogue.flat_manifolds(0), InputError, "at least 1"),
        (lambda: catalogue.flat_manifolds(3, spin="no"), InputError, "True, False"),
        (lambda: catalogue.flat_manifolds(3, betti=[1, 0]), InputError, "length 4"),
        (lambda: catalogue.flat_manifolds(3, betti={4: 0}), InputError, "b_0 to b_3"),
        (lambda: catalogue.flat_manifolds(3, moduli=1.5), InputError, "integer"),
        (lambda: catalogue.get("Hantsche-Wendt"), InputError, "did you mean Hantzsche-Wendt"),
        (lambda: catalogue.get("min.10"), InputError, "did you mean min.10.1.1.7"),
        (lambda: catalogue.get("T25"), LimitError, "limit is 24"),
        (lambda: catalogue.get("T0"), InputError, "no manifold"),
        (lambda: catalogue.mapping_tori(3, pin_plus="+"), InputError, "pin_plus must be True"),
        (lambda: catalogue.get(6), InputError, "text"),
        (lambda: catalogue.get("mapping-torus.9973"), LimitError, "limit"),
        (lambda: catalogue.mapping_tori(40), LimitError, "limit"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_mapping_tori_are_those_of_the_rational_classes():
    tori = catalogue.mapping_tori(7)
    assert tori == [mapping_torus(matrix) for _, matrix in finite_order_matrices(6)]
    assert tori == [catalogue.get(name) for name in names(tori)]
    assert all(torus.acts_freely() and torus.holonomy_order == len(torus) for torus in tori)
    assert catalogue.get("mapping-torus.8.4") == T7_Z8


def test_mapping_tori_of_small_dimension_are_in_the_catalogue():
    def invariants(manifolds):
        return Counter((m.holonomy_order, m.betti, m.homology, m.spin_structure_count) for m in manifolds)

    assert invariants(catalogue.mapping_tori(5)) < invariants(catalogue.flat_manifolds(5))


def test_carat_files_rebuild_the_packaged_lines(tmp_path):
    folder = tmp_path / "manifolds"
    folder.mkdir()
    small = [manifold for k in (1, 2, 3) for manifold in catalogue.flat_manifolds(k)]
    for manifold in small:
        write_group(manifold, folder / manifold.name, format="carat")
    build(tmp_path, [folder])
    for path in (tmp_path / FILE_NAME.format(k) for k in (1, 2, 3)):
        built = path.read_bytes()
        build(tmp_path, [path])
        assert path.read_bytes() == built
        packaged = Path(catalogue.__file__).with_name(path.name)
        assert gzip.decompress(built) == gzip.decompress(packaged.read_bytes())
    assert indexed("K", Group(["-z1, z2-1/2"]))["generators"][0]["shift"] == ["0", "1/2"]
    with pytest.raises(GroupError, match="freely"):
        indexed("orbifold", Group(["-z1"]))


def test_the_data_is_not_read_on_import():
    program = "from rfm_algebra.catalogue._records import records; print(records.cache_info().currsize)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "0\n"


@pytest.mark.parametrize(
    ("call", "k"),
    [
        (lambda: catalogue.get("G6"), 3),
        (lambda: catalogue.get("group.31.1.1.92"), 4),
        (lambda: catalogue.get("cyc7.8.19"), 7),
        (lambda: catalogue.get("m7.8.5.1.60.1"), NONCYCLIC_FILE),
        (lambda: catalogue.flat_manifolds(2), 2),
        (lambda: catalogue.cyclic_manifolds(5), 5),
    ],
)
def test_a_look_up_loads_only_its_own_dimension(call, k):
    records.cache_clear()
    call()
    records(k)
    assert records.cache_info().currsize == 1


def test_counts_of_cyclic_seven_manifolds():
    # From CARAT, and a separate count of the spin structures.
    assert len(catalogue.cyclic_manifolds(7)) == 315
    assert len(catalogue.cyclic_manifolds(7, orientable=True)) == 157
    spin = catalogue.cyclic_manifolds(7, spin=True)
    assert len(spin) == 139
    assert sum(len(spin_structures(m)) for m in spin) == sum(m.spin_structure_count for m in spin) == 2372


def test_cyclic_seven_manifolds_keep_their_bases():
    named = [[name, record["generators"]] for name, record in records(7).items()]
    digest = hashlib.sha256(json.dumps(named).encode()).hexdigest()
    assert digest == "863bf9196fa1d8f2a0672b6e4514d618c4c72e1508658f1c07d742bcef6fcb08"


def test_the_stored_forms_are_what_the_algebra_gives():
    assert list(records(FORMS_FILE)) == list(records(7))
    for name, record in list(records(7).items())[::29]:
        assert with_forms(record) == records(FORMS_FILE)[name]
        entry = catalogue.get(name)
        assert entry._stored_forms(3) == forms_dual_to_cycles(entry, 3)
    assert catalogue.FlatManifold(records(7)["cyc7.2.1"] | {"name": "cyc7.2.2"})._stored_forms(3) is None


def test_cyclic_manifolds_filter_the_catalogue():
    expected = [m for m in catalogue.flat_manifolds(4) if 1 < len(m) == max(g.order() for g in m)]
    assert names(catalogue.cyclic_manifolds(4)) == names(expected)
    assert [m.aliases[0] for m in catalogue.cyclic_manifolds(3, True)] == ["G2", "G4", "G3", "G5"]
    assert catalogue.cyclic_manifolds(1) == []


def test_the_non_cyclic_family_is_as_described():
    manifolds = catalogue.noncyclic_manifolds(7)
    assert len(manifolds) == 6280
    for m in manifolds:
        order, moduli = m.holonomy_order, m.moduli_count
        assert (m.name.split(".")[:2], m.betti[0], m.betti) == (["m7", str(order)], 1, m.betti[::-1])
        assert moduli <= 7 if order < 16 else (order <= 24, m.betti[1], moduli <= 6) == (True, 0, True)
    with pytest.warns(InputWarning, match="holds only the orientable ones"):
        assert catalogue.noncyclic_manifolds(7, holonomy_order=32) == []


def test_non_cyclic_seven_manifolds_keep_their_bases():
    named = sorted([name, record["generators"]] for name, record in records(NONCYCLIC_FILE).items())
    digest = hashlib.sha256(json.dumps(named).encode()).hexdigest()
    assert digest == "b197f621ce4f9cf9e87fe4b8aa62db950b9eb6cf804793ebc2ddf49b19248dd6"


def test_a_sample_of_non_cyclic_seven_manifolds_obeys_the_laws():
    for manifold in random.Random(0).sample(catalogue.noncyclic_manifolds(7), 12):
        check_laws(manifold)
        assert not manifold.is_cyclic()
        assert indexed(manifold.name, Group(manifold)) == records(NONCYCLIC_FILE)[manifold.name]


def test_the_two_families_and_the_torus_make_up_a_dimension():
    parts = [*catalogue.cyclic_manifolds(5), *catalogue.noncyclic_manifolds(5), catalogue.get("T5")]
    assert sorted(names(parts)) == sorted(names(catalogue.flat_manifolds(5)))
