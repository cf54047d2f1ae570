"""The shell that every page shares.

A page is a template that extends ``page.html`` and imports ``parts.html`` as ``parts``. It shows a
`reports.figure.Figure` with ``parts.figure`` and a `reports.listing.Listing` with
``parts.listing``. Once every figure is drawn, the body has the attribute ``data-ready``.
"""

from functools import cache
from importlib.resources import files

import jinja2
from markupsafe import Markup

from reports import words


def render(template: str, **context: object) -> str:
    """One self-contained HTML file."""
    return _environment().get_template(template).render(context)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # The tojson filter escapes "<", so that no name can end the script element that holds it.
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    environment.globals.update(inline=_inline, words=words)
    return environment


@cache
def _inline(package: str, path: str) -> Markup:
    return Markup(files(package).joinpath(path).read_text(encoding="utf-8"))
