"""A metric as integers over one denominator, which is how exact elimination and enumeration take it."""

import math
from fractions import Fraction

import numpy as np

from rfm_algebra import LimitError
from rfm_algebra._internal import Matrix, is_positive_definite, over_one_denominator

from .._arrays import Array, Doubles, close_fraction


def as_integers(matrix: Array | list[list[Fraction]], digits: int = 40) -> tuple[Matrix, int]:
    """Irrational entries are cut to this many digits."""
    return over_one_denominator([close_fraction(x, digits) for x in row] for row in matrix)


def rounded_to_integers(form: Doubles) -> tuple[Matrix, Fraction]:
    """A positive definite form as integers and their unit, which lies below the last bit of its diagonal."""
    exponent = 54 - math.frexp(form.diagonal().min())[1]
    whole = tuple(tuple(map(round, row)) for row in np.ldexp(form + form.T, exponent - 1).tolist())
    if not is_positive_definite(whole):
        raise LimitError("the basis is too skewed for double precision; give one of shorter vectors")
    return whole, Fraction(2) ** -exponent
