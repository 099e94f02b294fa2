"""A theory on a flat manifold, prepared once and evaluated anywhere in moduli space."""

from copy import deepcopy
from typing import Any

import sympy

from rfm_algebra import Element, Field, Group, Spectrum, SpinStructure
from rfm_algebra._internal import (
    ElementsLike,
    GroupLike,
    MatrixLike,
    MetricLike,
    NumberLike,
    SpectrumLike,
    SpinLike,
    VectorLike,
    exact_vector,
    precision,
    rational_vector,
)

from .._arrays import Doubles
from .._levels import KaluzaKleinLevel
from .._levels.tolerances import guessed_precision
from .._moduli.point import Point
from .._sums.accuracy import DEFAULT_EPS, checked_eps
from .._sums.gradient_and_hessian import derivatives
from .._types import BatchLike, ModuliLike, PointLike, Values
from .prepared import PreparedModel
from .stress_tensor import StressTensor, stress_tensor


class CasimirModel:
    """A spectrum on T^k/Γ with a metric that depends on moduli. The exact work is done once, here.

    `metric` is a matrix or its diagonal, by default the general invariant one. `moduli` lists its symbols and
    those of the Wilson lines, by default in the order of their names. A point `x` is a mapping from those
    symbols or their names to values, or a sequence in that order. A batch is an array with the moduli on its
    last axis, a list of mappings, or a mapping to arrays.

    >>> from rfm_numeric import CasimirModel
    >>> model = CasimirModel(11, ["-z2, z1, z3+1/4"], "m-theory", [0, 0, "1/2"])
    >>> model
    <CasimirModel: D = 11, k = 3, group of order 4, moduli (c1, c2)>
    >>> round(model.potential([1, 1]), 6)
    -695.441853
    """

    def __init__(
        self,
        D: int,
        group: GroupLike,
        spectrum: SpectrumLike,
        spin: SpinLike,
        metric: "MetricLike | VectorLike | None" = None,
        moduli: ModuliLike = None,
    ) -> None:
        self._prepared = PreparedModel(D, group, spectrum, spin, metric, moduli)
        self._terms, self._family = self._prepared.terms, self._prepared.family
        self._metric_bits = precision(getattr(metric, "matrix", metric))
        if not self.moduli:
            Point(self._family).geometry()

    def __getstate__(self) -> dict[str, Any]:
        """The arguments alone, so that a pickle outlives changes to what is made of them."""
        names = ("D", "group", "spectrum", "metric", "moduli")
        hidden = {"spin": self._prepared.spin, "metric_bits": self._metric_bits}
        return hidden | {name: getattr(self, name) for name in names}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_metric" in state:  # version 0.1 stored its attributes
            family, state = (
                state["_metric"],
                {name: state[f"_{name}"] for name in ("D", "group", "spectrum", "spin")},
            )
            state |= {"metric": family.entries, "moduli": family.moduli}
        CasimirModel.__init__(self, **{name: x for name, x in state.items() if name != "metric_bits"})
        self._metric_bits = state["metric_bits"] if "metric_bits" in state else guessed_precision(self.metric)

    @property
    def D(self) -> int:
        """The dimension of the theory.

        >>> from rfm_numeric import CasimirModel
        >>> CasimirModel(11, ["z1+1/2"], "m-theory", [0]).D
        11
        """
        return self._prepared.D

    @property
    def group(self) -> Group:
        """The group Γ.

        >>> from rfm_numeric import CasimirModel
        >>> len(CasimirModel(11, ["z1+1/2"], "m-theory", [0]).group)
        2
        """
        return self._prepared.group

    @property
    def spectrum(self) -> Spectrum:
        """The fields.

        >>> from rfm_numeric import CasimirModel
        >>> len(CasimirModel(11, ["z1+1/2"], "m-theory", [0]).spectrum)
        3
        """
        return self._prepared.spectrum

    @property
    def spin(self) -> SpinStructure | tuple[sympy.Rational, ...] | None:
        """The fermions' boundary conditions as they were given: a structure, the vector h, or None.

        >>> from rfm_numeric import CasimirModel
        >>> CasimirModel(11, ["-z2, z1, z3+1/4"], "m-theory", [0, 0, 0.5]).spin
        (0, 0, 1/2)
        """
        spin = self._prepared.spin
        return rational_vector(exact_vector(spin, "h", any_float=True)) if isinstance(spin, tuple) else spin

    @property
    def moduli(self) -> tuple[sympy.Symbol, ...]:
        """The symbols of the metric and the Wilson lines, in the order in which a point lists their values.

        >>> from rfm_numeric import CasimirModel
        >>> CasimirModel(11, ["-z2, z1, z3+1/4"], "m-theory", [0, 0, "1/2"]).moduli
        (c1, c2)
        """
        return self._family.moduli

    @property
    def metric(self) -> sympy.ImmutableMatrix:
        """The metric in terms of the moduli.

        >>> from rfm_numeric import CasimirModel
        >>> CasimirModel(11, ["-z2, z1, z3+1/4"], "m-theory", [0, 0, "1/2"]).metric.tolist()
        [[c1, 0, 0], [0, c1, 0], [0, 0, c2]]
        """
        return self._family.matrix

    def potential(
        self,
        x: PointLike | BatchLike = None,
        *,
        eps: float = DEFAULT_EPS,
        dps: int | None = None,
        return_error: bool = False,
    ) -> Values:
        """The Casimir potential at a point or a batch, as `casimir_potential` gives it.

        >>> from rfm_algebra import Group
        >>> from rfm_numeric import CasimirModel
        >>> circle = CasimirModel(4, Group([], dimension=1), {"Bosons": [{"Type": "Scalar"}]}, None)
        >>> circle.potential({"c1": [1, 4]}).round(8)  # -pi^2 / (90 L^3), with c1 = L^2
        array([-0.10966227, -0.01370778])
        """
        return self._terms.value(Point(self._family, x), eps, dps, return_error)

    def contributions(
        self,
        x: PointLike | BatchLike = None,
        *,
        eps: float = DEFAULT_EPS,
        dps: int | None = None,
        return_error: bool = False,
    ) -> dict[Element, Values]:
        """Each element's share of the potential, in the group's order. They add up to the potential.

        Twisted fields give an element and its inverse conjugate shares; each is listed with the real part.

        >>> from rfm_numeric import CasimirModel
        >>> klein = CasimirModel(4, ["-z1, z2+1/2"], {"Bosons": [{"Type": "Scalar"}]}, None)
        >>> {str(g): round(share, 6) for g, share in klein.contributions([1, 1]).items()}
        {'z1, z2': -0.152661, '-z1, z2+1/2': -0.669597}
        """
        point, shares = Point(self._family, x), self._prepared.shares
        values = {terms: terms.value(point, eps, dps, return_error) for terms in set(shares.values())}
        return {g: deepcopy(values[terms]) if point.shape else values[terms] for g, terms in shares.items()}

    def free_energy(
        self,
        x: PointLike | BatchLike = None,
        *,
        temperature: NumberLike | VectorLike | MatrixLike,
        eps: float = DEFAULT_EPS,
        dps: int | None = None,
        return_error: bool = False,
    ) -> Values:
        """The potential plus the thermal part of every mode, black-body radiation included.

        `temperature` is an inverse length in the units of the metric, or an array of them, which is broadcast
        against a batch of points. At 0 this is the potential. A closed space, D = k + 1, leaves out the
        zero modes of massless bosons, whose free energy is infinite.

        >>> from rfm_algebra import Group
        >>> from rfm_numeric import CasimirModel
        >>> circle = CasimirModel(4, Group([], dimension=1), "scalar", None, [[1]])
        >>> circle.free_energy(temperature=[0, 1, 2]).round(6)  # from -pi^2 / 90 towards -pi^2 T^4 / 90
        array([-0.109662, -0.305322, -2.137253])
        """
        return self._prepared.free_energy.value(Point(self._family, x), temperature, eps, dps, return_error)

    def energy_density(
        self,
        x: PointLike,
        z: VectorLike | MatrixLike,
        *,
        elements: ElementsLike = None,
        part: str | None = None,
        eps: float = DEFAULT_EPS,
        dps: int | None = None,
        return_error: bool = False,
    ) -> Values:
        """The energy density for one point x of moduli space, as `casimir_energy_density` gives it.

        For a scalar it is T_00 only with the curvature coupling 1/4; `stress_tensor` takes any.

        >>> from rfm_numeric import CasimirModel
        >>> klein = CasimirModel(5, ["-z1, z2+1/2"], {"Bosons": [{"Type": "Scalar"}]}, None)
        >>> round(klein.energy_density([1, 1], [0, 0]), 6)
        -2.740876
        """
        point = Point(self._family, x).single("energy_density")
        return self._prepared.density(elements, part, z).value(point, z, eps, dps, return_error)

    def stress_tensor(
        self,
        x: PointLike = None,
        z: VectorLike | MatrixLike | None = None,
        *,
        xi: NumberLike = 0,
        elements: ElementsLike = None,
        eps: float = DEFAULT_EPS,
        dps: int | None = None,
        return_error: bool = False,
    ) -> StressTensor | tuple[StressTensor, StressTensor]:
        """The stress tensor of scalars at one or many places z; without z, any spectrum's average.

        `xi` is the curvature coupling, a number or "conformal"; the average does not depend on it. `elements`
        keeps some elements' share at z. `eps` and `dps` are relative to the largest entry, with T_ij in units
        of sqrt(G_ii G_jj). `return_error` adds a second tensor, of bounds.

        >>> from rfm_numeric import CasimirModel
        >>> klein = CasimirModel(6, ["-z1, z2+1/2"], "scalar", None)
        >>> [round(klein.stress_tensor([1, 1], [0.25, 0], xi=xi).density, 6) for xi in (0, "conformal", 0.25)]
        [0.901543, -0.781337, -1.202057]
        """
        point = Point(self._family, x).single("stress_tensor")
        return stress_tensor(self._prepared, point, z, xi, elements, eps, dps, return_error)

    def kaluza_klein_levels(
        self,
        x: PointLike = None,
        count: int | None = None,
        *,
        max_mass: NumberLike | None = None,
        field: Field | int | None = None,
    ) -> list[KaluzaKleinLevel]:
        """The lowest `count` masses in the large dimensions with their numbers of states; or all up to
        `max_mass`; or else ten. `field` keeps one field of the spectrum, given as itself or by its index.

        >>> from rfm_algebra import Group
        >>> from rfm_numeric import CasimirModel
        >>> circle = CasimirModel(11, Group([], dimension=1), "m-theory", ["1/2"])
        >>> levels = circle.kaluza_klein_levels([1], count=3)
        >>> [(round(level.mass, 4), level.bosons, level.fermions) for level in levels]
        [(0.0, 128, 0), (3.1416, 0, 256), (6.2832, 256, 0)]
        """
        return self._prepared.tower.levels(
            Point(self._family, x), x, self._metric_bits, count, max_mass, field
        )

    def _derivative(self, x: Any, eps: Any, order: int) -> Doubles:
        point = Point(self._family, x)
        found = derivatives(self._terms, point, order, checked_eps(eps))
        return found.reshape(point.shape + (len(self.moduli),) * order)

    def gradient(self, x: PointLike | BatchLike = None, *, eps: float = DEFAULT_EPS) -> Doubles:
        """dV/dx, not normalised, summed analytically.

        >>> from rfm_algebra import Group
        >>> from rfm_numeric import CasimirModel
        >>> circle = CasimirModel(4, Group([], dimension=1), {"Bosons": [{"Type": "Scalar"}]}, None)
        >>> (circle.gradient([1]) / circle.potential([1])).round(10)  # V is proportional to c1^(-3/2)
        array([-1.5])
        """
        return self._derivative(x, eps, 1)

    def hessian(self, x: PointLike | BatchLike = None, *, eps: float = DEFAULT_EPS) -> Doubles:
        """The matrix of second partial derivatives of V, summed analytically.

        >>> from rfm_algebra import Group
        >>> from rfm_numeric import CasimirModel
        >>> circle = CasimirModel(4, Group([], dimension=1), {"Bosons": [{"Type": "Scalar"}]}, None)
        >>> (circle.hessian([1]) / circle.potential([1])).round(10)
        array([[3.75]])
        """
        return self._derivative(x, eps, 2)

    def __repr__(self) -> str:
        return (
            f"<CasimirModel: D = {self.D}, k = {self.group.dimension}, group of order {len(self.group)}, "
            f"moduli ({', '.join(map(str, self.moduli))})>"
        )


def prepared(model: CasimirModel) -> PreparedModel:
    """What the other layers may use of a model."""
    return model._prepared  # noqa: SLF001
