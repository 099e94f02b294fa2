"""How each term enters a stress tensor. All here is exact, so that a skewed basis costs no digits.

In a reduced basis of a term's lattice, with Gram matrix g, let v be its sum of -A_s and M its sum of
-A_(s+1) y y^T. The second derivatives of the propagator are then h = v g^-1 - 2 pi M, with upper indices,
and every part of the tensor is a sum of products A^T h B.
"""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np
import sympy

from rfm_algebra._internal import (
    DensityTerm,
    Term,
    determinant,
    holonomy_matrices,
    inverse,
    is_positive_definite,
    rational,
    reduce_basis,
)

from .._arrays import Array
from .._kernel import refusals
from .._moduli.integer_forms import as_integers
from .._moduli.point import Point
from .._sums.numeric_terms import at_point


class Product(NamedTuple):
    """`weight` times the symmetric part of left^T h right."""

    weight: Fraction
    left: Array
    right: Array


class Share(NamedTuple):
    """density = v + tr(h trace);  internal = sum of the products - tr(h trace) G."""

    term: DensityTerm  # with `gram` as its metric
    gram: Array
    inverse_gram: Array
    products: list[Product]
    trace: Array


def _inverse(matrix: Array) -> Array:
    numerators, denominator = as_integers(matrix)
    adjugate, size = inverse(numerators)
    return np.array(adjugate, dtype=object) * Fraction(denominator, size)


def _product(*matrices: Array) -> Array:
    """In integers, which is many times as fast as in fractions."""
    numerators, denominators = zip(*map(as_integers, matrices), strict=True)
    product = reduce(np.matmul, (np.array(rows, dtype=object) for rows in numerators))
    return product * Fraction(1, math.prod(denominators))


class Shares:
    """At one point in moduli space, whose irrational entries are cut to this many digits."""

    def __init__(self, point: Point, digits: int) -> None:
        self._point = point
        self._numerators, self._denominator = as_integers(point.exact_metric(), digits)
        self.metric = np.array(self._numerators, dtype=object) * Fraction(1, self._denominator)
        if not is_positive_definite(self._numerators):
            refusals.not_positive_definite()

    def _reduced(self, term: Term) -> tuple[Term, Array, Array, Fraction]:
        """The term in a reduced basis B of its lattice; g; and B G, as integers and their unit."""
        term = at_point(term, self._point)
        vectors, change = reduce_basis(term.basis, self._numerators)
        basis, line = np.array(vectors, dtype=object), term.wilson_line
        lowered = basis @ np.array(self._numerators, dtype=object)
        unit = Fraction(1, self._denominator * term.denominator)
        if line is not None:
            line = tuple(basis @ np.array(line, dtype=object) / term.denominator)
        reduced = term._replace(basis=inverse(change)[0], denominator=1, wilson_line=line)
        return reduced, lowered @ basis.T * (unit / term.denominator), lowered, unit

    def local(self, terms: Sequence[DensityTerm], xi: Fraction) -> list[Share]:
        """With Q = (R - 1)^T H (R - 1): density = v + (1/4 - xi) tr Q, and
        internal = -(H R + R^T H) / 2 - xi Q - (1/4 - xi) G tr Q."""
        inverse_metric, shares = _inverse(self.metric), []
        for term, slope in terms:
            step = (
                _product(np.array(term.basis, dtype=object).T, np.array(slope, dtype=object))
                / term.denominator
            )
            step *= -1 if step.trace() > 0 else 1  # it is R - 1 up to a sign
            reduced, gram, lowered, unit = self._reduced(term)
            lowered = lowered * unit
            moved = _product(lowered, step)
            products = [Product(Fraction(-1), lowered, lowered + moved), Product(-xi, moved, moved)]
            trace = (Fraction(1, 4) - xi) * _product(moved, inverse_metric, moved.T)
            shares.append(Share(DensityTerm(reduced, slope), gram, _inverse(gram), products, trace))
        return shares

    def averaged(self, terms: Sequence[Term]) -> list[Share]:
        """From T^ij dG_ij = -2 dV / Vol for every invariant dG: -H, averaged over the rotations."""
        group, shares = self._point.family.group, []
        rotations = np.array(holonomy_matrices(group), dtype=object)
        volume_squared = _determinant(self.metric) / len(group) ** 2
        for term in terms:
            reduced, gram, lowered, unit = self._reduced(term)
            images = Counter(tuple(map(tuple, image)) for image in (lowered @ rotations).tolist())
            products = [
                Product(Fraction(-copies, len(rotations)), *[np.array(image, dtype=object) * unit] * 2)
                for image, copies in images.items()
            ]
            ratio = sympy.Pow(rational(_determinant(gram) / volume_squared), sympy.S.Half, evaluate=False)
            reduced = reduced._replace(coefficient=sympy.Mul(term.coefficient, ratio, evaluate=False))
            at_rest = DensityTerm(reduced, ((Fraction(0),) * len(gram),) * len(gram))
            shares.append(Share(at_rest, gram, _inverse(gram), products, 0 * gram))
        return shares


def _determinant(matrix: Array) -> Fraction:
    numerators, denominator = as_integers(matrix)
    return Fraction(determinant(numerators), denominator ** len(matrix))
