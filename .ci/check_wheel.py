"""What an installation without extras must hold, beyond the main job."""

import platform
from importlib.resources import files

from rfm_algebra import catalogue
from rfm_numeric._kernel import compiled

assert "site-packages" in compiled.__file__
assert len(catalogue.get("G6")) == 4
for name in ("rfm_algebra/py.typed", "rfm_numeric/py.typed", "rfm_numeric/_kernel/compiled.pyi"):
    package, _, path = name.partition("/")
    assert files(package).joinpath(path).is_file(), name
if platform.machine() == "x86_64":
    built = [path.name for path in files("rfm_numeric._kernel.loops").iterdir()]
    assert all(any(name.startswith(f"loops_{v}.") for name in built) for v in ("avx2", "avx512")), built
    assert any(path.name.startswith("loops_avx2.") for path in files("rfm_numeric._shells").iterdir())

advice = ""
try:
    from rfm_numeric import plot

    plot.cayley_graph(catalogue.get("G6"))
except ImportError as error:
    advice = str(error)
assert "[plot]" in advice
