"""Sphinx's settings for `make docs`.

The pages are plain Markdown that also reads well in the repository, so the site is built from the
repository's root. What Markdown cannot say is added here.
"""

import ast
import re
import runpy
from pathlib import Path

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx import addnodes
from sphinx.util import logging

ROOT = Path(__file__).resolve().parents[1]
CONTENTS = {
    "Start here": "tutorial which-method",
    "Your own glass": "your-glass potentials long-range force-constants new-material cluster",
    "How it works": "theory methods strain dynamics green-kubo bulk",
    "What we found": "results summary claims calibration performance",
    "Reference": "api ../config/README outputs development",
}
#: The workflow writes these tables, and gives them no heading.
TITLES = {
    "docs/claims": "The paper's claims",
    "docs/calibration": "Calibration of the range",
    "docs/summary": "Summary of the results",
}

project = "Propagon"
copyright = "the Propagon developers"
release = runpy.run_path(str(ROOT / "src/propagon/_version.py"))["__version__"]
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "config/README.md"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # would turn the hyphens of a flag into a dash
highlight_language = "text"
html_theme = "furo"
html_title = f"Propagon {release}"
html_copy_source = html_use_index = False
html_math_renderer = "mathml"
html_static_path = ["site.css"]
html_css_files = ["site.css"]

log = logging.getLogger(__name__)
#: The files other than pages that a page links to.
linked: set[Path] = set()


def add_headings(app, name, source):
    if name in TITLES and not re.search(r"(?m)^# ", source[0]):
        source[0] = f"# {TITLES[name]}\n\n{source[0]}"
    if name == root_doc:
        for caption, pages in CONTENTS.items():
            paths = ((ROOT / "docs" / page).resolve().relative_to(ROOT) for page in pages.split())
            entries = "\n".join(map(str, paths))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{entries}\n```\n"


def write_math(writer, node):
    """As MathML, which a browser draws by itself, with no script to fetch."""
    block = isinstance(node, nodes.math_block)
    try:
        markup = tex2mathml(node.astext(), as_block=block)
    except MathError as error:
        log.warning("%s in %s", error, node.astext(), location=node)
    else:
        writer.body.append(f'<div class="equation">{markup}</div>' if block else markup)
    raise nodes.SkipNode


def line_of(path, name):
    """Where a function or a `Class.method` is defined; the first line for any other name."""
    node = ast.parse(path.read_text() if path.suffix == ".py" else "")
    for part in name.split("."):
        node = next((x for x in getattr(node, "body", []) if getattr(x, "name", "") == part), None)
    return getattr(node, "lineno", 1)


def listing(path):
    return f"source/{path.relative_to(ROOT)}"


def link_to_listings(app, tree):
    """A link to a file of the repository opens its listing, where Sphinx would download it."""
    page = app.env.docname
    for node in list(tree.findall(addnodes.download_reference)):
        path = ((ROOT / page).parent / node["reftarget"]).resolve()
        if path.suffix not in (".png", ".pdf", ".gz"):
            linked.add(path)
            uri = app.builder.get_relative_uri(page, listing(path))
            anchor = f"#line-{line_of(path, node.astext())}"
            node.replace_self(nodes.reference("", "", *node.children, refuri=uri + anchor))


def write_listings(app):
    for path in sorted(linked):
        language = {".py": "python", ".yaml": "yaml"}.get(path.suffix, "text")
        code = app.builder.highlighter.highlight_block(path.read_text(), language, linespans="line")
        title = str(path.relative_to(ROOT))
        yield listing(path), {"title": title, "body": f"<h2>{title}</h2>{code}"}, "page.html"


def setup(app):
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
    app.connect("source-read", add_headings)
    app.connect("doctree-read", link_to_listings, priority=400)
    app.connect("html-collect-pages", write_listings)
