"""The tutorial is a Jupytext notebook in Markdown. Run this file as a script to redraw its pictures."""

import io
import re
from contextlib import redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

DOCS = Path(__file__).parents[1] / "docs"
# A cell, then what it prints and the picture that it draws, if any.
CELL = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```\n)?(?:\n!\[[^]]*]\(([^)]*)\))?", re.DOTALL)


def run_cells():
    """For each cell: the text shown, the text printed, the picture linked and the one drawn."""
    plt.switch_backend("agg")
    plt.close("all")
    namespace = {}
    for code, shown, link in CELL.findall((DOCS / "tutorial.md").read_text(encoding="utf-8")):
        with redirect_stdout(io.StringIO()) as printed:
            exec(code, namespace)
        picture = None
        if plt.get_fignums():
            plt.savefig(file := io.BytesIO(), dpi=100)
            picture = Image.open(file).convert("RGB")
            plt.close("all")
        yield shown, printed.getvalue(), link, picture


def blurred(picture):
    """Coarse enough that the fonts and margins of another matplotlib do not matter."""
    return np.asarray(picture.convert("RGB").resize((8, 4), Image.Resampling.BOX), dtype=float)


def test_the_tutorial_prints_and_draws_what_it_shows():
    cells = list(run_cells())
    assert len(cells) == (DOCS / "tutorial.md").read_text(encoding="utf-8").count("```python") > 0
    for shown, printed, link, picture in cells:
        assert printed == shown
        assert bool(link) == (picture is not None)
        if link:
            with Image.open(DOCS / link) as stored:
                assert np.abs(blurred(stored) - blurred(picture)).mean() < 5


def test_the_tests_that_the_manual_cites_exist():
    cited = re.findall(r"`(\w+/\w+\.py)::(\w+)`", (DOCS / "from-casimirrfm.md").read_text(encoding="utf-8"))
    assert cited
    for file, name in cited:
        assert f"def {name}(" in (Path(__file__).parent / file).read_text(encoding="utf-8")


if __name__ == "__main__":
    for *_, link, picture in run_cells():
        if link:
            picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(DOCS / link, optimize=True)
