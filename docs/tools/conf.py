"""Sphinx's settings. Formulas are drawn as SVG here, so a browser needs no script, font or network."""

import re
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
suppress_warnings = ["misc.highlighting_failure"]  # Pygments does not know Mathematica's dot product
html_theme = "furo"
html_static_path, html_css_files = ["static"], ["manual.css"]
html_math_renderer = "svg"
html_copy_source = html_show_copyright = html_use_index = False

ziamath.config.svg2 = False  # plain outlines, whose names cannot clash within a page
ziamath.config.math.color = "currentColor"


@cache
def _drawing(latex, inline):
    """The SVG, how far it reaches below the line, and its height."""
    latex = re.sub(r"\\vert\s*", r"\\text{|}", latex)  # ziamath would stretch the bar over its neighbours
    latex = re.sub(r"(\\det|\\log|\\mathrm\{tr\}) (?=[A-Za-z])", r"\1\\,", latex)  # and set these too close
    drawing = ziamath.Latex(latex, size=18, inline=inline)
    return drawing.svg(), drawing.getyofst(), drawing.getsize()[1]


def _formula(writer, node):
    latex, inline = node.astext(), isinstance(node, nodes.math)
    if "\\" in convert(latex):
        getLogger(__name__).warning("this formula has an unknown command", location=node)
    svg, depth, height = _drawing(latex, inline)
    if height > 300:  # as with a sum's limits between \left and \right
        getLogger(__name__).warning("this formula's brackets run away; give them a size", location=node)
    place = f'style="vertical-align: {depth - 2:.1f}px"' if inline else 'class="displayed"'
    writer.body.append(svg.replace("<svg", f'<svg role="img" aria-label="{writer.attval(latex)}" {place}', 1))
    raise nodes.SkipNode


def _mark_short_cells(app, page):
    """A browser would break a vector of quanta at each space, and a number after "e-"."""
    for cell in page.findall(nodes.entry):
        text = re.sub(r"\\[a-z]+|[{}^_]", "", cell.astext())  # LaTeX's commands take little room
        if len(text) <= 16 or (len(text) <= 48 and sum(map(str.isalpha, text)) < len(text) / 3):
            cell["classes"].append("short")


def _keep_punctuation_with_formulas(app, page):
    """A browser may break the line after any drawing, and so begin the next with a full stop."""
    for formula in list(page.findall(nodes.math)):
        after = formula.next_node(descend=False, siblings=True)
        if isinstance(after, nodes.Text) and (marks := re.match(r"[.,;:)]+", after)):
            after.parent.replace(after, nodes.Text(after[marks.end() :]))
            formula.replace_self(
                nodes.inline("", "", formula.deepcopy(), nodes.Text(marks[0]), classes=["short"])
            )


def setup(app):
    app.add_html_math_renderer("svg", (_formula, None), (_formula, None))
    app.connect("doctree-read", _mark_short_cells)
    app.connect("doctree-read", _keep_punctuation_with_formulas)
