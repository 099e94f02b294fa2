import io
import sys
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas
import pytest
from hypothesis import given
from manifolds import (
    HANTZSCHE_WENDT,
    KLEIN_BOTTLE,
    NON_ABELIAN,
    NON_BLOCK_DIAGONAL,
    T6_Z8,
    T6_Z8_H,
    THREE_MANIFOLDS,
    rational_vectors,
    unimodular_matrices,
)
from matplotlib.colors import SymLogNorm
from orbifolds import CUBE, THIRD_TURN

from rfm_algebra import Element, Group, InputError, LimitError, MetricError, PoleError, change_coordinates
from rfm_numeric import CasimirModel, EffectivePotential, plot
from rfm_numeric.plot._branes import crossings
from rfm_numeric.plot._drawing import grid_points, resolved

CIRCLE = CasimirModel(4, Group([], dimension=1), "scalar", None)
TORUS = CasimirModel(5, Group([], dimension=2), "scalar", None)
KLEIN = CasimirModel(5, KLEIN_BOTTLE, "scalar", None)
TYPE_IIB = CasimirModel(10, T6_Z8, "type-iib", T6_Z8_H)
U_PLANE = {"plane": [[1, 1, 1, 1, 0, 0], [1, -1, 1, -1, 0, 0]], "ranges": [(-0.25, 0.75), (-0.25, 0.25)]}


@pytest.fixture(autouse=True)
def _without_a_screen():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def marks(ax):
    """The points and the segments that stand for branes."""
    points = [u for line in ax.lines if line.get_marker() == "o" for u in line.get_xydata().tolist()]
    return points, [sorted(line.get_xydata().tolist()) for line in ax.lines if line.get_marker() != "o"]


def sheet(ax):
    """The values of a map, with the horizontal axis first."""
    return ax.collections[0].get_array().T


def test_a_curve_on_the_given_axes():
    _, ax = plt.subplots()
    assert plot.potential(CIRCLE, None, {CIRCLE.moduli[0]: (1, "4")}, points=7, label="circle", ax=ax) is ax
    c1, V = ax.lines[0].get_data()
    assert c1 == pytest.approx(np.linspace(1, 4, 7))
    assert pytest.approx(-(np.pi**2) / 90 / c1**1.5, rel=1e-6) == V
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_yscale()) == (
        "$c_{1}$ [$L_0^{2}$]",
        "$V$ [$L_0^{-3}$]",
        "linear",
    )
    assert ax.get_legend().texts[0].get_text() == "circle"


def test_a_curve_over_many_decades():
    assert plot.potential(CIRCLE, [1], {"c1": (0.001, 4)}, points=9).get_yscale() == "symlog"
    assert plot.potential(CIRCLE, [1], {"c1": (0.001, 4)}, points=9, scale="linear").get_yscale() == "linear"


def test_a_map_is_blank_where_there_is_no_metric():
    ax = plot.potential(TORUS, {"c1": 1}, {"c3": (1, 4), "c2": (0, 1.5)}, points=4)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$c_{3}$ [$L_0^{2}$]", "$c_{2}$ [$L_0^{2}$]")
    for (i, c3), (j, c2) in product(enumerate([1, 2, 3, 4]), enumerate([0, 0.5, 1, 1.5])):
        if c2**2 < c3:
            assert sheet(ax)[i, j] == pytest.approx(TORUS.potential([1, c2, c3]), rel=1e-6)
        else:
            assert sheet(ax).mask[i, j]


def test_an_effective_potential():
    V = EffectivePotential(CasimirModel(5, ["z1+1/2"], {}, None), [{(0,): 4}])
    c1, values = plot.potential(V, [1], {"c1": (1, 4)}, points=4).lines[0].get_data()
    assert values == pytest.approx(8 * c1**-1.5)


def test_a_curve_along_the_dilaton():
    V = EffectivePotential(CasimirModel(10, Group([], dimension=1), "type-iib", [0]), quanta={"F1": [1]})
    ax = plot.potential(V, {"c1": 1}, {"phi": (0, 1)}, points=3)
    phi, values = ax.lines[0].get_data()
    assert ax.get_xlabel() == r"$\phi$"
    assert values / values[0] == pytest.approx(np.exp(2 * phi))


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_surfaces_are_labelled_and_render(scale):
    pictures = [
        plot.potential(TORUS, [1, 0, 1], {"c2": (-2, 2), "c3": (1, 2)}, points=7, surface=True, scale=scale),
        plot.energy_density(KLEIN, [1, 0.01], points=7, surface=True, scale=scale),
    ]
    assert [ax.get_zlabel() for ax in pictures] == ["$V$ [$L_0^{-3}$]", r"$\rho$ [$L_0^{-5}$]"]
    assert len(pictures[1].lines) == 3
    for ax in pictures:
        ax.figure.savefig(io.BytesIO(), dpi=30)


def test_the_density_on_a_slanted_plane_in_several_batches():
    plane, origin = np.array([[1, 0.5], [0.25, 1]]), [0.1, 0.2]
    ax = plot.energy_density(KLEIN, [1, 2], plane, origin=origin, ranges=[(0, 0.4), (-1, 1)], points=41)
    for i, j in [(0, 0), (3, 30), (40, 7)]:
        z = origin + np.array([i / 100, j / 20 - 1]) @ plane
        assert sheet(ax)[i, j] == pytest.approx(KLEIN.energy_density([1, 2], z), rel=1e-6)


def test_the_branes_of_the_paper_have_opposite_fermion_densities(capsys):
    ax = plot.energy_density(TYPE_IIB, [1, 0, 1, 0, 1], elements=1, part="fermions", points=5, **U_PLANE)
    assert marks(ax) == ([[0, 0], [0.5, 0]], [])
    assert sheet(ax)[1, 2] == pytest.approx(-sheet(ax)[3, 2])
    assert sheet(ax)[1, 2] < -1e8
    assert not sheet(ax)[2].any()  # half way it vanishes, and rounding must not be drawn
    norm = ax.collections[0].norm
    assert isinstance(norm, SymLogNorm)
    assert norm(0) == 0.5
    assert capsys.readouterr() == ("", "")


def test_panels_share_colours_and_contours():
    figure, panels = plt.subplots(1, 2, layout="constrained")
    for ax, part in zip(panels, ["fermions", None], strict=True):
        options = {"elements": 1, "part": part, "points": 9, "contours": True, **U_PLANE}
        plot.energy_density(TYPE_IIB, [1, 0, 1, 0, 1], ax=ax, **options)
    bar = plot.share_scale(panels, decades=3)
    first, second = (ax.collections[0] for ax in panels)
    assert first.to_rgba(-1e8) == second.to_rgba(-1e8) == bar.mappable.to_rgba(-1e8)
    assert (bar.norm.vmin, bar.norm.vmax) == (sheet(panels[1]).min(), -sheet(panels[1]).min())
    # The brane on which bosons and fermions nearly cancel looks weaker than the other.
    strong, weak = (0.5 - second.norm(sheet(panels[1])[i, 4]) for i in (2, 6))
    assert 0 < weak < 0.7 * strong
    assert panels[0].collections[1].levels.tolist() == panels[1].collections[1].levels.tolist()
    assert [ax.get_title() for ax in figure.axes] == [r"$\rho$ (fermions)", r"$\rho$", ""]
    assert bar.ax.get_ylabel() == r"$\rho$ [$L_0^{-10}$]"


@pytest.mark.parametrize("plane", [[[1, 0, 0], [0, 1, 0]], [[1, 1, 0], [-1, 2, 0]]])
def test_a_round_brane_is_round_in_true_lengths(plane):
    model = CasimirModel(5, ["-z2, z1-z2, z3+1/3"], "scalar", None)
    options = {"ranges": [(-0.08, 0.08)] * 2, "points": 41, "elements": 1, "true_lengths": True}
    ax = plot.energy_density(model, [4, 1], plane, contours=True, **options)
    ring = next(path.vertices for path in ax.collections[1].get_paths()[3:] if len(path))
    radii = np.linalg.norm(ring, axis=1)
    assert np.ptp(radii) < 0.02 * radii.mean()
    assert ax.get_aspect() == 1
    # Neighbouring branes are a / sqrt(3) apart, for the lattice constant a = 2.
    points = np.array(marks(plot.energy_density(model, [4, 1], plane, points=2, true_lengths=True))[0])
    assert np.sort(np.linalg.norm(points, axis=1))[1] == pytest.approx(2 / 3**0.5)
    assert not ax.lines[0].get_clip_on()


def test_a_surface_resolves_a_narrow_peak():
    def peak(lines):
        return np.exp(-((grid_points(lines) - 0.31) ** 2).sum(axis=-1) / 0.03**2)

    coarse = [np.linspace(0, 1, 26)] * 2
    assert peak(coarse).max() < 0.85
    lines, values = resolved(peak, coarse, lambda values: values)
    assert values.max() > 0.98
    assert values.shape == tuple(map(len, lines)) <= (78, 78)


def test_the_stress_tensor_on_the_klein_bottle():
    model = CasimirModel(6, KLEIN_BOTTLE, "scalar", None)

    def at_a_quarter(**options):
        return sheet(plot.energy_density(model, [1, 1], points=5, **options))[1, 0]

    found = [at_a_quarter(xi=xi) for xi in (None, 0, "conformal")]
    assert found == pytest.approx([-1.202057, 0.901543, -0.781337], abs=2e-6)
    pressures = [at_a_quarter(xi="conformal", component=(i, i)) for i in (0, 1)]
    assert sum(pressures) == pytest.approx(4 * found[2], rel=1e-5)  # traceless
    assert plt.gcf().axes[1].get_ylabel() == "$T_{z_{2} z_{2}}$ (conformal) [$L_0^{-4}$]"


@pytest.mark.parametrize("surface", [False, True])
def test_fixed_points_are_marked_and_their_divergence_is_left_out(surface):
    model = CasimirModel(6, THIRD_TURN, "scalar", None)
    ax = plot.energy_density(model, [1], points=7, ranges=[(1e-7, 1), (0, 1)], surface=surface)
    assert [text.get_text() for text in ax.get_legend().texts] == ["fixed loci"]
    ax.figure.savefig(io.BytesIO(), dpi=30)
    if not surface:
        np.testing.assert_allclose(marks(ax)[0], [[1 / 3, 2 / 3], [2 / 3, 1 / 3], [1, 0], [1, 1]], atol=1e-11)
        assert np.argwhere(sheet(ax).mask).tolist() == [[0, 0], [0, 6], [2, 4], [4, 2], [6, 0], [6, 6]]
        assert sheet(ax)[6, 3] == pytest.approx(model.energy_density([1], [1, 0.5]), rel=1e-6)


def test_a_plane_through_a_cavity():
    model = CasimirModel(4, CUBE, "scalar", None, [4, 4, 4])
    ax = plot.energy_density(model, None, origin=[0, 0, 0.001], ranges=[(0, 0.5)] * 2, points=4, xi=0)
    assert len(marks(ax)[1]) == 4
    assert sheet(ax).count() == 4  # inside the four walls, however near the floor is
    with pytest.raises(PoleError, match="whole plane lies on a fixed locus"):
        plot.energy_density(model, None)
    with pytest.raises(InputError, match="more points"):
        plot.energy_density(model, None, origin=[0, 0, 0.25], points=3)


def test_the_two_towers():
    model = CasimirModel(11, Group([], dimension=1), "m-theory", ["1/2"])
    bosons, fermions = plot.kaluza_klein_levels(model, [4], max_mass=5).collections
    np.testing.assert_allclose([bar[1] for bar in bosons.get_segments()], [[-128, 0], [-256, np.pi]])
    np.testing.assert_allclose(
        [bar[1] for bar in fermions.get_segments()], [[256, np.pi / 2], [256, 1.5 * np.pi]]
    )


def test_a_density_that_vanishes():
    model = CasimirModel(11, Group([], dimension=2), "m-theory", [0, 0])
    ax = plot.energy_density(model, [1, 0, 1], points=3, scale="log")
    assert not sheet(ax).any()
    assert marks(ax) == ([], [])


@pytest.mark.parametrize(
    ("options", "points", "segments"),
    [
        ({"plane": (0, 2), "origin": [0, 0.5, 0]}, [], [[[0.5, 0], [0.5, 1]]]),
        ({"plane": (0, 2), "origin": [0, 0.25, 0]}, [], []),
        (
            {"plane": [[1, 1, 0], [1, 1, 1]]},
            [],
            [
                [[0, 0], [0, 0]],
                [[0, 0.5], [0.5, 0]],
                [[0, 1], [1, 0]],
                [[0.5, 1], [1, 0.5]],
                [[1, 1], [1, 1]],
            ],
        ),
        ({"ranges": [(2.2, 3.2), (-1.2, -0.2)]}, [[2.5, -0.5], [3, -1]], []),
        ({"plane": [[2**0.5, 0, 0], [0, 1, 0]], "ranges": [(0.1, 0.5), (0, 1)]}, [[2**-1.5, 0.5]], []),
        ({"branes": False}, [], []),
    ],
)
def test_branes_of_the_quarter_turn(options, points, segments):
    model = CasimirModel(5, THREE_MANIFOLDS["G4"], "scalar", None)
    found = marks(plot.energy_density(model, [1, 1], elements=1, points=2, **options))
    np.testing.assert_allclose(found[0], points, atol=1e-11)
    np.testing.assert_allclose(sorted(found[1]), segments, atol=1e-11)


@pytest.mark.parametrize(
    ("group", "element", "plane", "x"),
    [
        (HANTZSCHE_WENDT, "-z1, z2+1/2, -z3+1/2", (0, 2), [1, 1, 1]),
        (NON_BLOCK_DIAGONAL, "z3, z1, z2, z4+1/3", (0, 1), [1, 0, 0, 1]),
        (["z3+1, z1, z2, z4+1/3"], "z3, z1, z2, z4+1/3", (0, 1), [1, 0, 0, 1]),
        (["z3+1/3, z1+1/3, z2+1/3, z4+1/3"], 1, (0, 1), [1, 0, 0, 1]),
    ],
)
def test_the_marks_are_the_peaks_of_the_density(group, element, plane, x):
    ax = plot.energy_density(CasimirModel(8, group, "scalar", None), x, plane, elements=element, points=13)
    peaks = np.argwhere(sheet(ax) < (1 - 1e-5) * sheet(ax).min()) / 12
    np.testing.assert_allclose(marks(ax)[0], peaks, atol=1e-11)


@given(unimodular_matrices(4), rational_vectors(4))
def test_the_marks_do_not_depend_on_basis_or_origin(Q, q):
    change = change_coordinates(NON_BLOCK_DIAGONAL, Q, q)
    metric, plane = np.array(change.metric(np.eye(4, dtype=int)), dtype=float), np.array(Q, dtype=float).T[:2]
    box = np.array([(-0.5, 1.5), (-0.5, 0.5)])
    points, segments = crossings(change.group[1].mod_lattice(), metric, np.array(q, dtype=float), plane, box)
    assert sorted(np.round(points, 9).tolist()) == [[0, 0], [1, 0]]
    assert not segments


def test_a_census_from_rows_or_from_pandas():
    rows = [
        {"kind": "dS saddle", "energy": 2e-11, "shortest_geodesic": 3.0, "axion_sourced": False},
        {"kind": "dS saddle", "energy": 5e-9, "shortest_geodesic": 2.0, "axion_sourced": True},
        {"kind": "AdS minimum", "energy": -1e-7, "shortest_geodesic": 9.0, "axion_sourced": False},
        dict.fromkeys(["kind", "energy", "shortest_geodesic", "axion_sourced"]),
    ]
    for table in rows, pandas.read_csv(io.StringIO(pandas.DataFrame(rows).to_csv())):
        drawn = {line.get_label(): line.get_xydata().tolist() for line in plot.census(table).lines}
        assert drawn == {
            "dS saddle": [[3, 2e-11]],
            "dS saddle, axion sourced": [[2, 5e-9]],
            "AdS minimum": [[9, 1e-7]],
        }


def test_a_census_shows_stable_and_controlled_points_and_counts_the_rest():
    rows = [
        {"kind": "dS saddle", "energy": 1e25, "shortest_geodesic": 0.01},
        {"kind": "dS saddle", "energy": 2e-11, "shortest_geodesic": 3.0, "name": "best"},
        {"kind": "AdS minimum", "energy": -1e-5, "shortest_geodesic": 0.6, "stable": True},
    ]
    ax = plot.census(rows)
    assert 0.01 < ax.get_xlim()[0] < 0.6 < 3 < ax.get_xlim()[1]
    assert ax.get_ylim()[0] < 2e-11 < 1e-5 < ax.get_ylim()[1] < 1e-3
    assert ax.get_legend().get_title().get_text().endswith("out of view: 1")
    assert (ax.lines[-1].get_label(), ax.texts[0].get_text()) == ("AdS minimum, stable", "best")
    assert plot.census(rows[:1]).get_ylim()[1] > 1e25


@pytest.mark.parametrize("group", [T6_Z8, NON_ABELIAN, HANTZSCHE_WENDT, Group([], dimension=2)])
def test_the_cayley_graph_has_every_element_and_arrow(group):
    ax = plot.cayley_graph(group)
    assert len(np.unique(ax.collections[0].get_offsets().round(6), axis=0)) == len(group)
    assert len({text.get_text() for text in ax.texts}) == len(group)
    assert len(ax.patches) == len(group) * len(group.generators)
    assert len({arrow.get_edgecolor() for arrow in ax.patches}) == len(group.generators)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: plot.potential("model", [1], {"c1": (1, 2)}), InputError, "CasimirModel"),
        (lambda: plot.potential(CIRCLE, [1], {"R": (1, 2)}), InputError, r"moduli \(c1\)"),
        (lambda: plot.potential(CIRCLE, [1], (1, 2)), InputError, "must map"),
        (lambda: plot.potential(CIRCLE, [1], {"c1": (2, 1)}), InputError, "low < high"),
        (lambda: plot.potential(CIRCLE, [1], {"c1": (1, np.inf)}), InputError, "finite"),
        (lambda: plot.potential(CIRCLE, [1], {"c1": (1, "1e400")}), InputError, "finite"),
        (lambda: plot.potential(CIRCLE, [1], {"c1": (-2, 0)}), MetricError, "nowhere"),
        (lambda: plot.potential(CIRCLE, [1], {"c1": (1, 2)}, surface=True), InputError, "two moduli"),
        (lambda: plot.potential(CIRCLE, [1], {"c1": (1, 2)}, scale="lg"), InputError, "scale"),
        (lambda: plot.potential(TORUS, {}, {"c1": (1, 2)}), MetricError, "c2, c3"),
        (lambda: plot.energy_density(CIRCLE, [1]), InputError, "two different indices"),
        (lambda: plot.energy_density(KLEIN, [1, 1], [[1, 1], [2, 2]]), InputError, "parallel"),
        (lambda: plot.energy_density(KLEIN, [1, -1]), MetricError, "positive definite"),
        (lambda: plot.energy_density(KLEIN, [1, 1], origin=[0]), InputError, "origin"),
        (lambda: plot.energy_density(KLEIN, [1, 1], points=10**5), LimitError, "limit"),
        (lambda: plot.energy_density(KLEIN, [1, 1], ranges=[(0, 1e9)] * 2), LimitError, "branes"),
        (lambda: plot.energy_density(KLEIN, [1, 1], surface=True, ax=plt.gca()), InputError, "3d"),
        (lambda: plot.census("census.csv"), InputError, "read_scan"),
        (lambda: plot.census([]), InputError, "nothing to draw"),
        (lambda: plot.energy_density(KLEIN, [1, 1], component=(0, 2)), InputError, "two indices"),
        (lambda: plot.energy_density(KLEIN, [1, 1], xi=0, part="bosons"), InputError, "leave out part"),
        (lambda: plot.energy_density(TYPE_IIB, [1, 0, 1, 0, 1], xi=0), InputError, "scalars only"),
        (lambda: plot.share_scale([plt.gca()]), InputError, "must hold a map"),
        (lambda: plot.cayley_graph(Element("z1+1/5000")), LimitError, "arrows"),
    ],
)
def test_refusals(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    with pytest.raises(ModuleNotFoundError, match=r"\[plot\]"):
        plot.cayley_graph(KLEIN_BOTTLE)
