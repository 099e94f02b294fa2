"""The Bessel function K in formulas, at a cost that hardly depends on its order and argument.

mpmath's own subtracts two series that cancel at whole orders and large arguments, and raises its precision
until they do not: K_2(50) to 280 digits takes it half a minute.
"""

from functools import lru_cache, partial
from typing import Any

import mpmath
import sympy

_GUARD_BITS = 60
_LARGEST_IN_SERIES = 10  # an argument x, at which the series cancel by exp(2x)


def bessel_k(mp: Any, order: Any, x: Any) -> Any:
    """In the precision of the mpmath context `mp`."""
    if order.imag or x.imag or x.real <= 0:
        return mp.besselk(mp.chop(order, mp.eps), x)  # K is even in the order, and a tiny one is dear
    return +_to_bits(mp, mp.prec + _GUARD_BITS, abs(order), x.real)


@lru_cache(maxsize=1024)
def _to_bits(mp: Any, bits: int, order: Any, x: Any) -> Any:
    """SymPy asks for the same value at each place where it stands in a derivative."""
    with mp.workprec(bits):
        return (_by_series if x < _LARGEST_IN_SERIES else _by_integral)(mp, order, x)


def _by_series(mp: Any, order: Any, x: Any) -> Any:
    """The mean of Gamma(v) (x/2)^-v 0F1(1 - v; x^2/4) for v = +-order.

    Their poles at whole orders cancel. Half a last bit away from one, that costs as many bits again.
    """
    bits = mp.prec
    with mp.extraprec(bits):
        order = mp.ldexp(mp.floor(mp.ldexp(order, bits)) + 0.5, -bits)
        return mp.fsum(mp.gamma(v) * (x / 2) ** -v * mp.hyp0f1(1 - v, x**2 / 4) for v in (order, -order)) / 2


def _by_integral(mp: Any, order: Any, x: Any) -> Any:
    """Half the integral of exp(order t - x cosh t) over all t, by the trapezoidal rule from the peak out.

    At Im t = d <= 1 the integral of its size grows by less than exp(r d^2), with r = 1 + hypot(order, x). So
    the step h has a relative error below about exp(r d^2 - 2 pi d / h).
    """
    r, log_accuracy = 1 + mp.hypot(order, x), mp.prec * mp.ln2
    d = min(1, mp.sqrt(log_accuracy / r))
    h = 2 * mp.pi * d / (log_accuracy + r * d**2)
    with mp.extraprec(mp.mag(r)):
        peak, total = mp.asinh(order / x), mp.zero
        for t, step in (peak, h), (peak - h, -h):
            while (term := mp.exp(order * t - x * mp.cosh(t))) > mp.eps * total:
                total, t = total + term, t + step
    return total * h / 2


class besselk(sympy.besselk):
    """It equals SymPy's own, which hashes and prints a function by the name of its class."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, sympy.besselk) and self.args == other.args

    __hash__ = sympy.besselk.__hash__

    @classmethod
    def eval(cls, order: sympy.Expr, x: sympy.Expr) -> sympy.Expr | None:
        value = super().eval(order, x)
        return cls(*value.args) if isinstance(value, sympy.besselk) else value

    def _eval_is_positive(self) -> bool | None:
        return (self.order.is_real and self.argument.is_positive) or None

    def _eval_mpmath(self) -> tuple[Any, Any]:
        return partial(bessel_k, mpmath.mp), self.args
