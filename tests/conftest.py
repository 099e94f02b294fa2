import signal

import pytest
from hypothesis import HealthCheck, settings

from rfm_numeric._kernel import compiled

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[
        HealthCheck.too_slow,
        HealthCheck.function_scoped_fixture,
        HealthCheck.differing_executors,
    ],
)
settings.load_profile("seeded")

_approx = pytest.approx


def relative_approx(expected, rel=None, abs=None, nan_ok=False):
    """`pytest.approx` without its default of abs=1e-12, under which all small energies are equal."""
    if abs is None:
        rel, abs = 1e-6 if rel is None else rel, 0
    return _approx(expected, rel=rel, abs=abs, nan_ok=nan_ok)


pytest.approx = relative_approx


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """A job that a script starts in the background ignores SIGINT, and so would the tests that send one."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture(params=compiled.variants())
def every_variant(request):
    """Run the test on each build of the inner loops that this machine supports."""
    compiled.use_variant(request.param)
    yield
    compiled.use_variant(compiled.variants()[0])
