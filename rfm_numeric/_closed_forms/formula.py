"""Closed forms are evaluated and printed as a whole, since SymPy's own rules go term by term.

`lambdify` would add the terms in doubles however they cancel, and `mathematica_code` would keep a name such
as N. SymPy asks only the outermost node of an expression, so that is of a subclass, which equals SymPy's own.
"""

# These are the hooks that SymPy offers to subclasses.
# ruff: noqa: SLF001
import pickle
import traceback
from collections.abc import Callable
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from rfm_algebra._internal import warn

from .._arrays import rationalized
from . import evaluation
from .estimates import holds_sums
from .mathematica import mathematica_code


class Formula:
    """What our functions share with the sums, products and powers that hold them."""

    __slots__ = ()
    free_symbols: set[sympy.Symbol]

    def diff(self: Any, *symbols: Any, **options: Any) -> sympy.Expr:
        if holds_sums(self):  # SymPy would spend most of its time on factoring the matrices
            options.setdefault("simplify", False)
        return as_formula(sympy.Expr.diff(self, *symbols, **options))

    def evalf(self: Any, n: int = 15, subs: Any = None, *arguments: Any, **options: Any) -> sympy.Expr:
        """The values of `subs` go in exactly: SymPy would round them before it knows what cancels."""
        if not isinstance(subs, dict) or not _needs_our_evaluation(self):
            return sympy.Expr.evalf(_plain(self) if subs else self, n, subs, *arguments, **options)
        exact = {x: rationalized(sympy.sympify(value)) for x, value in subs.items()}
        is_point = all(isinstance(x, sympy.Symbol) and value.is_number for x, value in exact.items())
        return (self.xreplace(exact) if is_point else self.subs(exact)).evalf(n, None, *arguments, **options)

    n = evalf

    def _eval_evalf(self: Any, prec: int) -> sympy.Expr | None:
        if not self.free_symbols and _needs_our_evaluation(self):
            return evaluation.as_float(self, prec)
        return None if (plain := _plain(self)) is self else plain._eval_evalf(prec)

    def __complex__(self: Any) -> complex:
        """SymPy's printers ask for it, to sort the terms."""
        if self.free_symbols or not _needs_our_evaluation(self):
            return sympy.Expr.__complex__(self)
        return evaluation.as_double(self, {})

    def _call(self, printer: Any, function: Callable[..., Any]) -> str:
        if not _needs_our_evaluation(self) and _plain(self) is not self:
            return printer._print(_plain(self))
        # SymPy has no hook that keeps `cse` out of an expression, and does not tell its printers of it.
        frames = (frame for frame, _ in traceback.walk_stack(None))
        if any(frame.f_code is sympy.lambdify.__code__ and frame.f_locals["cse"] for frame in frames):
            warn("cse=True rounds the parts of a closed form, which is wrong where they cancel; leave it out")
        symbols = sorted(self.free_symbols, key=sympy.default_sort_key)
        arguments = [repr(pickle.dumps((self, symbols))), *map(printer._print, symbols)]
        return (
            f"{printer._module_format(f'{function.__module__}.{function.__name__}')}({', '.join(arguments)})"
        )

    def _pythoncode(self, printer: Any) -> str:
        return self._call(printer, evaluation.formula_in_doubles)

    _numpycode = _lambdacode = _pythoncode

    def _mpmathcode(self, printer: Any) -> str:
        return self._call(printer, evaluation.formula_in_mpmath)

    _mcode = mathematica_code


def _needs_our_evaluation(expression: sympy.Expr) -> bool:
    """A function that the user is yet to define can only be left to SymPy."""
    return holds_sums(expression) and not expression.has(AppliedUndef)


def _staying_a_formula(name: str) -> Callable[..., Any]:
    def method(self: sympy.Expr, *arguments: Any, **options: Any) -> Any:
        return as_formula(getattr(self.func, name)(_plain(self), *arguments, **options))

    return method


class _Outermost(Formula):
    """What SymPy builds anew is of its own classes. Substitution, arithmetic, `expand` and `simplify`
    give formulas again."""

    __slots__ = ()
    _op_priority = sympy.Expr._op_priority + 0.001  # below that of matrices

    @property
    def func(self) -> type:
        return type(self).__bases__[1]

    def __eq__(self, other: object) -> bool:
        return _plain(self) == _plain(other)

    __hash__ = sympy.Expr.__hash__  # of the class's name and the arguments

    def _xreplace(self, rule: Any) -> tuple[sympy.Expr, bool]:
        replaced, has_changed = _plain(self)._xreplace(rule)
        return as_formula(replaced), has_changed

    def _eval_simplify(self, **options: Any) -> sympy.Expr:
        return as_formula(sympy.simplify(_plain(self), **options))

    _subs, expand, __neg__, __pow__ = map(_staying_a_formula, ("_subs", "expand", "__neg__", "__pow__"))
    __add__, __sub__, __mul__, __truediv__, __radd__, __rsub__, __rmul__, __rtruediv__ = (
        _staying_a_formula(f"__{side}{name}__")
        for side in ("", "r")
        for name in ("add", "sub", "mul", "truediv")
    )


# SymPy hashes, sorts and prints by the name of the class.
class Add(_Outermost, sympy.Add):
    __slots__ = ()


class Mul(_Outermost, sympy.Mul):
    __slots__ = ()


class Pow(_Outermost, sympy.Pow):
    __slots__ = ()


_OURS = {sympy.Add: Add, sympy.Mul: Mul, sympy.Pow: Pow}


def _retyped(expression: sympy.Expr, kind: type) -> sympy.Expr:
    copy = sympy.Expr.__new__(kind, *expression.args)
    copy.is_commutative = expression.is_commutative
    return copy


def _plain(expression: Any) -> Any:
    return _retyped(expression, expression.func) if isinstance(expression, _Outermost) else expression


def as_formula(expression: Any) -> Any:
    """The same expression, to be evaluated and printed as a whole. An ordinary number stays as it is."""
    if type(expression) in _OURS and (not expression.is_number or holds_sums(expression)):
        return _retyped(expression, _OURS[type(expression)])
    return expression
