"""One-dimensional lattice sums as zeta functions, polylogarithms and Lerch functions."""

from fractions import Fraction

import sympy

from rfm_algebra._internal import Term, rational

from .special_functions import lerchphi, polylog, re

# A phase with a larger denominator gives two Lerch functions, not that many Hurwitz zeta functions.
_MAX_HURWITZ_PERIOD = 24


def real_part(angle: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
    """Re e(angle) value."""
    if value.is_extended_real:
        return sympy.cos(2 * sympy.pi * angle) * value
    return re(sympy.exp(2 * sympy.pi * sympy.I * angle) * value)


def line_sum(term: Term, winding: sympy.Expr, decay: sympy.Expr) -> sympy.Expr:
    """Re of the sum over y = n + c of e(angle + h n + winding y) / |y|^(2s), times the mass's factor.
    `decay` is the mass times the spacing.

    For s = l + 1/2 and x = decay |y|, that factor is exp(-x) times the sum over j <= l of
    l! (2l - j)! (2x)^j / ((2l)! j! (l - j)!).
    """
    power = int(2 * term.s)
    if decay == 0:
        return _damped_sum(term, winding, decay, power)
    order, factorial = power // 2, sympy.factorial
    return sympy.Add(
        *(
            sympy.binomial(order, j)
            * factorial(2 * order - j)
            / factorial(2 * order)
            * (2 * decay) ** j
            * _damped_sum(term, winding, decay, power - j)
            for j in range(order + 1)
        )
    )


def _damped_sum(term: Term, winding: sympy.Expr, decay: sympy.Expr, power: int) -> sympy.Expr:
    """Re of the sum of e(angle + h n + winding y) exp(-decay |y|) / |y|^power."""
    (c,), (h,) = term.shift, term.phase
    is_plain = winding == 0 and decay == 0
    if is_plain and h.denominator <= _MAX_HURWITZ_PERIOD:
        return _by_classes(term, sympy.Integer(power))

    def ratio(sign: int) -> sympy.Expr:
        return sympy.exp(2 * sympy.pi * sympy.I * sign * (rational(h) + winding) - decay)

    if not c and not is_plain:  # the two halves are complex conjugates
        return 2 * sympy.cos(2 * sympy.pi * rational(term.angle)) * real_part(0, polylog(power, ratio(1)))

    def half_line(sign: int, first: int) -> sympy.Expr:
        """The terms n = first, first + sign, ..."""
        y = rational(first + c)
        angle = rational(term.angle + h * first) + winding * y
        return sympy.exp(-decay * abs(y)) * real_part(angle, lerchphi(ratio(sign), power, abs(y)))

    return half_line(1, 0 if c else 1) + half_line(-1, -1)


def _by_classes(term: Term, power: sympy.Expr) -> sympy.Expr:
    """Each class n = r modulo the phase's period is summed by itself."""
    (c,), (h,) = term.shift, term.phase
    period = h.denominator
    classes = (
        sympy.cos(2 * sympy.pi * rational((term.angle + h * r) % 1)) * _two_sided((r + c) / period, power)
        for r in range(period)
    )
    return sympy.Add(*(sympy.expand_mul(x / period**power) for x in classes))


def _two_sided(x: Fraction, power: sympy.Expr) -> sympy.Expr:
    """The sum over n of |n + x|^-power, for 0 <= x < 1."""
    q = x.denominator
    if q not in (1, 2, 3, 4, 6):
        return sympy.zeta(power, rational(x)) + sympy.zeta(power, rational(1 - x))
    # For these q, the numbers q |n + x| are all those coprime to q, twice over if q <= 2.
    coprime = sympy.Mul(*(1 - p**-power for p in sympy.primefactors(q))) * sympy.zeta(power)
    return (2 if q <= 2 else 1) * q**power * coprime
