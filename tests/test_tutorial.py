"""The tutorials run, as pages and as notebooks. `python tests/test_tutorial.py [PAGE...]` redraws them."""

import ast
import io
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from PIL import Image

sys.path.insert(0, str(Path(__file__).parents[1] / "docs" / "tools"))
from notebooks import CELL, DOCS, tutorials, write_notebooks

PAGES = pytest.mark.parametrize("page", tutorials(), ids=lambda page: page.name)


def run_cell(code, namespace):
    """As a notebook does, which shows the value of a last expression."""
    *body, last = ast.parse(code).body
    exec(compile(ast.Module(body, []), "<cell>", "exec"), namespace)
    if not isinstance(last, ast.Expr):
        exec(compile(ast.Module([last], []), "<cell>", "exec"), namespace)
    elif (value := eval(compile(ast.Expression(last.value), "<cell>", "eval"), namespace)) is not None:
        print(repr(value))


def run_cells(page, dpi):
    """For each cell: the text shown, the text printed, the picture linked and the one drawn."""
    plt.switch_backend("agg")
    plt.close("all")
    namespace = {}
    for code, shown, link in CELL.findall(page.read_text(encoding="utf-8")):
        with redirect_stdout(io.StringIO()) as printed:
            run_cell(code, namespace)
        picture = None
        if plt.get_fignums():
            plt.savefig(file := io.BytesIO(), dpi=dpi)
            picture = Image.open(file).convert("RGB")
            plt.close("all")
        yield shown, printed.getvalue(), link, picture


def blurred(picture):
    """Coarse enough that the fonts and margins of another matplotlib do not matter."""
    return np.asarray(picture.convert("RGB").resize((8, 4), Image.Resampling.BOX), dtype=float)


@PAGES
def test_a_tutorial_prints_and_draws_what_it_shows(page):
    for shown, printed, link, picture in run_cells(page, dpi=80):
        if not re.fullmatch(".*".join(map(re.escape, shown.split("..."))), printed, re.DOTALL):
            assert printed == shown
        assert bool(link) == (picture is not None)
        if link:
            with Image.open(DOCS / link) as stored:
                assert np.abs(blurred(stored) - blurred(picture)).mean() < 5


@PAGES
def test_a_notebook_has_all_the_code_and_no_stored_output(page, tmp_path):
    write_notebooks(tmp_path)
    notebook = nbformat.read(tmp_path / f"{page.stem}.ipynb", as_version=4)
    nbformat.validate(notebook)
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    assert code
    assert code == re.findall(r"```python\n(.*?)\n```", page.read_text(encoding="utf-8"), re.DOTALL)
    assert not [cell for cell in notebook.cells if re.search(r"```text|```pycon|!\[", cell.source)]
    text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    anchors = {f"#{name}" for name in re.findall(r'<a id="(.*)">', text)}
    assert {link for link in re.findall(r"]\(([^)]*)\)", text) if not link.startswith("https:")} <= anchors


def test_the_tests_that_the_manual_cites_exist():
    cited = re.findall(r"`(\w+/\w+\.py)::(\w+)`", (DOCS / "from-casimirrfm.md").read_text(encoding="utf-8"))
    assert cited
    for file, name in cited:
        assert f"def {name}(" in (Path(__file__).parent / file).read_text(encoding="utf-8")


if __name__ == "__main__":
    for page in [DOCS / Path(name).with_suffix(".md").name for name in sys.argv[1:]] or tutorials():
        for *_, link, picture in run_cells(page, dpi=150):
            if link:
                picture.save(DOCS / link, optimize=True)
