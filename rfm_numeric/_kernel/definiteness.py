"""Why a metric could not be reduced: decided exactly, so that the refusal names the true cause."""

from fractions import Fraction
from typing import NoReturn

from rfm_algebra._internal import is_positive_definite, over_one_denominator

from . import refusals

_Parts = tuple[float, float]  # a number's high and low double


def _relative_uncertainty(high: float, low: float) -> Fraction:
    """A double that is huge or uses nearly all its bits may have been rounded, as may a pair."""
    if low:
        return Fraction(1, 2**104)
    digits = abs(high.as_integer_ratio()[0])
    return Fraction(digits > (digits & -digits) << 48 or abs(high) > 2**53, 2**53)


def _is_definite_with_diagonal_scaled(metric: list[list[Fraction]], factor: Fraction) -> bool:
    rows = [[x * factor if i == j else x for j, x in enumerate(row)] for i, row in enumerate(metric)]
    return is_positive_definite(over_one_denominator(rows)[0])


def refuse(parts: list[list[_Parts]]) -> NoReturn:
    metric = [[Fraction(high) + Fraction(low) for high, low in row] for row in parts]
    entries = [entry for row in parts for entry in row]
    margin = len(metric) * max(_relative_uncertainty(*entry) for entry in entries)
    if not _is_definite_with_diagonal_scaled(metric, 1 + margin):
        refusals.not_positive_definite()
    if _is_definite_with_diagonal_scaled(metric, 1 - margin):
        refusals.too_skewed()
    if any(low and low.is_integer() for _, low in entries):
        refusals.too_many_digits()
    refusals.nearly_singular()
