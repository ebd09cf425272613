"""Fills the HTML and SVG templates, so that whatever a model calls its parts stays text."""

import functools
import re

import jinja2

# What XML forbids, and what would break lines or reverse the text around a name.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(text: str) -> str:
    """Spell out control characters as Python does."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def render(template: str, **values: object) -> str:
    """Fill a template, which is named by its path in the package."""
    return _environment().get_template(template).render(values)


def _finished(value: object) -> object:
    if isinstance(value, float):
        # Only coordinates arrive as floats; results are worded before they get here.
        return f"{value:.1f}".removesuffix(".0")
    return visible(value) if isinstance(value, str) and not hasattr(value, "__html__") else value


@functools.cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("treefall", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_finished,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
