"""What `evalf` and `lambdify` call: passes at rising precision, until the digits of the result stand."""

import math
import pickle
from collections.abc import Mapping
from functools import lru_cache
from threading import RLock
from typing import Any

import mpmath
import numpy as np
import sympy

from rfm_algebra import LimitError
from rfm_algebra._internal import warn

from .._arrays import real_number
from .._digits import MAX_DIGITS
from .._progress import progress
from .estimates import Estimate, Evaluation

_GUARD_DIGITS = 15
# What a result in doubles must be known to have. The estimate for a derivative is far more cautious.
_DIGITS_OF_A_VALUE, _DIGITS_OF_A_DERIVATIVE = 12, 9
_DOUBLE_DIGITS = 17
_BELOW_DOUBLES = mpmath.ldexp(1, -1075)
# So many more digits are spent on a result that seems to be 0, by the largest dimension of its lattices.
_SEARCH_DIGITS = (MAX_DIGITS, 400, 350, 120, 60, 35)
# What the arithmetic of `subs` and an ordinary cancellation cost a formula with floats in it.
_BITS_LOST_TO_FLOATS = 16
# mpmath has one working precision for all threads.
_PRECISION_LOCK = RLock()


def _refined(
    formula: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Expr], digits: int, kept: int, floor: Any = 0
) -> Estimate:
    """The value to `kept` digits, or to the absolute error `floor`, or else with a warning. Where doubles
    will not do, the sums get at least so many `digits`."""
    if digits > MAX_DIGITS + 50:
        raise LimitError(f"closed forms are evaluated to {MAX_DIGITS} digits at most")
    tolerance = mpmath.mpf(10) ** -kept

    def one_pass(sum_digits: int | None) -> Estimate:
        with _PRECISION_LOCK, mpmath.workdps((sum_digits or _DOUBLE_DIGITS) + _GUARD_DIGITS):
            return Evaluation(point, sum_digits)(formula)

    def missing_digits(found: Estimate) -> float:
        wanted = max(tolerance * abs(found.value), floor)
        return float(mpmath.log10(abs(found.error) / wanted)) if wanted else math.inf if found.error else 0

    if kept <= _DIGITS_OF_A_VALUE and missing_digits(found := one_pass(None)) <= 0:
        return found
    formula = formula.xreplace(point)  # SymPy finds the exact zeros, such as sin(pi)
    for number in formula.atoms(sympy.Float):
        tolerance = max(tolerance, mpmath.ldexp(1, min(_BITS_LOST_TO_FLOATS - number._prec, -10)))
    dimension = max(getattr(x, "lattice_dimension", 0) for x in sympy.preorder_traversal(formula))
    last = digits + _SEARCH_DIGITS[min(dimension, len(_SEARCH_DIGITS) - 1)]
    digits += 2
    found = one_pass(digits)
    while (missing := missing_digits(found)) > 0:
        if abs(found.value) > 2 * abs(found.error):
            digits += math.ceil(missing) + 3
        elif digits < last:
            digits = min(2 * digits + 10, last)
        else:
            break
        try:
            better = one_pass(digits)
        except LimitError:
            break
        if not abs(better.error) < abs(found.error) / 2:
            break
        found = better
    if missing > 0:
        warn(
            f"cancellation leaves this formula with fewer than {kept} digits: it is "
            f"{mpmath.nstr(found.known(), 5)}, with an error of up to {mpmath.nstr(abs(found.error), 2)}"
            + ("; substitute exact numbers, or use evalf(subs=...)" if formula.has(sympy.Float) else "")
        )
    return found


def as_float(number: sympy.Expr, bits: int) -> sympy.Expr:
    """For `evalf`, which trusts the real and the imaginary part each to all its bits."""
    digits = math.ceil(bits * math.log10(2))
    value, error = found = _refined(number, {}, digits, digits)
    is_coarse = abs(value.real) < error.real * 2**bits or abs(value.imag) < error.imag * 2**bits
    if is_coarse and abs(value) > abs(error) * 2**bits and 2 * digits < MAX_DIGITS:
        found = _refined(number, {}, 2 * digits + 10, digits)
    with mpmath.workprec(bits):
        value = found.known()
    real, imaginary = (sympy.Float(part, precision=bits) if part else 0 for part in (value.real, value.imag))
    return real + sympy.I * imaginary


def as_double(formula: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Expr]) -> complex:
    kept = _DIGITS_OF_A_DERIVATIVE if _holds_derivatives(formula) else _DIGITS_OF_A_VALUE
    value = _refined(formula, point, _DOUBLE_DIGITS, kept, _BELOW_DOUBLES).known()
    if abs(value) > np.finfo(float).max:
        raise LimitError(f"the formula is {mpmath.nstr(value, 5)}, beyond the range of doubles; use evalf")
    return complex(value)


@lru_cache(maxsize=1024)
def _holds_derivatives(formula: sympy.Expr) -> bool:
    return any(getattr(x, "directions", ()) for x in sympy.preorder_traversal(formula))


# `lambdify` writes source code, so a formula and its symbols travel in it as a pickled literal.
_unpacked = lru_cache(maxsize=1024)(pickle.loads)


def _point(symbols: list[sympy.Symbol], values: Any) -> dict[sympy.Symbol, sympy.Expr]:
    """With `cse`, `lambdify` hands in parts of the formula, which may be complex."""

    def exactly(value: Any, name: str) -> sympy.Expr:
        if isinstance(value, complex | mpmath.mpc):
            return exactly(value.real, name) + sympy.I * exactly(value.imag, name)
        return sympy.S(real_number(value, name))

    return {x: exactly(value, str(x)) for x, value in zip(symbols, values, strict=True)}


def formula_in_doubles(packed_formula: bytes, *values: Any) -> Any:
    """For numbers or arrays that broadcast. The result is real where its imaginary part is exactly 0."""
    (formula, symbols), arrays = _unpacked(packed_formula), np.broadcast_arrays(*values)
    results = np.empty(arrays[0].shape if arrays else (), dtype=complex)
    for n in progress(range(results.size), "formula") if results.shape else [0]:
        results.flat[n] = as_double(formula, _point(symbols, [array.flat[n] for array in arrays]))
    answer = results if results.imag.any() else results.real
    return answer if answer.shape else answer.item()


def formula_in_mpmath(packed_formula: bytes, *values: Any) -> Any:
    formula, symbols = _unpacked(packed_formula)
    return +_refined(formula, _point(symbols, values), mpmath.mp.dps, mpmath.mp.dps).known()
