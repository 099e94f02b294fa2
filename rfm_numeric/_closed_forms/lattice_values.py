"""A lattice sum or a derivative of it, with an error estimate: in doubles, or to any number of digits."""

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import mpmath
import numpy as np

from rfm_algebra import LimitError
from rfm_algebra._internal import orthogonal_blocks

from .._arrays import METRIC, Array, Doubles, close_fraction, for_kernel, real_number
from .._digits import lattice_sum
from .._kernel import refusals
from .._kernel.compiled import PreparedTerm, derivatives, potential
from .._kernel.limits import ROUNDING_MARGIN, SMALLEST_EPS, UNIT_ROUNDOFF
from .estimates import Estimate

_UNDERFLOW = 1e-290
_UNKNOWN = Estimate(mpmath.mpf(0), mpmath.mpf(10) ** 10**6)


class Parameters(NamedTuple):
    """The arguments along which a sum has derivatives, or a change of them. Each number is a Fraction, or
    SymPy's if it is irrational."""

    h: tuple[Any, ...]
    G: tuple[tuple[Any, ...], ...]
    mass: Any

    @classmethod
    def of(cls, h: Any, G: Any, mass: Any) -> "Parameters":
        """From SymPy's numbers."""
        metric = tuple(tuple(real_number(x, METRIC) for x in row) for row in G)
        return cls(tuple(real_number(x, "h") for x in h), metric, real_number(mass, "the mass"))

    def moved(self, change: "Parameters", step: Fraction) -> "Parameters":
        def line(start: Sequence[Any], slopes: Sequence[Any]) -> tuple[Any, ...]:
            return tuple(x + step * slope for x, slope in zip(start, slopes, strict=True))

        h, *G = map(line, (self.h, *self.G), (change.h, *change.G))
        return Parameters(h, tuple(G), self.mass + step * change.mass)


class LatticeValue(NamedTuple):
    """The sum over n of e(h.n) times a function of |n + c|, differentiated once along each change."""

    c: tuple[Any, ...]
    s: Any
    at: Parameters
    changes: tuple[Parameters, ...]

    @property
    def is_real(self) -> bool:
        has_signs = all(map(_is_half_integer, self.at.h)) and not any(any(x.h) for x in self.changes)
        return has_signs or not any(self.c)


def _is_half_integer(x: Any) -> bool:
    return isinstance(x, Fraction) and x.denominator <= 2


@lru_cache(maxsize=4096)
def lattice_estimate(sum_: LatticeValue, digits: int | None) -> Estimate:
    """In doubles if `digits` is None. What those cannot give has a huge error, which asks for digits."""
    if _crosses_zero_mode(sum_) and sum(any(x.h) for x in sum_.changes) >= (
        large_dimensions := 2 * sum_.s - len(sum_.c)
    ):
        refusals.divergent_derivative(large_dimensions)
    if sum_.changes and _is_odd(sum_):
        return Estimate(mpmath.mpf(0), mpmath.mpf(0))
    if digits is None:
        with suppress(LimitError, OverflowError, np.linalg.LinAlgError):
            return _in_doubles(sum_)
        return _UNKNOWN
    value, error = _by_differences(sum_, digits) if sum_.changes else _summed(sum_.c, sum_.s, sum_.at, digits)
    if sum_.is_real:
        return Estimate(value.real, error)
    if all(map(_is_half_integer, sum_.at.h)) and all(_moves_one_way(x) for x in sum_.changes):
        # Every summand is real, but for a factor 2 pi i dh.n from each change of h.
        is_imaginary = sum(any(x.h) for x in sum_.changes) % 2
        return Estimate(1j * value.imag, 1j * error) if is_imaginary else Estimate(value.real, error)
    return Estimate.within(value, error)


def _moves_one_way(change: Parameters) -> bool:
    """Whether it changes the phases alone, or leaves them alone."""
    return not any(change.h) or not (change.mass or any(map(any, change.G)))


def _crosses_zero_mode(sum_: LatticeValue) -> bool:
    """Whether h moves through a massless mode, where the sum holds the power |h|^(2s - k)."""
    is_periodic = all(isinstance(x, Fraction) and x.denominator == 1 for x in sum_.at.h)
    return is_periodic and not sum_.at.mass and any(any(x.h) for x in sum_.changes)


def _is_odd(sum_: LatticeValue) -> bool:
    """Whether reflecting one block of the lattice, or all of it, reverses every summand."""
    (h, G, _), c, k = sum_.at, sum_.c, len(sum_.c)
    for block in [*orthogonal_blocks(G), range(k)]:
        if not all(_is_half_integer(x[i]) for x in (c, h) for i in block):
            continue
        sign = -1 if sum(4 * c[i] * h[i] for i in block) % 2 else 1
        for dh, dG, mass in sum_.changes:
            # With y = n + c, a change brings factors y_i y_j, n_i or |y|: each even, odd or neither (0).
            signs = {
                -1 if (i in block) != (j in block) else 1 for i in range(k) for j in range(k) if dG[i][j]
            }
            signs |= {0 if i in block and c[i] else -1 if i in block else 1 for i in range(k) if dh[i]}
            signs |= {1} if mass else set()
            sign *= signs.pop() if len(signs) == 1 else 0
        if sign < 0:
            return True
    return False


@lru_cache(maxsize=1024)
def _summed(c: tuple[Any, ...], s: Any, at: Parameters, digits: int) -> tuple[Any, Any]:
    return lattice_sum(c, at.h, s, at.G, digits, mass=abs(at.mass))


def _by_differences(sum_: LatticeValue, digits: int) -> tuple[Any, Any]:
    """Central differences with a step so small that doubling it, which gives the error, hardly shows."""
    order, zeros = len(sum_.changes), digits + 2 if _crosses_zero_mode(sum_) else digits // 2 + 2
    units = [Fraction(10) ** (-zeros - _log_rate(sum_.at, change)) for change in sum_.changes]
    working = digits + order * zeros + 2

    def quotient(steps: list[Fraction]) -> tuple[Any, Any]:
        total = bound = mpmath.mpf(0)
        for signs in product((1, -1), repeat=order):
            at = sum_.at
            for change, sign, step in zip(sum_.changes, signs, steps, strict=True):
                at = at.moved(change, sign * step)
            value, error = _summed(sum_.c, sum_.s, at, working)
            total, bound = total + math.prod(signs) * value, bound + error
        width = mpmath.mpmathify(math.prod(2 * step for step in steps))
        return total / width, bound / width

    with mpmath.workdps(working + 10):
        (fine, bound), (coarse, coarse_bound) = quotient(units), quotient([2 * unit for unit in units])
        return fine, 2 * abs(fine - coarse) + bound + coarse_bound


def _log_rate(at: Parameters, change: Parameters) -> int:
    """The power of ten by which a unit step changes the arguments, relative to themselves."""

    def size(x: Any) -> Any:
        return abs(mpmath.mpmathify(close_fraction(x)))

    lengths = [mpmath.sqrt(size(row[i])) or 1 for i, row in enumerate(at.G)]
    rates = [size(x) / (lengths[i] * lengths[j]) for i, row in enumerate(change.G) for j, x in enumerate(row)]
    rates += [*map(size, change.h), size(change.mass) / (size(at.mass) or 1)]
    return int(mpmath.ceil(mpmath.log10(max(rates) or 1)))


def _wide(numbers: Any) -> Doubles:
    """Each as a high and a low part."""
    return for_kernel(np.array(numbers, dtype=object))


def _rounded(numbers: Any) -> Doubles:
    return _wide(numbers)[..., 0]


def _in_doubles(sum_: LatticeValue) -> Estimate:
    """The sum is exp(l) K, where K is what the kernel gives, and

        l = (2s - k) log r - log sqrt(det G) - 2 pi i dh.c

    for the mass r m. Derivatives follow by the product rule. Their error is the value's, times the rate at
    which each change moves a summand.
    """
    (_, G, mass), changes, k, order = sum_.at, sum_.changes, len(sum_.c), len(sum_.changes)
    s = float(close_fraction(sum_.s))
    # The kernel has masses and derivatives for these exponents alone.
    occurs_in_potentials = (2 * s).is_integer() and 2 * s > k
    if (
        s != sum_.s
        or order > 2
        or ((order or mass) and not occurs_in_potentials)
        or (mass and not float(mass))
    ):
        return _UNKNOWN
    growths = [close_fraction(x.mass) / close_fraction(mass) if mass else Fraction(0) for x in changes]  # dr
    K, error = _kernel_jet(sum_, growths, Fraction(0))
    if not sum_.is_real:
        imaginary, more = _kernel_jet(sum_, growths, Fraction(-1, 4))
        K, error = K + 1j * imaginary, error + more

    metric = _rounded(G)
    coframe = np.linalg.cholesky(metric)
    frame = np.linalg.inv(coframe)
    stretches = [frame @ _rounded(x.G) @ frame.T for x in changes]
    # A heavy field's summand falls as exp(-m r), which shows in the size of the sum.
    decay = max(-math.log(max(abs(K[0]), error)) - s * math.log(metric.max()), 0) if mass else 0
    slopes = []  # of l
    for change, stretch, growth in zip(changes, stretches, map(float, growths), strict=True):
        dh = _rounded(change.h)
        phase = 2j * math.pi * (dh @ _rounded(sum_.c)) if any(sum_.c) and dh.any() else 0
        slopes.append((2 * s - k) * growth - stretch.trace() / 2 - phase)
        turns = np.linalg.norm(frame @ dh) * math.sqrt(metric.max())
        error *= (
            (s + k + decay) * (np.linalg.norm(stretch) + 2 * abs(growth)) + 4 * math.pi * turns + abs(phase)
        )
    if order == 2:
        bend = (stretches[0] * stretches[1]).sum() / 2 - (2 * s - k) * float(growths[0] * growths[1])
        parts = [K[3], slopes[0] * K[2], slopes[1] * K[1], (slopes[0] * slopes[1] + bend) * K[0]]
    else:
        parts = [K[1], slopes[0] * K[0]] if order else [K[0]]
    skew = float(metric.diagonal() @ (frame**2).sum(axis=0))  # by which the frame magnifies rounding
    error += UNIT_ROUNDOFF * (skew + 4) * sum(map(abs, parts))
    if not math.isfinite(error):
        return _UNKNOWN
    covolume = mpmath.fprod(coframe.diagonal().tolist())
    return Estimate.within(mpmath.mpmathify(np.sum(parts).item()) / covolume, float(error) / covolume)


def _kernel_jet(sum_: LatticeValue, growths: list[Fraction], angle: Fraction) -> tuple[Array, float]:
    """K, its first derivatives and its mixed second one, with the error of K.

    K is sqrt(det G) Re e(angle) times the sum with e(dh.(n + c)). The kernel holds the mass fixed, so it gets
    the metric r^2 G in place of the mass r m.
    """
    (_, G, mass), k, order = sum_.at, len(sum_.c), len(sum_.changes)
    c, h = ([close_fraction(x) for x in vector] for vector in (sum_.c, sum_.at.h))
    angle -= sum(x * math.floor(y) for x, y in zip(h, c, strict=True))  # Z(c + n, h) = e(-h.n) Z(c, h)
    shift, phase = _wide([x % 1 for x in c]), _wide([x - round(x) for x in h])
    term = PreparedTerm(
        k, k, np.eye(k), 1, shift, phase, float(sum_.s), float(angle % 1), 1, abs(float(mass))
    )
    metric = np.array(G, dtype=object)
    moves = [np.array(x.G, dtype=object) + 2 * r * metric for x, r in zip(sum_.changes, growths, strict=True)]
    turns = [x.h for x in sum_.changes]
    if order == 2:  # r^2 G is no straight line
        moves.append(2 * (growths[0] * moves[1] + growths[1] * moves[0]) - 6 * math.prod(growths) * metric)
        turns.append((0,) * k)
    first, second = np.zeros(len(moves)), np.zeros((2, 2) if order == 2 else (0, 0))
    shared = (term,), k, _wide(G), SMALLEST_EPS / 10
    if order:
        found = derivatives(
            *shared,
            _wide(moves),
            len(moves),
            len(second),
            first,
            second,
            line=np.zeros(k),
            line_changes=_wide(turns),
        )
    else:
        found = potential(*shared)
    jet = [found[0], *first[:2], *([second[0, 1] + first[2]] if order == 2 else [])]
    return np.array(jet), found[1] + found[2] / ROUNDING_MARGIN + _UNDERFLOW
