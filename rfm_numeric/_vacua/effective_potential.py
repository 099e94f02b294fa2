"""The potential that users see."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias, overload

import numpy as np
import sympy

from rfm_algebra import DifferentialForm, InputError, LimitError
from rfm_algebra._internal import NumberLike, VectorLike, brief, natural_number

from .._arrays import Doubles, real_number
from .._casimir.model import CasimirModel
from .._moduli.point import ModuliBlocks
from .._types import BatchLike, OnePoint, PointLike, Values
from .potential.charts import Charts
from .potential.definition import Definition, released_arguments
from .report.at_points import Evaluation, derivatives, in_batches, masses_squared, slopes, values
from .report.critical_points import CriticalPoint
from .search.search import DEFAULT_SPREAD
from .search.solutions import searched, solve

FormLike: TypeAlias = DifferentialForm | Mapping[Any, NumberLike]

_MAX_STARTS = 1_000_000
_MAX_SPREAD = 100


class EffectivePotential:
    """The Einstein-frame energy of a model with fluxes, in reduced Planck units of d = D - k dimensions.

    V = (V_Casimir + sum over fluxes of Vol |F|^2 / (4 kappa^2) + extra_terms) / (Vol / kappa^2)^(d / (d - 2))

    Here Vol = sqrt(det G) / |Γ| and |F|^2 = F_a.. F^a.. / p!. Points and batches are as in `CasimirModel`.

    - `quanta` are the fluxes of M-theory (G4, G7), type IIA (H3, F0, F2, F4, F6, H7) or type IIB (H3, F1, F3,
      F5, F7, H7). Each name maps to integers, one for each of `quantised_forms`, or to a form with integer
      periods. Type II then has the dilaton `phi` as one more modulus, and each flux its factor exp(a phi).
    - With `axions=True` and `quanta`, the moduli end in the axions B2_1, B2_2, ..., C0_1, ...: each
      potential's coefficients in `quantised_forms`, with period 1. They dress the fluxes, as in G7 + C3^G4.
    - `gauge_fields` lets Wilson lines be moduli. It has a pair for each U(1): its line for unit charge, in
      the model's symbols, and its coupling g in the D-dimensional action -F^2 / (4 g^2).
    - `fluxes`, for any spectrum, are invariant forms or mappings from index tuples to coefficients, which are
      taken as given. Each belongs to a field of its own.
    - `extra_terms` is a SymPy expression in the moduli, or a list of them. A symbol `volume` stands for Vol.

    >>> from rfm_algebra import Group
    >>> from rfm_numeric import CasimirModel, EffectivePotential
    >>> torus = CasimirModel(11, Group([], dimension=4), "m-theory", ["1/2"] * 4)
    >>> EffectivePotential(torus, quanta={"G4": [1]})
    <EffectivePotential: d = 7, G4 = [1], kappa = 1, moduli (c1, c2, c3, c4, c5, c6, c7, c8, c9, c10)>
    """

    def __init__(
        self,
        model: CasimirModel,
        fluxes: FormLike | Sequence[FormLike] | None = (),
        kappa: NumberLike = 1,
        *,
        extra_terms: NumberLike | Sequence[NumberLike] = (),
        quanta: Mapping[str, VectorLike | FormLike | int] | None = None,
        axions: bool = False,
        gauge_fields: Sequence[tuple[VectorLike, NumberLike]] | None = (),
    ) -> None:
        self._definition = Definition(model, fluxes, kappa, extra_terms, quanta, axions, gauge_fields)
        self._definition.warn_of_doubts()

    def __getstate__(self) -> dict[str, Any]:
        """The arguments alone, so that a pickle outlives changes to what is made of them."""
        names = "model", "fluxes", "extra_terms", "quanta", "axions", "gauge_fields"
        return {name: getattr(self, name) for name in names} | {"kappa": exact_kappa(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._definition = Definition(**(released_arguments(state) if "_energy" in state else state))

    @property
    def model(self) -> CasimirModel:
        """The model of the Casimir energy.

        >>> from rfm_numeric import CasimirModel, EffectivePotential
        >>> EffectivePotential(CasimirModel(11, ["-z2, z1, z3+1/4"], "m-theory", [0, 0, "1/2"])).model.D
        11
        """
        return self._definition.model

    @property
    def moduli(self) -> tuple[sympy.Symbol, ...]:
        """The model's, then the dilaton for type II with `quanta`, then any axions.

        >>> from rfm_numeric import CasimirModel, EffectivePotential
        >>> EffectivePotential(CasimirModel(10, ["z1+1/2"], "type-iib", [0]), quanta={"F1": [1]}).moduli
        (c1, phi)
        """
        return self._definition.space.blocks.symbols

    @property
    def fluxes(self) -> tuple[DifferentialForm, ...]:
        """The forms that were given as `fluxes`.

        >>> from rfm_numeric import CasimirModel, EffectivePotential
        >>> EffectivePotential(CasimirModel(5, ["z1+1/2"], {}, None), [{(0,): 4}]).fluxes
        (4 dz1,)
        """
        return self._definition.fluxes

    @property
    def quanta(self) -> dict[str, tuple[int, ...]] | None:
        """The integers of each named flux in `quantised_forms`; None if `quanta` were not given.

        >>> from rfm_numeric import CasimirModel, EffectivePotential
        >>> EffectivePotential(CasimirModel(10, ["z1+1/2"], "type-iib", [0]), quanta={"F1": {(0,): 6}}).quanta
        {'F1': (3,)}
        """
        return None if self._definition.quanta is None else dict(self._definition.quanta)

    @property
    def kappa(self) -> float:
        """The D-dimensional action is (R - |F|^2 / 2) / (2 kappa^2).

        >>> from rfm_numeric import CasimirModel, EffectivePotential
        >>> EffectivePotential(CasimirModel(5, ["z1+1/2"], "scalar", None), kappa="1/4").kappa
        0.25
        """
        return self._definition.energy.kappa

    @property
    def extra_terms(self) -> tuple[sympy.Expr, ...]:
        """With each float as the fraction that it stands for.

        >>> from rfm_numeric import CasimirModel, EffectivePotential
        >>> EffectivePotential(CasimirModel(5, ["z1+1/2"], "scalar", None), extra_terms=0.5).extra_terms
        (1/2,)
        """
        return self._definition.extra_terms

    @property
    def axions(self) -> bool:
        """Whether the axions are moduli.

        >>> from rfm_numeric import CasimirModel, EffectivePotential
        >>> V = EffectivePotential(CasimirModel(10, ["z1+1/2"], "type-iib", [0]), quanta={}, axions=True)
        >>> V.axions, V.moduli
        (True, (c1, phi, C0_1))
        """
        return self._definition.axions

    @property
    def gauge_fields(self) -> tuple[tuple[tuple[sympy.Expr, ...], sympy.Expr], ...]:
        """Each U(1)'s Wilson line for unit charge, and its coupling.

        >>> from sympy import Symbol
        >>> from rfm_algebra import Field
        >>> from rfm_numeric import CasimirModel, EffectivePotential
        >>> a = Symbol("a")
        >>> model = CasimirModel(5, ["z1+1/2"], [Field("scalar", wilson_line=[2 * a])], None)
        >>> EffectivePotential(model, gauge_fields=[([a], "1/2")]).gauge_fields
        (((a,), 1/2),)
        """
        return tuple((line, coupling) for line, coupling in self._definition.gauge_fields)

    def _require_moduli(self) -> None:
        if not self.moduli:
            raise InputError("the model's metric has no moduli to vary; give it a symbolic metric, or none")

    def _chart(self, x: PointLike, user: str) -> Charts:
        return self._definition.space.charts(self._definition.point(x, is_start=True).single(user))

    def _at(self, x: PointLike | BatchLike, evaluate: Evaluation, rank: int) -> Values:
        return in_batches(evaluate, self._definition.energy, self._definition.point(x), rank)

    @overload
    def potential(self, x: OnePoint = None) -> float: ...
    @overload
    def potential(self, x: PointLike | BatchLike) -> Values: ...
    def potential(self, x: PointLike | BatchLike = None) -> Values:
        """V at a point or a batch.

        >>> from rfm_numeric import CasimirModel, EffectivePotential
        >>> V = EffectivePotential(CasimirModel(5, ["z1+1/2"], {}, None), [{(0,): 4}])
        >>> round(V.potential([4]), 12)  # Vol = 1 and |F|^2 = 4
        1.0
        """
        return self._at(x, values, 0)

    def gradient(self, x: PointLike | BatchLike = None) -> Doubles:
        """The partial derivatives of V by the moduli, summed analytically.

        >>> from rfm_numeric import CasimirModel, EffectivePotential
        >>> V = EffectivePotential(CasimirModel(5, ["z1+1/2"], {}, None), [{(0,): 4}])
        >>> V.gradient([4]).round(12)  # V = 8 c1^(-3/2)
        array([-0.375])
        """
        return self._at(x, partial(derivatives, order=1), 1)

    def hessian(self, x: PointLike | BatchLike = None) -> Doubles:
        """The second partial derivatives of V by the moduli. `masses_squared` uses the covariant ones.

        >>> from rfm_numeric import CasimirModel, EffectivePotential
        >>> V = EffectivePotential(CasimirModel(5, ["z1+1/2"], {}, None), [{(0,): 4}])
        >>> V.hessian([4]).round(12)
        array([[0.234375]])
        """
        return self._at(x, partial(derivatives, order=2), 2)

    @overload
    def slope(self, x: OnePoint) -> float: ...
    @overload
    def slope(self, x: PointLike | BatchLike) -> Values: ...
    def slope(self, x: PointLike | BatchLike) -> Values:
        """|grad V| / |V| in the moduli-space metric, in any parametrisation. Infinite where only V vanishes.

        >>> from rfm_numeric import CasimirModel, EffectivePotential
        >>> V = EffectivePotential(CasimirModel(5, ["z1+1/2"], {}, None), [{(0,): 4}])
        >>> round(V.slope([4]) ** 2, 10)
        6.0
        """
        self._require_moduli()
        return self._at(x, slopes, 0)

    def masses_squared(self, x: PointLike | BatchLike) -> Doubles:
        """The eigenvalues of the covariant Hessian in the moduli-space metric, ascending, at any point.

        >>> from rfm_numeric import CasimirModel, EffectivePotential
        >>> V = EffectivePotential(CasimirModel(5, ["z1+1/2"], {}, None), [{(0,): 4}])
        >>> V.masses_squared([4]).round(10)  # V = exp(-sqrt(6) phi)
        array([6.])
        """
        self._require_moduli()
        return self._at(x, masses_squared, 1)

    def critical_point(self, start: PointLike) -> CriticalPoint:
        """The minimum or saddle that Newton's method reaches from `start`; else a `ConvergenceError`.

        >>> from rfm_algebra import Group
        >>> from rfm_numeric import CasimirModel, EffectivePotential
        >>> circle = CasimirModel(5, Group([], dimension=1), {"Bosons": [{"Type": "Scalar"}]}, None)
        >>> EffectivePotential(circle, [{(0,): "1/100"}]).critical_point({"c1": 100})
        <CriticalPoint: dS4 saddle at c1 = 341.2453; V = 1.982942e-09>
        """
        self._require_moduli()
        return solve(self._definition.energy, self._chart(start, "critical_point"))

    def search(
        self,
        starts: int = 50,
        *,
        seed: int = 0,
        around: PointLike = None,
        spread: float = DEFAULT_SPREAD,
        stable: bool = False,
    ) -> list[CriticalPoint]:
        """The distinct critical points reached from this many random starts, by ascending energy.

        The starts lie about `spread` reduced Planck units from the point `around`, and each is rescaled until
        the largest parts of V are alike. Without `around`, they begin near the group's reference metric and
        move on to promising shapes. Some first descend on V. Points with the same energy, masses and shortest
        geodesic count as one, as do those of one flat valley. The list may be incomplete; if it is empty, a
        warning says why the starts failed.

        With `stable=True` every start descends on V, which is far quicker, and only stable points are kept.

        >>> from rfm_algebra import Group
        >>> from rfm_numeric import CasimirModel, EffectivePotential
        >>> circle = CasimirModel(5, Group([], dimension=1), {"Bosons": [{"Type": "Scalar"}]}, None)
        >>> [point.kind for point in EffectivePotential(circle, [{(0,): "1/100"}]).search(5, seed=1)]
        ['dS saddle']
        """
        starts = natural_number(starts, "the number of starts", least=1)
        seed = natural_number(seed, "the seed")
        if starts > _MAX_STARTS:
            raise LimitError(f"{starts} starts are more than the limit of {_MAX_STARTS}")
        width = real_number(spread, "the spread")
        if not 0 < width <= _MAX_SPREAD:
            raise InputError(
                f"the spread is {brief(spread)}; give a distance above 0 and up to {_MAX_SPREAD}"
            )
        if not isinstance(stable, bool | np.bool_):
            raise InputError(f"stable is {brief(stable)}; give True or False")
        self._require_moduli()
        centre = None if around is None else self._chart(around, "around")
        return searched(self._definition.energy, centre, starts, seed, float(width), stable=bool(stable))

    def __repr__(self) -> str:
        energy = self._definition.energy
        fluxes = ", ".join(f"{name} = {list(numbers)}" for name, numbers in (self.quanta or {}).items())
        fluxes = fluxes or f"{len(energy.fluxes)} {'flux' if len(energy.fluxes) == 1 else 'fluxes'}"
        return (
            f"<EffectivePotential: d = {energy.space.d}, {fluxes}, kappa = {self.kappa:g}, "
            f"moduli ({', '.join(energy.space.names)})>"
        )


def moduli_blocks(potential: EffectivePotential) -> ModuliBlocks:
    return potential._definition.space.blocks  # noqa: SLF001


def exact_kappa(potential: EffectivePotential) -> sympy.Expr:
    return sympy.S.One * potential._definition.exact_kappa  # noqa: SLF001
