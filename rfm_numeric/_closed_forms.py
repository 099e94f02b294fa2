"""Casimir potentials as SymPy expressions in the moduli."""

import math
import warnings
from fractions import Fraction
from typing import Any

import sympy

from rfm_algebra import (
    CasimirTerms,
    Group,
    InputError,
    InvariantMetric,
    LimitError,
    MetricError,
    PrecisionWarning,
    invariant_metric,
)
from rfm_algebra._invariants.metric import symmetric_matrix
from rfm_algebra._numbers import brief, square_entries, vector_entries
from rfm_algebra._symbolic import exact_expression, rational, rational_matrix
from rfm_algebra._terms import Term

from ._reference import MAX_DIGITS, lattice_sum

# A phase with a larger denominator gives two Lerch functions, not that many Hurwitz zeta functions.
_MAX_HURWITZ_PERIOD = 24
_DOUBLE_BITS = 53


class EpsteinZeta(sympy.Expr):
    """The sum over integer n, n + c != 0, of exp(2 pi i h.n) / ((n + c)^T G (n + c))^s, for SymPy.

    The arguments are those of `ewald` and may hold symbols. Once they are numbers, `evalf` gives any number
    of digits.

    >>> import sympy
    >>> from rfm_numeric import EpsteinZeta
    >>> t = sympy.Symbol("t")
    >>> Z = EpsteinZeta([0, 0], [0, "1/2"], 2, [[1, 0], [0, t]])
    >>> Z
    EpsteinZeta((0, 0), (0, 1/2), 2, ((1, 0), (0, t)))
    >>> Z.subs(t, 1).evalf(30)
    -0.753351504961492515443282524091
    """

    is_commutative = True

    def __new__(cls, c: Any, h: Any, s: Any, G: Any) -> "EpsteinZeta":
        rows = [[_entry(x, "an entry of G") for x in row] for row in square_entries(G, "G")]
        shift, phase = (
            [_entry(x, f"an entry of {name}") for x in vector_entries(vector, name, len(rows))]
            for vector, name in ((c, "c"), (h, "h"))
        )
        if sympy.Matrix(rows).is_symmetric() is False:
            raise MetricError(f"G must be symmetric, but it is {rows}")
        metric = sympy.Tuple(*(sympy.Tuple(*row) for row in rows))
        return super().__new__(cls, sympy.Tuple(*shift), sympy.Tuple(*phase), _entry(s, "s"), metric)

    def _eval_is_extended_real(self) -> bool | None:
        c, h, _, _ = self.args
        return True if all(x.is_zero for x in c) or all((2 * x).is_integer for x in h) else None

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        c, h, s, G = self.args
        numbers = [_number(x) for x in c], [_number(x) for x in h], _number(s)
        metric = [[_number(x) for x in row] for row in G]
        digits = math.ceil(prec * math.log10(2))
        if digits > MAX_DIGITS + 50:
            raise LimitError(f"evalf of EpsteinZeta is limited to {MAX_DIGITS} digits")
        # SymPy trusts the real and the imaginary part each to full precision, so a small one needs more.
        for dps in (digits + 2, 2 * digits + 10):
            value, bound = lattice_sum(*numbers, metric, dps)
            parts = [value.real, value.imag]
            if all(not part or abs(part) > bound * 2**prec for part in parts):
                break
        if abs(value) < bound * 2**prec:
            message = f"{self} cancels to less than the digits asked for; its error is below {bound}"
            warnings.warn(message, PrecisionWarning, stacklevel=2)
        real, imaginary = (sympy.Float(part, precision=prec) if abs(part) > bound else 0 for part in parts)
        return real + sympy.I * imaginary

    def _sympystr(self, printer: Any) -> str:
        return f"EpsteinZeta({', '.join(map(printer._print, self.args))})"

    def _pretty(self, printer: Any) -> Any:
        c, h, s, G = self.args
        return printer._helper_print_function(EpsteinZeta, (c, h, s, sympy.ImmutableMatrix(G)))

    def _latex(self, printer: Any) -> str:
        c, h, s, G = self.args
        shift, phase = (", ".join(map(printer._print, vector)) for vector in (c, h))
        characteristic = rf"\left[\begin{{smallmatrix}}{shift} \\ {phase}\end{{smallmatrix}}\right]"
        arguments = f"{printer._print(s)}; {printer._print(sympy.ImmutableMatrix(G))}"
        return rf"Z{characteristic}\left({arguments}\right)"


def _entry(value: Any, name: str) -> sympy.Expr:
    """A user's number or expression. Floats stay floats, with all their digits."""
    if isinstance(value, float):
        value = sympy.Float(value)
    elif hasattr(value, "_mpf_") and not isinstance(value, sympy.Expr):
        value = sympy.Float(value, precision=max(value._mpf_[3], _DOUBLE_BITS))
    if isinstance(value, sympy.Expr) and value.has(sympy.Float):
        exact_expression(value.xreplace(dict.fromkeys(value.atoms(sympy.Float), sympy.Dummy())), name)
        return value
    return exact_expression(value, name)


def _rationalize(value: sympy.Expr, longer_than: int = 0) -> sympy.Expr:
    """The expression with its floats of more than so many bits as their exact binary values."""
    return value.xreplace({x: sympy.Rational(x) for x in value.atoms(sympy.Float) if x._prec > longer_than})


def _number(value: sympy.Expr) -> sympy.Expr:
    exact = _rationalize(value)
    if exact.is_real is False:
        raise InputError(f"the arguments of EpsteinZeta must be real, but one is {value}")
    return exact


def closed_form(terms: CasimirTerms, metric: Any = None) -> sympy.Expr:
    """The potential of `casimir_terms(...)` as a SymPy expression.

    `metric` is an invariant matrix of numbers or expressions, by default that of `invariant_metric`.
    One-dimensional sums become zeta or Lerch functions, and the others `EpsteinZeta`.

    >>> import sympy
    >>> from rfm_algebra import Group, casimir_terms
    >>> from rfm_numeric import closed_form
    >>> L = sympy.Symbol("L", positive=True)
    >>> closed_form(casimir_terms(4, Group([], dimension=1), "scalar", None), [[L**2]])
    -pi**2/(90*L**3)
    >>> closed_form(casimir_terms(11, Group([], dimension=7), "m-theory", [0] * 7))
    0
    """
    if not isinstance(terms, CasimirTerms):
        raise InputError(f"terms must be the result of casimir_terms, not {brief(terms)}")
    G = _invariant(invariant_metric(terms.group) if metric is None else metric, terms.group)
    return sympy.Add(*(_value(term, G) for term in terms._terms))


def _invariant(metric: Any, group: Group) -> sympy.ImmutableMatrix:
    """A user's metric, exact and checked. A double stands for a short fraction, as on the exact side."""
    if isinstance(metric, InvariantMetric):
        metric = metric.matrix
    rows = [
        [_rationalize(_entry(x, "an entry of the metric"), _DOUBLE_BITS) for x in row]
        for row in square_entries(metric, "the metric")
    ]
    G = symmetric_matrix(rows, group.dimension)
    for number, generator in enumerate(group.generators):
        change = (generator.rotation.T * G * generator.rotation - G).expand()
        if any(x != 0 and sympy.simplify(x) != 0 for x in change):
            raise MetricError(
                f"the metric is not invariant under generator {number}; see invariant_metric for its form"
            )
    return G


def _value(term: Term, G: sympy.ImmutableMatrix) -> sympy.Expr:
    basis, s = rational_matrix(term.basis, term.denominator), rational(term.s)
    g = (basis * G * basis.T).applyfunc(sympy.factor_terms)
    prefactor = -term.coefficient * sympy.gamma(s) / (2 * sympy.pi**s)
    if g.rows == 1:
        return prefactor * g[0] ** (sympy.S.Half - s) * _line_sum(term)
    size = _common_size(g)
    # G often falls into smaller blocks than g does.
    determinant = basis.det() ** 2 * _determinant(G) if basis.is_square else _determinant(g)
    Z, angle = EpsteinZeta(term.shift, term.phase, s, g / size), 2 * sympy.pi * rational(term.angle)
    return prefactor * sympy.sqrt(determinant) * size**-s * _real_part(angle, Z)


def _common_size(g: sympy.ImmutableMatrix) -> sympy.Expr:
    """The symbolic factor of all entries, if it is known to be positive: Z(size g) = size^-s Z(g)."""
    shared = set.intersection(*(set(sympy.Mul.make_args(x)) for x in g if x != 0))
    size = sympy.Mul(*(x for x in shared if x.free_symbols))
    return size if size.is_nonnegative or (g[0] / size).is_positive else sympy.S.One


class Determinant(sympy.Determinant):
    """A determinant that stays folded while it holds symbols. SymPy's own has no `evalf`."""

    def __new__(cls, matrix: sympy.ImmutableMatrix) -> sympy.Expr:
        return super().__new__(cls, matrix) if matrix.free_symbols else matrix.det()


def _determinant(g: sympy.ImmutableMatrix) -> sympy.Expr:
    """Written out for small blocks or few moduli; that of a general 7 x 7 metric would fill pages."""
    factors = []
    for indices in g.connected_components():
        block = g.extract(indices, indices)
        if block.rows > 4 and len(block.free_symbols) > 4:
            factors.append(Determinant(block))
        else:
            expanded = block.det(method="berkowitz").expand()
            factors.append(
                sympy.factor(expanded) if expanded.is_polynomial() else sympy.factor_terms(expanded)
            )
    return sympy.Mul(*factors)


def _real_part(angle: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
    if value.is_extended_real:
        return sympy.cos(angle) * value
    return sympy.re(sympy.exp(sympy.I * angle) * value, evaluate=False)


def _line_sum(term: Term) -> sympy.Expr:
    """Re e(angle) sum over n of e(h n) / |n + c|^(2s)."""
    (c,), (h,), power = term.shift, term.phase, rational(2 * term.s)
    period = h.denominator
    if period <= _MAX_HURWITZ_PERIOD:
        # Sum each class n = r modulo the period by itself.
        classes = (
            sympy.cos(2 * sympy.pi * rational((term.angle + h * r) % 1)) * _two_sided((r + c) / period, power)
            for r in range(period)
        )
        return sympy.Add(*(sympy.expand_mul(x / period**power) for x in classes))

    def half_line(sign: int, first: int) -> sympy.Expr:
        """The terms n = first, first + sign, ..."""
        ratio = sympy.exp(2 * sympy.pi * sympy.I * rational(sign * h))
        angle = 2 * sympy.pi * rational(term.angle + h * first)
        return _real_part(angle, sympy.lerchphi(ratio, power, rational(abs(first + c))))

    return half_line(1, 0 if c else 1) + half_line(-1, -1)


def _two_sided(x: Fraction, power: sympy.Expr) -> sympy.Expr:
    """The sum over n of |n + x|^-power, for 0 <= x < 1."""
    q = x.denominator
    if q not in (1, 2, 3, 4, 6):
        return sympy.zeta(power, rational(x)) + sympy.zeta(power, rational(1 - x))
    # For these q, the numbers q |n + x| are all those coprime to q, twice over if q <= 2.
    coprime = sympy.Mul(*(1 - p**-power for p in sympy.primefactors(q))) * sympy.zeta(power)
    return (2 if q <= 2 else 1) * q**power * coprime
