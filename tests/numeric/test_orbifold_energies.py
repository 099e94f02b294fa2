"""Energies, levels and densities on orbifolds."""

import json
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from manifolds import rational_vectors, unimodular_matrices
from orbifolds import CUBE, HALF_TURN, HEXAGONAL, INTERVAL, SQUARE, THIRD_TURN, WALLPAPER, orbifold

from rfm_algebra import (
    Field,
    Group,
    GroupError,
    PoleError,
    change_coordinates,
    invariant_metric,
    pin_structures,
    spin_structures,
)
from rfm_numeric import CasimirModel, casimir_energy_density, casimir_potential, reference
from rfm_numeric._cli import main

CONDUCTOR, DIRICHLET, NEUMANN = Field("photon", parity=-1), Field("scalar", parity=-1), Field("scalar")
Z3_DIRAC = Field("dirac", twist=["1/3", "1/3"], generator_phases=["1/6"])
STORED = Path(__file__).parent / "model_files" / "version_1_orbifold.toml"


def round_metric(group):
    rotations = [g.rotation for g in group]
    return sum((R.T * R for R in rotations), sympy.zeros(group.dimension)) / len(rotations)


@pytest.mark.parametrize(
    ("group", "field", "expected"),
    [
        (INTERVAL, CONDUCTOR, -(np.pi**2) / 720),
        (CUBE, CONDUCTOR, 0.0916574270),
        (CUBE, DIRICHLET, -0.0157321825),
        (SQUARE, DIRICHLET, 0.0048315457),
        (SQUARE, NEUMANN, -0.0429967788),
    ],
)
def test_plates_cubes_and_waveguides(group, field, expected):
    model = CasimirModel(4, group, [field], None, [4] * group.dimension)
    value, bound = model.potential(return_error=True)
    assert value == pytest.approx(expected, abs=5e-11)
    assert abs(value - model.potential(dps=18)) <= bound
    assert sum(model.contributions().values()) == pytest.approx(value, rel=1e-12)


def from_heat_kernel(model):
    """V = -1/2 int dt/t (4 pi t)^(-d/2) K(t), with K the trace of exp(-t m^2) over bosons less fermions.

    For small t, K is exp(-t mass^2) times a polynomial in t^(-1/2), up to exp(-shortest image^2 / 4t). That
    is fitted and left out: it renormalises the cosmological constant and the tensions.
    """
    k, d = model.group.dimension, model.D - model.group.dimension
    mass, start = float(next(iter(model.spectrum)).mass), mpmath.mpf(1) / 1000
    levels = model.kaluza_klein_levels(max_mass=(72 / start) ** 0.5)
    squares, states = np.array([(x.mass_squared, x.bosons - x.fermions) for x in levels]).T
    times = float(start) * np.linspace(0.5, 1, k + 1)
    heat = [states @ np.exp(-t * (squares - mass**2)) for t in times]
    powers = np.linalg.solve(times[:, None] ** (-np.arange(k + 1) / 2), heat)

    def above(power, square):
        """The integral of t^(-power) exp(-t square) dt/t from the start on."""
        return (
            mpmath.expint(1 + power, start * square) / start**power if square else 1 / (power * start**power)
        )

    total = mpmath.fsum(n * above(d / 2, square) for square, n in zip(squares, states, strict=True))
    total -= mpmath.fsum(c * above((d + j) / 2, mass**2) for j, c in enumerate(powers))
    return float(-total / 2 / (4 * mpmath.pi) ** (d / 2))


@pytest.mark.parametrize(
    ("D", "group", "field", "spin"),
    [
        (3, INTERVAL, Field("scalar", parity=-1, mass=1), None),
        (4, INTERVAL, Field("dirac"), pin_structures(INTERVAL, +1)[-1]),
        (3, SQUARE, DIRICHLET, None),
        (4, WALLPAPER["p4g"], CONDUCTOR, None),
        (4, WALLPAPER["p31m"], Field("photon", mass=2), None),
        (4, THIRD_TURN, Z3_DIRAC, None),
        (4, THIRD_TURN, Field("dirac"), spin_structures(THIRD_TURN)[0]),
    ],
)
def test_the_potential_is_the_heat_kernel_of_the_levels(D, group, field, spin):
    model = CasimirModel(D, group, [field], spin, 2 * round_metric(group))
    assert model.potential() == pytest.approx(from_heat_kernel(model), rel=1e-6)


def test_the_levels_of_the_conducting_cube_are_its_te_and_tm_modes():
    n = np.indices((6, 6, 6)).reshape(3, -1)
    polarisations = np.maximum((n > 0).sum(axis=0) - 1, 0)
    counts = np.bincount((n**2).sum(axis=0), polarisations)[:26]
    levels = CasimirModel(4, CUBE, [CONDUCTOR], None, [4] * 3).kaluza_klein_levels(max_mass=5.01 * np.pi)
    found = {round(level.mass_squared / np.pi**2): level.bosons for level in levels}
    assert found == {norm: count for norm, count in enumerate(counts) if count}


@given(
    st.sampled_from(list(WALLPAPER.values())), unimodular_matrices(2), rational_vectors(2), st.integers(3, 6)
)
def test_basis_origin_and_generators_do_not_matter(group, Q, q, D):
    fields, G = [CONDUCTOR, Field("scalar", mass=1), Field("graviton")], round_metric(group)
    change = change_coordinates(group, Q, q)
    other = Group([g.mod_lattice() for g in change.group][::-1], orbifold=True)
    first, second = (
        CasimirModel(D, group, fields, None, G),
        CasimirModel(D, other, fields, None, change.metric(G)),
    )
    assert first.potential() == pytest.approx(second.potential(), rel=1e-11)
    assert first.kaluza_klein_levels(count=4) == second.kaluza_klein_levels(count=4)
    z = sympy.Matrix([Fraction(1, 7), Fraction(3, 11)])
    moved = change.matrix * z + sympy.Matrix(change.offset)
    assert first.energy_density(None, z) == pytest.approx(second.energy_density(None, moved), rel=1e-10)


def test_a_wilson_line_along_a_mirror_with_derivatives_and_batches():
    a, group = sympy.Symbol("a"), orbifold("z2, z1, z3", "-z2, -z1, z3")
    fields = [Field("scalar", multiplicity=2, parity=-1, mass="1/2", wilson_line=[0, 0, a])]
    model = CasimirModel(6, group, fields, None)
    x = np.array([0.2, 1.1, 0.3, 0.9])  # a, c1, c2, c3
    value = model.potential(x)
    fixed = [Field("scalar", multiplicity=2, parity=-1, mass="1/2", wilson_line=[0, 0, "1/5"])]
    G = invariant_metric(group).matrix.subs(dict(zip(model.moduli, x, strict=True)))
    assert value == pytest.approx(
        float(reference.casimir_potential(6, group, fixed, None, G, dps=13)), rel=1e-11
    )
    steps = 1e-5 * np.eye(4)
    ahead, behind = model.potential([x + steps, x - steps])
    np.testing.assert_allclose(model.gradient(x), (ahead - behind) / 2e-5, rtol=1e-6, atol=0)
    ahead, behind = model.gradient([x + steps, x - steps])
    np.testing.assert_allclose(model.hessian(x), (ahead - behind) / 2e-5, rtol=1e-6, atol=0)
    np.testing.assert_allclose(model.potential([x] * 40), value, rtol=1e-11, atol=0)


def test_a_chiral_field_has_half_the_energy_and_its_zero_modes_are_refused():
    def model(name, D=4, twist=(0, 0)):
        return CasimirModel(
            D, THIRD_TURN, [Field(name, twist=twist, generator_phases=["1/6"])], None, HEXAGONAL
        )

    for T in 0, 0.4:
        assert 2 * model("weyl").free_energy(temperature=T) == pytest.approx(
            model("dirac").free_energy(temperature=T)
        )
    with pytest.raises(GroupError, match="zero modes of the chiral"):
        model("weyl").kaluza_klein_levels()
    # Of a Weyl fermion in six dimensions, one Weyl fermion is left in four.
    assert model("weyl", D=6).kaluza_klein_levels()[0].fermions == 2
    assert model("weyl", twist=["1/3", "1/3"]).kaluza_klein_levels()[0].mass > 0


@pytest.mark.parametrize("x", [1e-9, 0.01, 0.5, 0.7])
def test_the_stress_tensor_between_dirichlet_plates(x):
    model = CasimirModel(4, INTERVAL, [DIRICHLET], None, [4])
    uniform, edge = (
        -(np.pi**2) / 1440,
        np.pi**2 / 48 * (3 - 2 * np.sin(np.pi * x) ** 2) / np.sin(np.pi * x) ** 4,
    )
    assert model.stress_tensor(None, [x / 2]).density == pytest.approx(uniform - edge, rel=1e-11)
    assert model.energy_density(None, [x / 2]) == pytest.approx(uniform + edge / 2, rel=1e-11)
    if x > 0.1:
        conformal = model.stress_tensor(None, [x / 2], xi="conformal")
        assert [conformal.density, conformal.internal.item() / 4] == pytest.approx(
            [uniform, 3 * uniform], rel=1e-10
        )
    assert model.stress_tensor().internal.item() / 4 == pytest.approx(3 * uniform, rel=1e-11)


@pytest.mark.parametrize("z", [[0, 0], [1 / 3, 2 / 3], ["-1/3", "7/3"], [[0.1, 0.2], [5 + 2 / 3, 1 / 3]]])
def test_a_fixed_point_is_refused(z):
    model = CasimirModel(6, THIRD_TURN, "scalar", None, HEXAGONAL)
    for call in (
        lambda: model.energy_density(None, z),
        lambda: model.energy_density(None, z, dps=10),
        lambda: model.stress_tensor(None, z),
        lambda: casimir_energy_density(6, THIRD_TURN, "scalar", None, HEXAGONAL, z=z),
    ):
        with pytest.raises(PoleError, match="lies on a fixed locus"):
            call()
    torus = casimir_potential(6, Group([], dimension=2), "scalar", None, HEXAGONAL) / 3**0.5
    np.testing.assert_allclose(model.energy_density(None, z, elements=0), torus, rtol=1e-11, atol=0)


def test_exact_places_are_judged_exactly():
    model, root = CasimirModel(4, orbifold("-z2+1, -z1+1"), "scalar", None, [1, 1]), sympy.sqrt(2)
    with pytest.raises(PoleError, match="fixed locus"):
        model.energy_density(None, [root, 1 - root])
    near = model.energy_density(None, [Fraction(1, 3), Fraction(2, 3) + Fraction(1, 10**30)], dps=12)
    assert float(near) == pytest.approx(-1 / (2 * np.pi**2 * 4e-120), rel=1e-11)


def test_the_report_has_the_loci_and_a_temperature(capsys):
    assert main(["report", str(STORED), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    cube = CasimirModel(4, CUBE, [CONDUCTOR], None, [4] * 3)
    assert facts["thermal"]["free_energy"] == cube.free_energy(temperature=0.5)
    assert [locus["isotropy"]["order"] for locus in facts["fixed_loci"]] == [2] * 6 + [4] * 12 + [8] * 8
    assert set(facts["left_out"]) == {"first_homology", "homology"}
    assert main(["report", str(STORED), "--temperature", "2", "--digits", "13"]) == 0
    text = capsys.readouterr().out
    assert f"Free energy at T = 2: F = {cube.free_energy(temperature=2):#.10g}" in text
    assert text.count("agree to  13 digits") == 2
    assert "Z_2 x Z_2 x Z_2" in text
    assert main(["report", str(STORED), "--temperature", "-1"]) == main(["vacuum", str(STORED)]) == 1
    assert "zero temperature only" in capsys.readouterr().err


def test_a_model_file_takes_phases_beside_h(tmp_path, capsys):
    path = tmp_path / "model.toml"
    head = 'format_version = 1\nspacetime_dimension = 6\ngenerators = ["-z1, -z2"]\n'
    head += 'orbifold = true\nh = [0, "1/2"]\n'
    path.write_text(head + 'fields = [{ type = "dirac" }]')
    assert main(["report", str(path)]) == 1
    assert "generator_phases would do for a fermion: (1/4), (3/4)" in capsys.readouterr().err
    path.write_text(head + 'fields = [{ type = "dirac", generator_phases = ["1/4"] }]')
    assert main(["report", str(path), "--json"]) == 0
    torus = casimir_potential(6, Group([], dimension=2), [Field("dirac")], [0, "1/2"], [1, 1])
    assert json.loads(capsys.readouterr().out)["potential"] == pytest.approx(torus / len(HALF_TURN))
