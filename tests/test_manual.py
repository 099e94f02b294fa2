"""The reference page is current, and the pages build into a site."""

import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

TOOLS = Path(__file__).parents[1] / "docs" / "tools"
sys.path.insert(0, str(TOOLS))
reference, website = import_module("reference"), import_module("website")
README = TOOLS.parents[1] / "README.md"
PAGES = [README, *sorted(TOOLS.parent.glob("*.md"))]


def test_the_reference_is_current():
    current = reference.PAGE.read_text(encoding="utf-8") == reference.reference()
    assert current, "run python docs/tools/reference.py"


def test_the_reference_has_every_public_name_and_member():
    headings = set(re.findall(r"^#+ `(.*)`$", reference.reference(), re.MULTILINE))
    for module in map(import_module, reference.MODULES):
        for name in module.__all__:
            assert {name, f"{module.__name__}.{name}"} & headings
    assert {"CasimirModel.potential", "Group.generators", "SpinStructure.parallel_spinors"} <= headings


def test_the_readme_lists_each_page_in_one_part_of_the_manual():
    parts = website.contents(README.read_text(encoding="utf-8"))
    assert list(parts) == ["Tutorials", "How-to guides", "Reference", "Internals"]
    assert sorted(page for pages in parts.values() for page in pages) == [f"docs/{p.name}" for p in PAGES[1:]]
    assert sorted(parts["Tutorials"]) == [f"docs/{p.name}" for p in import_module("notebooks").tutorials()]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_formulas_survive_githubs_markdown(page):
    """It takes a backslash before punctuation for an escape and a star for emphasis, and bans a macro."""
    prose = re.sub(r"(`+).*?\1|\\\$", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    formulas = re.findall(r"\$\$[^$]+\$\$|\$[^$]+\$", prose)
    assert [text for text in formulas if re.search(r"\\[^a-zA-Z\s]|\*|\\operatorname", text)] == []
    assert [text for text in formulas if text[1] != "$" and "\n" in text] == []


def test_the_site_is_searchable_and_has_formulas_without_a_network(tmp_path):
    subprocess.run([sys.executable, TOOLS / "website.py", tmp_path], check=True)
    pages = {path.stem: path.read_text(encoding="utf-8") for path in tmp_path.rglob("*.html")}
    assert {page.stem for page in TOOLS.parent.glob("*.md")} < pages.keys()
    assert "casimir_potential" in (tmp_path / "searchindex.js").read_text(encoding="utf-8")
    formulas = sum(page.read_text(encoding="utf-8").count("$$") for page in TOOLS.parent.glob("*.md")) // 2
    assert sum(text.count('<svg role="img"') for text in pages.values()) >= formulas > 0
    assert not [name for name, text in pages.items() if re.search(r'<(script|link|img)[^>]*"https?:', text)]
    assert ".ipynb" in pages["tutorial"]
