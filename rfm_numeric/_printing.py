"""LaTeX for levels and critical points. A class names its function here with `@typeset`."""

import re
from collections.abc import Callable
from itertools import groupby
from typing import Any

import sympy

from rfm_algebra._internal import Show
from rfm_algebra._internal import typeset as typeset


def _number(value: float, digits: int) -> str:
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def level(one: Any, show: Show) -> str:
    return rf"m^{{2}} = {_number(one.mass_squared, 10)},\ n_{{B}} = {one.bosons},\ n_{{F}} = {one.fermions}"


def critical_point(point: Any, show: Show, title: Callable[[Any], str]) -> str:
    """Its verdict, place and energy, and each distinct mass with its multiplicity."""
    before, dimension, after = re.split(r"(\d+)", title(point), maxsplit=1)
    place = (
        f"{show(sympy.Symbol(name))} = {_number(x, 7)}"
        for name, x in zip(point.names, point.moduli, strict=True)
    )
    label, masses = "m^{2}", point.masses_squared
    if point.energy:
        # Those of the whole theory if they are known, as the potential's own may mix with others.
        label, masses = "m^{2} / H^{2}", point.all_masses_squared_over_hubble_squared
        masses = point.masses_squared_over_hubble_squared if masses is None else masses
    counted = ((mass, len(list(equal))) for mass, equal in groupby(_number(x, 5) for x in masses))
    listed = r",\ ".join(mass if count == 1 else rf"{mass}\ (\times {count})" for mass, count in counted)
    parts = [r",\ ".join(place), f"V = {_number(point.energy, 7)}", f"{label} = {listed}"]
    return rf"\text{{{before}}}_{{{dimension}}}\text{{{after}}}:\ " + r";\quad ".join(parts)
