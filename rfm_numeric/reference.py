"""The defining sums in plain mpmath: slow, and short enough to check against docs/plain-reference.md.

Nothing else of `rfm_numeric` is used. Every field is summed for every element: no terms are merged or
cancelled. Here e(x) = exp(2 pi i x), and an image at the distance r of a field of mass m has the weight

    A_s(r) = 1/2 * integral over t > 0 of t^(s - 1) exp(-pi t r^2 - m^2 / (4 pi t)).
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import count
from typing import Any, NamedTuple

import mpmath
import sympy
from mpmath import mp
from tqdm import tqdm

from rfm_algebra import InputError, InvariantMetric, LimitError, MetricError, PoleError
from rfm_algebra._internal import (
    GroupLike,
    MatrixLike,
    MetricLike,
    NumberLike,
    SpectrumLike,
    SpinLike,
    VectorLike,
    as_group,
    brief,
    by_label,
    characters,
    identity,
    image_and_kernel,
    natural_number,
    parse_number,
    reduce_basis,
    square_entries,
    vector_entries,
    warn,
)

__all__ = ["casimir_potential", "ewald"]

_GUARD_DIGITS = (8, 40, 130)  # tried in turn, until cancellation leaves enough
_MOST_WORK = 5e6  # special functions at 25 digits: about an hour
_HEAVY = 4  # beyond this m^2 / (4 pi t) at the split, the Bessel sum converges quickly


class _Sum(NamedTuple):
    """weight times the sum of e(h.n) A_s(|n + c|) over n + c != 0, where |x|^2 = x.G x. All is exact."""

    weight: sympy.Expr
    c: sympy.ImmutableMatrix
    h: sympy.ImmutableMatrix
    s: sympy.Expr
    G: sympy.ImmutableMatrix
    mass: sympy.Expr


def ewald(c: VectorLike, h: VectorLike, s: NumberLike, G: MatrixLike, *, dps: int = 15) -> mpmath.mpc:
    """The sum of exp(2πi h·n) / |n + c|^(2s) over n + c ≠ 0, to `dps` digits, as `rfm_numeric.ewald`.

    >>> from rfm_numeric import reference
    >>> print(reference.ewald([0], [0], 1, [[1]]).real)  # 2 zeta(2)
    3.28986813369645
    """
    metric, power = _metric(G, {}, []), _exact(s, "s", {})
    shift, phase = _vector(c, "c", metric.rows, {}), _vector(h, "h", metric.rows, {})
    if 2 * power == metric.rows and all(x.is_integer for x in phase):
        raise PoleError("the sum has a pole at s = k/2 when h is integral; move s or h")
    # At s = 0, -1, ... the factor 1 / Gamma(s) vanishes. Only the omitted origin has a pole to match, at 0.
    if power.is_integer and power <= 0:
        has_origin = power == 0 and all(x.is_integer for x in shift)
        with mp.workdps(natural_number(dps, "dps", least=1) + _GUARD_DIGITS[0]):
            return -_e(-_number(phase.dot(shift) % 1)) if has_origin else mp.mpc(0)
    weight = 2 * sympy.pi**power / sympy.gamma(power)
    return _total([_Sum(weight, shift, phase, power, metric, sympy.S.Zero)], dps, mp.mpc)


def casimir_potential(
    D: int,
    group: GroupLike,
    spectrum: SpectrumLike,
    spin: SpinLike,
    metric: MetricLike,
    moduli: Mapping[Any, NumberLike] | None = None,
    *,
    dps: int = 15,
) -> mpmath.mpf:
    """The Casimir potential to `dps` digits, as `rfm_numeric.casimir_potential`.

    >>> from rfm_algebra import Group
    >>> from rfm_numeric import reference
    >>> print(reference.casimir_potential(4, Group([], dimension=1), "scalar", None, [[1]]))  # -pi^2 / 90
    -0.109662271123215
    """
    if not isinstance(moduli := by_label(moduli), Mapping | None):
        raise InputError(f"moduli must map symbols to values, as in {{R: 2}}, not {brief(moduli)}")
    group, values = as_group(group), {str(x): _exact(v, str(x), {}) for x, v in (moduli or {}).items()}
    k, rotations, sums = group.dimension, [g.rotation for g in group], []
    G = _metric(metric, values, rotations)
    # The character is the field's trace times its phase, with a minus sign for fermions.
    for g, field, twist, character in characters(D, group, spectrum, spin):
        line = _vector(field.wilson_line or [0] * k, "the Wilson line", k, values)
        a, h = _mean([R.T * line for R in rotations]), sympy.ImmutableMatrix(twist)
        # P projects on the invariant directions of g. The integral over the others leaves a sum over P Z^k.
        P = _mean([g.rotation**n for n in range(g.order())])
        _, preimages, kernel = image_and_kernel([list(map(int, row)) for row in (g.order() * P).tolist()])
        if not character or not all(h.dot(n).is_integer for n in kernel):
            continue
        N, b = sympy.ImmutableMatrix(preimages).T, sympy.ImmutableMatrix(g.shift)
        basis = P * N
        gram, c = basis.T * G * basis, (basis.T * basis).solve(basis.T * P * b)
        phase = sympy.exp(2 * sympy.pi * sympy.I * a.dot(b))
        weight = -character * phase * sympy.sqrt(gram.det(method="berkowitz")) / len(group)
        sums.append(_Sum(weight, c, N.T * (h + a), sympy.Rational(D - k + N.cols, 2), gram, field.mass))
    return _total(sums, dps, mp.re)


def _total(sums: list[_Sum], dps: int, part: Callable[[Any], Any]) -> Any:
    """Added up with more and more digits, until `dps` of them survive the cancellation."""
    digits, sums = natural_number(dps, "dps", least=1), list(map(_in_short_basis, sums))
    distinct = dict.fromkeys(series[1:] for series in sums)
    for guard in _GUARD_DIGITS:
        with mp.workdps(digits + guard), tqdm(desc="reference", disable=None, delay=1, leave=False) as bar:
            try:
                plans = {key: _summands(*key, _MOST_WORK / len(distinct)) for key in distinct}
            except LimitError:
                if guard == _GUARD_DIGITS[0]:
                    raise
                break
            found, bar.total = {}, sum(points for _, _, points in plans.values())
            for key, (summands, unit, _) in plans.items():
                value, size = mp.zero, unit
                for summand in summands:
                    value, size = value + summand, size + abs(summand)
                    bar.update()
                found[key] = value, size
            total = part(mp.fsum(_number(x.weight) * found[x[1:]][0] for x in sums))
            error = mp.fsum(abs(_number(x.weight)) * found[x[1:]][1] for x in sums) * 1000 * mp.eps
            if error <= abs(total) / 10**digits:
                return total
    warn(f"cancellation leaves fewer than {digits} digits, with an error of {mp.nstr(error, 2)}; raise dps")
    return total if abs(total) > error else 0 * total


def _summands(c: Any, h: Any, s: Any, G: Any, mass: Any, most_work: float) -> tuple[Iterator[Any], Any, int]:
    """The summands of one sum; a size beside which the omitted ones are negligible; about how many come."""
    c, h, G = (mp.matrix([list(map(_number, row)) for row in x.tolist()]) for x in (c, h, G))
    k, s, m = G.rows, _number(s), _number(mass)
    t = mp.fprod(_cholesky(G)[i, i] for i in range(k)) ** (-mp.mpf(2) / k)  # both sides are equally dense
    y, depth = m**2 / (4 * mp.pi * t), mp.dps * mp.ln10 + abs(s) + 2 * k
    most_points = most_work / max(1, mp.dps / 25) ** 2 / (20 if m else 1)

    if y > _HEAVY:  # A_s(r) = (m / (2 pi r))^s K_s(m r) falls at least as exp(-m r)
        reach = min(G[i, i] for i in range(k))
        while not (norms := [norm for _, norm in _points(G, c, 2 * reach, most_points)[0] if norm]):
            reach *= 2
        points, number = _points(G, c, (mp.sqrt(min(norms)) + depth / m) ** 2, most_points)
        A = cache(lambda r: (m / (2 * mp.pi * r)) ** s * mp.besselk(s, m * r))
        return (_e(mp.fdot(h, n)) * A(mp.sqrt(norm)) for n, norm in points if norm), mp.zero, number

    # Ewald's split of the integral at t. Below t, Poisson's formula gives a sum over the momenta q = p - h.
    images, image_count = _points(mp.pi * t * G, c, depth, most_points)
    momenta, momentum_count = _points(mp.pi / t * mp.inverse(G), -h, depth, most_points)
    F, unit = cache(_tail_integral), t**s / 2

    def summands() -> Iterator[Any]:
        for n, x in images:
            yield unit * _e(mp.fdot(h, n)) * (_with_mass(F, s, x, y) if x else -F(-s, y))
        for p, x in momenta:
            yield unit * _e(mp.fdot(mp.matrix(p) - h, c)) * F(mp.mpf(k) / 2 - s, x + y)

    return summands(), unit * mp.exp(y), image_count + momentum_count


def _tail_integral(a: Any, x: Any) -> Any:
    """F(a, x), the integral of u^(a - 1) exp(-x u) over u > 1; at x = 0, continued in a."""
    return mp.gammainc(a, x) / x**a if x else -1 / a


def _with_mass(F: Callable[[Any, Any], Any], s: Any, x: Any, y: Any) -> Any:
    """The integral of u^(s - 1) exp(-x u - y / u) over u > 1, by the power series of exp(-y / u)."""
    total, factor = mp.zero, mp.one
    for j in count():
        total += factor * F(s - j, x)
        factor *= -y / (j + 1)
        if j >= y and abs(factor) * mp.exp(-x) < mp.eps:
            break
    return total


def _points(G: Any, c: Any, reach: Any, most: float) -> tuple[Iterator[tuple[list[int], Any]], int]:
    """Each integer vector n with |n + c|^2 <= reach, with that squared length; and about how many come."""
    L, k = _cholesky(G), G.rows
    widths = [width for i in range(k) if (width := mp.sqrt(reach) / L[i, i]) > 0.5]
    number = mp.pi ** (len(widths) / 2) / mp.gamma(len(widths) / 2 + 1) * mp.fprod(widths)  # an ellipsoid
    if number > most:
        raise LimitError(
            f"the plain reference would take hours for about {mp.nstr(number, 2)} lattice points at {mp.dps} "
            "digits; lower dps, or pass dps to the function of the same name in rfm_numeric"
        )

    def complete(last: list[int], norm: Any) -> Iterator[tuple[list[int], Any]]:
        """|x|^2 is the sum over i of (L[i, i] x_i + L[i + 1, i] x_(i + 1) + ...)^2."""
        if (i := k - 1 - len(last)) < 0:
            yield last, norm
            return
        offset = c[i] + mp.fsum(L[j, i] * (n + c[j]) for j, n in enumerate(last, i + 1)) / L[i, i]
        width = mp.sqrt(max(reach - norm, 0)) / L[i, i]
        for n in range(int(mp.ceil(-offset - width)), int(mp.floor(-offset + width)) + 1):
            yield from complete([n, *last], norm + (L[i, i] * (n + offset)) ** 2)

    return complete([], mp.zero), int(number)


def _in_short_basis(series: _Sum) -> _Sum:
    """The same sum in an LLL-reduced basis, with c and h near 0, so that a skewed basis costs no digits."""
    weight, c, h, s, G, mass = series
    rounded = _rational(G)
    whole = (rounded * sympy.ilcm(1, *(x.q for x in rounded))).tolist()
    T = sympy.ImmutableMatrix(reduce_basis(identity(G.rows), tuple(tuple(map(int, x)) for x in whole))[1])
    c, h = T.T.inv() * c, T * h
    n, p = (x.applyfunc(lambda entry: sympy.floor(entry + sympy.S.Half)) for x in (c, h))
    weight *= sympy.exp(-2 * sympy.pi * sympy.I * (h - p).dot(n))
    return _Sum(weight, (c - n).as_immutable(), (h - p).as_immutable(), s, T * G * T.T, mass)


def _cholesky(G: Any) -> Any:
    return mp.cholesky(G, tol=0)


def _e(turns: Any) -> Any:
    return mp.expjpi(2 * turns)


def _mean(matrices: list[sympy.ImmutableMatrix]) -> sympy.ImmutableMatrix:
    return sum(matrices[1:], matrices[0]) / len(matrices)


def _number(x: sympy.Expr) -> Any:
    real, imaginary = x.evalf(mp.dps + 5, maxn=10 * mp.dps + 1000).as_real_imag()
    return mp.mpc(real, imaginary) if imaginary else mp.mpf(real)


def _rational(G: sympy.ImmutableMatrix) -> sympy.ImmutableMatrix:
    return G.applyfunc(lambda x: x if x.is_Rational else sympy.Rational(x.evalf(60)))


def _exact(x: Any, name: str, values: dict[str, sympy.Expr]) -> sympy.Expr:
    """A float stands for its binary value. Symbols are looked up by name."""
    try:
        given = sympy.Float(x, precision=x.bc + 53) if isinstance(x, mpmath.mpf) else x
        number = sympy.sympify(parse_number(x) if isinstance(x, str) else given, strict=True)
        known = {symbol: values[symbol.name] for symbol in number.free_symbols if symbol.name in values}
        number = number.xreplace(known | {f: sympy.Rational(f) for f in number.atoms(sympy.Float)})
        if number.is_number and number.evalf().is_real:
            return number
    except (sympy.SympifyError, AttributeError):
        pass
    raise InputError(f"{name} holds {brief(x)}; give a finite real number, and a value for each symbol")


def _vector(x: Any, name: str, k: int, values: dict[str, sympy.Expr]) -> sympy.ImmutableMatrix:
    return sympy.ImmutableMatrix([_exact(entry, name, values) for entry in vector_entries(x, name, k)])


def _metric(x: Any, values: dict[str, sympy.Expr], rotations: list[Any]) -> sympy.ImmutableMatrix:
    """Made symmetric and invariant, if it misses that by no more than rounding."""
    rows = square_entries(x.matrix if isinstance(x, InvariantMetric) else x, "the metric")
    given = sympy.ImmutableMatrix([[_exact(entry, "the metric", values) for entry in row] for row in rows])
    if rotations and given.shape != rotations[0].shape:
        raise MetricError(f"the metric has shape {given.shape}; give one of shape {rotations[0].shape}")
    G = _mean([R.T * (given + given.T) * R / 2 for R in rotations or [sympy.eye(given.rows)]])
    rounded = _rational(G)
    if not rounded.is_positive_definite:
        raise MetricError("the metric is not positive definite; check its entries")
    for (i, j), defect in _rational(given - G).todok().items():
        if (defect * 10**12) ** 2 > rounded[i, i] * rounded[j, j]:
            raise MetricError("the metric is not symmetric and invariant; invariant_metric gives its form")
    return G
