"""Sphinx's settings. Formulas are drawn as SVG here, so a browser needs no script, font or network."""

from functools import cache

import ziamath
from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util.logging import getLogger

project = html_title = "rfm-casimir"
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # they would turn the two hyphens of a flag into a dash
html_theme = "furo"
html_static_path, html_css_files = ["static"], ["manual.css"]
html_math_renderer = "svg"
html_copy_source = html_show_copyright = html_use_index = False

ziamath.config.svg2 = False  # plain outlines, whose names cannot clash within a page
ziamath.config.math.color = "currentColor"


@cache
def _drawing(latex, inline):
    """The SVG, and how far it reaches below the line."""
    drawing = ziamath.Latex(latex, size=18, inline=inline)
    return drawing.svg(), drawing.getyofst()


def _formula(writer, node):
    latex, inline = node.astext(), isinstance(node, nodes.math)
    if "\\" in convert(latex):
        getLogger(__name__).warning("this formula has an unknown command", location=node)
    svg, depth = _drawing(latex, inline)
    place = f'style="vertical-align: {depth - 2:.1f}px; max-width: 100%"' if inline else 'class="displayed"'
    writer.body.append(svg.replace("<svg", f'<svg role="img" aria-label="{writer.attval(latex)}" {place}', 1))
    raise nodes.SkipNode


def _mark_short_cells(app, page):
    """A browser would break a vector of quanta at each space, and a number after "e-"."""
    for cell in page.findall(nodes.entry):
        text = cell.astext()
        if len(text) <= 16 or (len(text) <= 48 and sum(map(str.isalpha, text)) < len(text) / 3):
            cell["classes"].append("short")


def setup(app):
    app.add_html_math_renderer("svg", (_formula, None), (_formula, None))
    app.connect("doctree-read", _mark_short_cells)
