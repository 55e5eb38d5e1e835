"""Sphinx's settings for the manual, which `make docs` builds.

The pages are plain Markdown, with no directives, so that they read well without the site. The hooks here add what the
site needs: the navigation from the tables of index.md, and the reference from those of api.md.
"""

import re
import textwrap

import simselect

project = "simselect"
release = simselect.__version__
html_title = f"simselect {release}"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
myst_enable_extensions = ["html_image"]
smartquotes_action = "D"  # Dashes only: curly quotes would break the code that docstrings quote.
highlight_language = "text"

default_role = "literal"  # Docstrings quote code as Markdown does.
autodoc_typehints = "none"
napoleon_use_ivar = True

html_theme = "furo"
html_copy_source = False
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]

SECTION = re.compile(r"(?m)^(?=## )")
PAGE_IN_A_ROW = re.compile(r"(?m)^\| \[([^]]+)\]\(([\w/-]+)\.md\) \|")
NAME_IN_A_ROW = re.compile(r"(?m)^\| `(\w+)` \|")
NAMED_BLOCK = re.compile(r"(?ms)^```(\w+) (\S+)\n(.*?)^```$")
METHODS = {
    "Analysis": "html",
    "Result": "html, observations",
    "Run": "result, so_far, stop, events, done",
    "Selection": "ask, tell, done, result",
}


def directive(name, *lines):
    return "\n".join(["", f"```{{{name}}}", *lines, "```", ""])


def with_navigation(text):
    """Each section's table of pages becomes a group in the sidebar."""
    for section in SECTION.split(text):
        entries = [f"{title} <{page}>" for title, page in PAGE_IN_A_ROW.findall(section)]
        if entries:
            heading = section.splitlines()[0].removeprefix("## ")
            text += directive("toctree", ":hidden:", f":caption: {heading}", "", *entries)
    return text


def entry(name):
    if not isinstance(getattr(simselect, name), type):
        return directive("eval-rst", f".. autofunction:: simselect.{name}")
    members = [f"   :members: {METHODS[name]}"] if name in METHODS else []
    return directive("eval-rst", f".. autoclass:: simselect.{name}", *members)


def with_reference(text):
    """Each section's table of names is followed by their docstrings, and links to them."""
    sections = []
    for section in SECTION.split(text):
        linked = NAME_IN_A_ROW.sub(r"| {py:obj}`~simselect.\1` |", section)
        sections.append(linked + "".join(map(entry, NAME_IN_A_ROW.findall(section))))
    return "".join(sections)


def prepare_page(app, page, source):
    text = NAMED_BLOCK.sub(r"```{code-block} \1\n:caption: \2\n\n\3```", source[0])
    if page == "index":
        text = with_navigation(text)
    if page == "api":
        text = with_reference(text)
    source[0] = text


def mark_example_as_code(app, kind, name, value, options, lines):
    if "Example:" in lines:
        start = lines.index("Example:")
        code = textwrap.dedent("\n".join(lines[start + 1 :]))
        block = [".. code-block:: python", "", *textwrap.indent(code, "    ").splitlines(), ""]
        lines[start:] = [".. rubric:: Example", "", *block]


def setup(app):
    app.connect("source-read", prepare_page)
    app.connect("autodoc-process-docstring", mark_example_as_code, priority=0)  # before Napoleon reads it
