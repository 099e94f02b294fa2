"""Build the manual as a searchable site that needs no network, in build/site or the folder given."""

import re
import shutil
import sys
import tempfile
from pathlib import Path

from notebooks import DOCS, write_notebooks
from sphinx.cmd.build import build_main


def contents(readme: str) -> dict[str, list[str]]:
    """The pages of each part of the manual, as the README lists them."""
    parts = re.findall(r"^### (.*)\n((?:(?!#).*\n)*)", readme.partition("\n## Manual\n")[2], re.MULTILINE)
    return {part: re.findall(r"^- \[[^]]*]\((docs/[\w-]+\.md)\)", text, re.MULTILINE) for part, text in parts}


def _gather(source: Path) -> None:
    """The README is the home page, and its links give the order of the others."""
    shutil.copytree(DOCS, source / "docs", ignore=shutil.ignore_patterns("tools", ".*"))
    for notebook in write_notebooks(source / "docs"):
        page = notebook.with_suffix(".md")
        title, _, text = page.read_text(encoding="utf-8").partition("\n")
        page.write_text(f"{title}\n\n[This page as a notebook]({notebook.name})\n{text}", encoding="utf-8")
    home = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    trees = (
        "\n".join(["```{toctree}", ":hidden:", f":caption: {part}", *pages, "```"])
        for part, pages in contents(home).items()
    )
    (source / "index.md").write_text("\n".join([home, *trees, ""]), encoding="utf-8")


def build_site(folder: Path) -> int:
    """The exit status. A broken link or formula is a failure."""
    with tempfile.TemporaryDirectory() as scratch:
        _gather(source := Path(scratch, "source"))
        options = ["-q", "-W", "--keep-going", "-c", DOCS / "tools", "-d", Path(scratch, "cache")]
        return build_main(list(map(str, [*options, source, folder])))


if __name__ == "__main__":
    site = Path(sys.argv[1]) if sys.argv[1:] else DOCS.parent / "build" / "site"
    status = build_site(site)
    print(site / "index.html")
    sys.exit(status)
