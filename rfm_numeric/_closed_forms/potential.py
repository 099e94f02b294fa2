"""`closed_form`, for each kind of potential."""

from collections.abc import Mapping

import sympy

from rfm_algebra import CasimirTerms, InputError
from rfm_algebra._internal import MetricLike, NumberLike, Term, VectorLike, brief, plain_terms

from .._casimir.model import CasimirModel, prepared
from .._vacua.effective_potential import EffectivePotential, FormLike
from .casimir import casimir_summands
from .effective import effective_summands
from .formula import as_formula
from .metrics import SymbolicMetric, given_metric


def closed_form(
    terms: "CasimirModel | EffectivePotential | CasimirTerms | sympy.Expr",
    metric: "MetricLike | None" = None,
    *,
    quanta: "Mapping[str, VectorLike | NumberLike | FormLike] | None" = None,
) -> sympy.Expr:
    """The potential of a `CasimirModel` or an `EffectivePotential` as a SymPy expression in its moduli.

    One-dimensional sums become zeta, polylogarithm or Lerch functions where they can, and the others
    `EpsteinZeta` or `MassiveEpsteinZeta`. The result takes `diff`, `evalf`, `lambdify`, `latex` and
    `mathematica_code`, and keeps its digits where its terms cancel. An expression that SymPy has rebuilt from
    it, as `factor` and `solve` do, gets that care back when it is passed through here.

    `quanta` maps some of an effective potential's fluxes to symbols, which take the place of their integers.
    The result of `casimir_terms` is taken too, with an invariant `metric`: by default the general one.

    >>> import sympy
    >>> from rfm_algebra import Group, casimir_terms
    >>> from rfm_numeric import CasimirModel, closed_form
    >>> L = sympy.Symbol("L", positive=True)
    >>> closed_form(CasimirModel(4, Group([], dimension=1), "scalar", None, [[L**2]]))
    -pi**2/(90*L**3)
    >>> closed_form(casimir_terms(11, Group([], dimension=7), "m-theory", [0] * 7))
    0
    """
    if isinstance(terms, EffectivePotential) and isinstance(metric, Mapping) and quanta is None:
        metric, quanta = None, metric
    if quanta is not None and not isinstance(terms, EffectivePotential):
        raise InputError("`quanta` go only with an EffectivePotential; make one of the model")
    if isinstance(terms, CasimirTerms):
        # Without a model the symbols may stand for anything, so a root stays as it is.
        general = SymbolicMetric(terms.group, given_metric(metric, terms.group), takes_roots=False)
        return as_formula(sympy.Add(*casimir_summands(plain_terms(terms), general)))
    if not isinstance(terms, CasimirModel | EffectivePotential | sympy.Expr):
        raise InputError(
            "closed_form takes a CasimirModel, an EffectivePotential or the result of casimir_terms, "
            f"not {brief(terms)}"
        )
    if metric is not None:
        raise InputError("`metric` goes only with the result of casimir_terms; give it to the model")
    if isinstance(terms, sympy.Expr):
        return as_formula(terms)
    model = terms if isinstance(terms, CasimirModel) else terms.model
    own = SymbolicMetric(model.group, model.metric, takes_roots=True)
    summands = casimir_summands(_model_terms(model), own)
    if isinstance(terms, EffectivePotential):
        summands = effective_summands(terms, summands, own, quanta)
    return as_formula(_collected(summands))


def _collected(summands: list[sympy.Expr]) -> sympy.Expr:
    """Their sum, with one coefficient for each dependence on the symbols, as in a / R**21 - b / R**18."""
    coefficients: dict[sympy.Expr, list[sympy.Expr]] = {}
    for summand in summands:
        number, rest = summand.as_independent(*summand.free_symbols, as_Add=False)
        coefficients.setdefault(rest, []).append(number)
    return sympy.Add(*(sympy.Add(*numbers) * rest for rest, numbers in coefficients.items()))


def _model_terms(model: CasimirModel) -> list[Term]:
    """A model matches the symbols of its Wilson lines to its moduli by name."""
    by_name = {modulus.name: modulus for modulus in model.moduli}

    def renamed(entry: sympy.Expr) -> sympy.Expr:
        return entry.xreplace({x: by_name[str(x)] for x in entry.free_symbols})

    return [
        term._replace(wilson_line=term.wilson_line and tuple(map(renamed, term.wilson_line)))
        for term in prepared(model).terms.terms
    ]
