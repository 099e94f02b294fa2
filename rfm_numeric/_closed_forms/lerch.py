"""Lerch's function Phi(z, s, a), the sum over n >= 0 of z^n / (n + a)^s, to a relative accuracy.

mpmath's own series stop on an absolute tolerance, and its integral is slow.
"""

import math
from functools import lru_cache
from typing import Any

import mpmath
from numpy.polynomial.polynomial import polyval

from .._progress import progress

_GUARD_BITS = 40


def lerch(z: Any, s: Any, a: Any) -> Any:
    """In mpmath's working precision, for z other than 1."""
    if not mpmath.isint(s) or a.imag or a.real <= 0 or abs(z) > (1.01 if a.real <= 1 else 0.51):
        return mpmath.lerchphi(z, s, a)
    with mpmath.extraprec(_GUARD_BITS):
        value = (_power_series if abs(z) <= 0.51 else _about_one)(z, int(s), a)
    return +(value if z.imag or z.real > 1 else value.real)


def _power_series(z: Any, s: int, a: Any) -> Any:
    bits = mpmath.mp.prec + max(-s, 0) * mpmath.log(mpmath.mp.prec, 2)
    count = int(bits / -mpmath.log(abs(z), 2)) + 1 if z else 1
    return polyval(z, [(n + a) ** -s for n in range(count)])


def _about_one(z: Any, s: int, a: Any) -> Any:
    """z^a Phi = Gamma(1 - s) (-L)^(s - 1) + the sum over k of zeta(s - k, a) L^k / k!, with L = log z.

    For s > 0 the two poles leave L^(s - 1) (psi(s) - psi(a) - log(-L)) / (s - 1)!.
    """
    L = mpmath.log(z)
    if s > 0:
        singular = L ** (s - 1) * (mpmath.psi(0, s) - mpmath.psi(0, a) - mpmath.log(-L)) * mpmath.rgamma(s)
    else:
        singular = mpmath.gamma(1 - s) * (-L) ** (s - 1)
    return (singular + polyval(L, _coefficients(s, a, mpmath.mp.prec))) * mpmath.exp(-a * L)


@lru_cache(maxsize=256)
def _coefficients(s: int, a: Any, bits: int) -> list[Any]:
    """zeta(s - k, a) / k!. The terms fall as (|L| / 2 pi)^k, and |L| < 3.22: by nearly a bit each.

    zeta(1 - n, a) = -B_n(a) / n, and B_n(a) / n! is the coefficient of t^n in exp(a t) t / (exp(t) - 1).
    """
    count = int(1.05 * bits) + 8 * max(-s, 0)
    numbers = [mpmath.bernoulli(j) / math.factorial(j) for j in range(count)]
    powers = [a**j / math.factorial(j) for j in range(count)]
    found = [mpmath.zeta(s - k, a) / math.factorial(k) if k < s - 1 else 0 for k in range(s)]
    for n in progress(range(max(1, 1 - s), count), "Lerch function"):
        polynomial = (-1) ** n * numbers[n] if a == 1 else mpmath.fdot(numbers[: n + 1], powers[n::-1])
        found.append(-polynomial * math.factorial(n - 1) / math.factorial(s + n - 1))
    return found
