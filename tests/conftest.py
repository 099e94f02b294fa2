import pytest
from hypothesis import HealthCheck, settings

from rfm_numeric._kernel import dispatch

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


@pytest.fixture(params=dispatch.variants())
def every_variant(request):
    """Run the test on each build of the inner loops that this machine supports."""
    dispatch.use_variant(request.param)
    yield
    dispatch.use_variant(dispatch.variants()[0])
