"""The flag `orbifold`, fixed loci, and fermions on orbifolds."""

import pickle
import re
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from manifolds import HANTZSCHE_WENDT, rational_vectors, unimodular_matrices
from orbifolds import CUBE, HALF_TURN, INTERVAL, THIRD_TURN, WALLPAPER, orbifold

from rfm_algebra import (
    BoundaryConditionError,
    Field,
    Group,
    GroupError,
    InputError,
    casimir_terms,
    change_coordinates,
    first_homology,
    fixed_loci,
    homology_groups,
    intersection_form,
    pin_structures,
    primitive_cell,
    quantised_forms,
    read_group,
    spin_structures,
    write_group,
)


def test_without_the_flag_a_fixed_point_is_refused_and_the_flag_is_named():
    casimir_terms(4, INTERVAL, "scalar", None)
    with pytest.raises(GroupError, match=r"-z1 has a fixed point.*orbifold=True"):
        casimir_terms(4, Group(INTERVAL.generators), "scalar", None)
    with pytest.raises(InputError, match="orbifold must be True or False"):
        Group(["-z1"], orbifold="no")


def test_the_flag_travels_with_the_group():
    group = orbifold("-z1, z2", "z1, z2+1/3")
    moved = change_coordinates(group, [[1, 1], [0, 1]], ["1/5", 0]).group
    copies = [
        Group(group),
        group.holonomy(),
        moved,
        primitive_cell(group).group,
        pickle.loads(pickle.dumps(group)),
    ]
    assert all(copy.orbifold for copy in copies)
    assert repr(group) == "Group(['-z1, z2', 'z1, z2+1/3'], orbifold=True)"
    assert not Group(group.generators).orbifold


@pytest.mark.parametrize("form", ["carat", "gap", "gap-left", "mathematica", "casimirrfm"])
@pytest.mark.parametrize("flag", [False, True])
def test_group_files_keep_the_flag(form, flag, tmp_path):
    write_group(Group(CUBE.generators, orbifold=flag), tmp_path / "group", format=form)
    group = read_group(tmp_path / "group")
    assert (group.generators, group.orbifold) == (CUBE.generators, flag)


@pytest.mark.parametrize(
    "call",
    [first_homology, homology_groups, lambda g: quantised_forms(g, 2), lambda g: intersection_form(g, 0)],
)
def test_integer_homology_is_refused_by_name(call):
    with pytest.raises(GroupError, match=r"integer homology.* not available on an orbifold"):
        call(THIRD_TURN)
    call(Group(HANTZSCHE_WENDT, orbifold=True))


def loci(group):
    return Counter((locus.dimension, len(locus.isotropy)) for locus in fixed_loci(group))


# From Conway's symbols: a cone point of order n has n elements in its isotropy group, and a corner 2 n.
SINGULARITIES = {
    "p2": {(0, 2): 4},
    "p3": {(0, 3): 3},
    "p4": {(0, 4): 2, (0, 2): 1},
    "p6": {(0, 6): 1, (0, 3): 1, (0, 2): 1},
    "pm": {(1, 2): 2},
    "cm": {(1, 2): 1},
    "pmg": {(1, 2): 1, (0, 2): 2},
    "pgg": {(0, 2): 2},
    "p4m": {(1, 2): 3, (0, 8): 2, (0, 4): 1},
    "p4g": {(1, 2): 1, (0, 4): 2},
    "p3m1": {(1, 2): 1, (0, 6): 3},
    "p31m": {(1, 2): 1, (0, 6): 1, (0, 3): 1},
}


@given(st.sampled_from(list(SINGULARITIES)), unimodular_matrices(2), rational_vectors(2))
def test_the_loci_of_wallpaper_groups_in_any_coordinates(name, Q, q):
    assert (
        loci(WALLPAPER[name]) == loci(change_coordinates(WALLPAPER[name], Q, q).group) == SINGULARITIES[name]
    )


def test_the_loci_of_a_cube_a_manifold_and_joyces_orbifold():
    assert loci(CUBE) == {(2, 2): 6, (1, 4): 12, (0, 8): 8}
    assert fixed_loci(HANTZSCHE_WENDT) == []
    joyce = [
        "-z1, -z2, -z3, -z4, z5, z6, z7",
        "-z1, -z2+1/2, z3, z4, -z5, -z6, z7",
        "-z1+1/2, z2, -z3+1/2, z4, -z5, z6, -z7",
    ]
    assert [(locus.dimension, locus.copies) for locus in fixed_loci(joyce)] == [(3, 4)] * 12


@pytest.mark.parametrize("group", [*WALLPAPER.values(), orbifold("z2, z3, z1", "-z2+1/2, z1, z3+1/4")])
def test_isolated_loci_against_the_stabilisers_of_a_grid(group):
    def stabiliser(z):
        return [g for g in group if all((x - y).is_integer for x, y in zip(g(z), z, strict=True))]

    found = fixed_loci(group)
    for locus in found:
        generic = [
            x + sum(v[i] / (101 + n) for n, v in enumerate(locus.directions))
            for i, x in enumerate(locus.point)
        ]
        assert Group(stabiliser(generic)) == locus.isotropy
        assert all(list(g(generic)) == generic for g in locus.isotropy)
    if group.dimension == 2:
        grid = product([Fraction(n, 12) for n in (0, 3, 4, 6, 8, 9)], repeat=2)
        corners = sum(any(g.rotation.det() == 1 for g in stabiliser(z)[1:]) for z in grid)
        assert corners == sum(locus.copies for locus in found if not locus.dimension)


def working_phases(group, twist, steps):
    found = []
    for phases in product([Fraction(n, steps) for n in range(steps)], repeat=len(group.generators)):
        with suppress(BoundaryConditionError):
            casimir_terms(6, group, [Field("dirac", twist=twist, generator_phases=phases)], None)
            found.append(f"({', '.join(map(str, phases))})")
    return ", ".join(found)


@pytest.mark.parametrize(
    ("group", "twist", "steps"),
    [
        (HALF_TURN, [0, "1/2"], 8),
        (THIRD_TURN, ["1/3", "1/3"], 12),
        (WALLPAPER["p4"], [0, 0], 16),
        (orbifold("-z1, -z2, z3", "z1, z2, -z3; lift 0"), [0, 0, 0], 4),  # it has no Pin structure
    ],
)
def test_a_refusal_lists_just_the_phases_that_work(group, twist, steps):
    wrong = Field("dirac", twist=twist, generator_phases=["1/7"] * len(group.generators))
    expected = working_phases(group, twist, steps)
    assert expected
    with pytest.raises(BoundaryConditionError, match=re.escape(f"would do for a fermion: {expected}.")):
        casimir_terms(6, group, [wrong], None)


@pytest.mark.parametrize("spin", [None, [0, 0]])
def test_the_half_turn_has_no_spin_structure_but_takes_phases(spin):
    assert not spin_structures(HALF_TURN)
    with pytest.raises(BoundaryConditionError, match=r"no spin structure.*\(1/4\), \(3/4\)"):
        casimir_terms(6, HALF_TURN, [Field("dirac")], spin)
    with_h = casimir_terms(6, HALF_TURN, [Field("dirac", generator_phases=["1/4"])], [0, "1/2"])
    assert with_h == casimir_terms(
        6, HALF_TURN, [Field("dirac", twist=[0, "1/2"], generator_phases=["1/4"])], None
    )


def test_mirrors_take_pin_structures_and_a_corner_takes_none():
    assert (len(pin_structures(INTERVAL, +1)), len(pin_structures(INTERVAL, -1))) == (4, 0)
    with pytest.raises(BoundaryConditionError, match="fermions need a Pin structure"):
        casimir_terms(4, INTERVAL, [Field("dirac")], [0])
    with pytest.raises(BoundaryConditionError, match="No twist and no generator_phases would do"):
        casimir_terms(4, CUBE, [Field("dirac")], [0, 0, 0])
