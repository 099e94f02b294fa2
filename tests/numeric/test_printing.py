"""LaTeX goes through a real converter, and Mathematica code through an independent parser."""

import re
from functools import cache

import numpy as np
import pytest
import sympy
import ziamath
from latex2mathml.converter import convert
from sympy.parsing.mathematica import parse_mathematica

import rfm_algebra as algebra
from rfm_algebra import Element, Field, Group, InputError
from rfm_numeric import CasimirModel, EffectivePotential, EpsteinZeta, MassiveEpsteinZeta, closed_form
from rfm_numeric._closed_forms.epstein_zeta import EpsteinZetaDerivative

a, L = sympy.Symbol("a"), sympy.Symbol("L", positive=True)
CIRCLE, KLEIN, QUARTER_TURN = Group([], dimension=1), Group(["-z1, z2+1/2"]), Group(["-z2, z1, z3+1/4"])
CHARGED = Field("scalar", multiplicity=2, mass=0.123456789, wilson_line=[0, a], twist=[0.5, 0], parity=-1)


@cache
def formulas():
    def of(D, group, field, metric=None):
        return closed_form(CasimirModel(D, group, [field], None, metric))

    found = {
        "zeta": of(6, Group(["z1+1/8"]), Field("scalar", generator_phases=["1/8"])),
        "polylogarithms": of(5, CIRCLE, Field("scalar", mass=1, wilson_line=[a]), [L**2]),
        "Lerch": of(4, KLEIN, Field("scalar", wilson_line=[0, a])),
        "complex sums": of(6, Group(["z1, z2+1/3"]), Field("scalar", wilson_line=[a, a]), [1, L**2]),
        "massive sums": of(5, KLEIN, Field("scalar", mass=2), [L**2, L**2]),
        "determinant": of(8, Group([], dimension=5), Field("scalar")),
    }
    for name in ("polylogarithms", "Lerch", "complex sums", "massive sums"):
        x, *_, y = sorted([*found[name].free_symbols] * 2, key=str)
        found[f"derivative of {name}"] = found[name].diff(x, y)
    return found


@cache
def typeset_objects():
    circle = CasimirModel(5, CIRCLE, "scalar", None)
    return formulas() | {
        "element": Element("-z2, z1-z2, z3+1/3; lift 1/2"),
        "group": QUARTER_TURN,
        "torus": CIRCLE,
        "catalogue entry": algebra.catalogue.get("G6"),
        "brane": algebra.casimir_branes(QUARTER_TURN[1])[1],
        "metric": algebra.invariant_metric(QUARTER_TURN),
        "form": algebra.DifferentialForm({(0, 1): "1/2", (1, 2): -a - 1}, 3),
        "spin structure": algebra.spin_structures(QUARTER_TURN)[1],
        "spin structures": algebra.spin_structures(QUARTER_TURN),
        "no spin structures": algebra.spin_structures(KLEIN),
        "Pin structure": algebra.pin_structures(KLEIN, -1)[1],
        "homology": algebra.first_homology(QUARTER_TURN),
        "field": CHARGED,
        "spectrum": algebra.Spectrum("type-iib"),
        "term": algebra.casimir_terms(5, KLEIN, [CHARGED], None)[-1],
        "terms": algebra.casimir_terms(5, KLEIN, "scalar", None),
        "lattice sum": EpsteinZeta([0, "1/2"], [0, a], 3, [[2, 1], [1, L]]) ** 2,
        "level": circle.kaluza_klein_levels([1e-12])[1],
        "critical point": EffectivePotential(circle, [{(0,): "1/100"}]).critical_point([100]),
    }


def test_everything_is_typeset_and_notebooks_agree():
    for name, thing in typeset_objects().items():
        latex = sympy.latex(thing)
        assert "mathtt" not in latex, name  # which is what SymPy makes of an object that it does not know
        assert thing._repr_latex_().replace(r"\displaystyle ", "") == f"${latex}$", name
        assert "\\" not in convert(latex), name  # an unknown command would stay in the MathML
        if len(latex) < 150:  # drawing is slow
            assert ziamath.Latex(latex).getsize()[0] > 0, name


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("element", r"\left(- z_{2}, z_{1} - z_{2}, z_{3} + \frac{1}{3}\right)_{\sigma = \frac{1}{2}}"),
        (
            "form",
            r"\frac{1}{2} \mathrm{d}z_{1} \wedge \mathrm{d}z_{2}"
            r" - (a + 1) \mathrm{d}z_{2} \wedge \mathrm{d}z_{3}",
        ),
        ("homology", r"\mathbb{Z} \oplus \mathbb{Z}_{2}"),
        (
            "field",
            r"2 \times \text{scalar}\ \left[m = 0.123456789,\ h = \left(\frac{1}{2}, 0\right),"
            r"\ a = \left(0, a\right),\ P = -1\right]",
        ),
        ("level", r"m^{2} = 3.94784176 \times 10^{13},\ n_{B} = 2,\ n_{F} = 0"),
        (
            "critical point",
            r"\text{unstable dS}_{4}\text{ saddle}:\ c_{1} = 341.2453;\quad V = 1.982942 \times 10^{-9};"
            r"\quad m^{2} / H^{2} = -36",
        ),
    ],
)
def test_what_the_latex_says(name, latex):
    assert sympy.latex(typeset_objects()[name]) == latex


def parsed(code):
    """Mathematica's functions and our documented ones, as SymPy's."""
    expression = parse_mathematica(code)
    meanings = {
        "Re": sympy.re,
        "Zeta": sympy.zeta,
        "PolyLog": sympy.polylog,
        "LerchPhi": sympy.lerchphi,
        "Det": lambda rows: sympy.Matrix(rows).det(),
        "EpsteinZeta": EpsteinZeta,
        "MassiveEpsteinZeta": MassiveEpsteinZeta,
        "EpsteinZetaDerivative": EpsteinZetaDerivative,
    }

    def value(x, point):
        if x.is_Atom:
            return point.get(str(x), x)
        arguments = [value(argument, point) for argument in x.args]
        if isinstance(x, sympy.core.function.AppliedUndef):
            return sympy.sympify(complex(meanings[x.func.__name__](*arguments)))
        return x.func(*arguments)

    return lambda point: complex(value(expression, point))


@pytest.mark.parametrize(
    "name", ["zeta", "polylogarithms", "Lerch", "complex sums", "massive sums", "determinant"]
)
def test_mathematica_code_means_the_same(name):
    for formula in filter(None, map(formulas().get, (name, f"derivative of {name}"))):
        symbols = sorted(formula.free_symbols, key=str)
        diagonal = {"c1", "c6", "c10", "c13", "c15"} if name == "determinant" else {"c1", "c2", "L"}
        point = {str(x): sympy.Rational(1, 8) + int(str(x) in diagonal) for x in symbols}
        code = sympy.mathematica_code(formula)
        assert not re.search(r"\b[a-z]\w*\[", code)
        expected = sympy.lambdify(symbols, formula)(*map(float, point.values()))
        np.testing.assert_allclose(parsed(code)(point), expected, rtol=1e-9)


def test_names_that_mathematica_takes():
    x, y, N, gamma = sympy.symbols("L_1 Lx N Gamma", positive=True)
    formula = closed_form(CasimirModel(4, CIRCLE, "scalar", None, [x**2]))
    assert sympy.mathematica_code(formula) == "-1/90*Pi^2/Lu1^3"
    assert sympy.mathematica_code(formula.subs(x, N * y * gamma)) == "-1/90*Pi^2/(vGamma^3*Lx^3*vN^3)"
    for letter in "CDEIKO":
        assert f"v{letter}^3" in sympy.mathematica_code(formula.subs(x, sympy.Symbol(letter)))
    with pytest.raises(InputError, match="both be Lu1"):
        sympy.mathematica_code(formula + sympy.Symbol("Lu1"))


def test_mathematica_reads_small_floats_and_steps():
    formula = closed_form(1e-9 * sympy.sign(a) * sympy.floor(L))
    assert sympy.mathematica_code(formula) == "(1.0*10^(-9))*Floor[L]*Sign[a]"
