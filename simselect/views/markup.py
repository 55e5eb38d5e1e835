"""Fills the files in `templates/`. Every value is escaped, so whatever a user has named stays text."""

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from workers.printable import printable


def _as_text(value: object) -> Markup:
    if isinstance(value, Markup):
        return value
    # A notebook's MathJax would read what stands between two dollar signs, unless they are set apart.
    return escape(printable(str(value))).replace("$", Markup("<span>$</span>"))


def _without_tags(text: str, keep: str = "") -> Markup:
    """For a title or a block of code. `keep` has the control characters that may stay."""
    return escape(printable(text, keep))


_TEMPLATES = Environment(
    loader=PackageLoader("simselect.views"),
    autoescape=True,
    finalize=_as_text,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters["without_tags"] = _without_tags


def render(template: str, **values: object) -> Markup:
    return Markup(_TEMPLATES.get_template(template).render(values))
