"""Write each tutorial as a Jupyter notebook, beside its page or into the folder given."""

import re
import sys
from pathlib import Path

import nbformat

DOCS = Path(__file__).resolve().parents[1]
# A cell, then what it prints and the picture that it draws, if any.
CELL = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```\n)?(?:\n!\[[^]]*]\(([^)]*)\))?", re.DOTALL)
_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def tutorials() -> list[Path]:
    return sorted(page for page in DOCS.glob("*.md") if page.read_bytes().startswith(b"# Tutorial"))


def _anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def _standing_alone(text: str) -> str:
    """A notebook travels without the manual. It ends with its glossary terms, and names other pages."""
    entries = (DOCS / "glossary.md").read_text(encoding="utf-8").split("\n## ")[1:]
    used = [entry for entry in entries if f"(glossary.md#{_anchor(entry.splitlines()[0])})" in text]
    if used:
        text += "\n### ".join(["\n## Terms used here\n", *used])
    text = text.replace("](glossary.md#", "](#")
    text = re.sub(r"(?<!!)\[([^]]*)]\(([\w./-]+)(#[\w-]*)?\)", _named_page, text)
    return re.sub(r"^##+ (.*)", lambda h: f'<a id="{_anchor(h[1])}"></a>\n\n{h[0]}', text, flags=re.MULTILINE)


def _named_page(link: re.Match[str]) -> str:
    return f"{link[1]} (`docs/{link[2]}`)" if (DOCS / link[2]).is_file() else link[0]


def notebook(page: Path) -> nbformat.NotebookNode:
    """The page's text and code. Its stored outputs are left out, since running the cells shows them."""
    parts, cells = CELL.split(page.read_text(encoding="utf-8")), []
    texts = _standing_alone("\0".join(parts[::4])).split("\0")
    for text, code in zip(texts, [*parts[1::4], ""], strict=True):
        cells += [nbformat.v4.new_markdown_cell(text.strip()), nbformat.v4.new_code_cell(code.strip())]
    return nbformat.v4.new_notebook(
        cells=[cell for cell in cells if cell.source], metadata={"kernelspec": _KERNEL}
    )


def write_notebooks(folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    paths = {page: folder / f"{page.stem}.ipynb" for page in tutorials()}
    for page, path in paths.items():
        nbformat.write(notebook(page), path)
    return list(paths.values())


if __name__ == "__main__":
    print(*write_notebooks(Path(sys.argv[1]) if sys.argv[1:] else DOCS), sep="\n")
