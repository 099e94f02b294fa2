"""What keeps the other tests honest: no hidden absolute tolerance, and no endless wait."""

import ast
import signal
from pathlib import Path

import pytest


def test_approx_is_relative_unless_told_otherwise():
    assert pytest.approx(1e-13, rel=1e-3) != 2e-13
    assert pytest.approx([1e-13]) != [2e-13]
    assert pytest.approx(1e-13) == 1.0000001e-13
    assert pytest.approx(0, abs=1e-12) == 1e-13


def test_numpy_comparisons_state_their_absolute_tolerance():
    """`numpy.allclose` and `numpy.isclose` have a default of atol=1e-8."""
    careless = [
        f"{path.name}:{node.lineno}"
        for path in Path(__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call)
        and ast.unparse(node.func) in ("np.allclose", "np.isclose")
        and "atol" not in {keyword.arg for keyword in node.keywords}
    ]
    assert careless == []


def test_every_test_hears_ctrl_c_and_has_a_time_limit(pytestconfig):
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert float(pytestconfig.getini("timeout")) > 0
