"""Self-contained HTML pages, in which every value is escaped."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jinja2


class TextTable(NamedTuple):
    """Formatted cells. The first `text_columns` hold text, and the others numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1


def render(package: str, template: str, /, **values: Any) -> str:
    """Fill in a template from a package's `templates` folder, which may extend the core's."""
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (package, __package__)]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template).render(**values)


def tables_to_html(tables: Sequence[TextTable]) -> str:
    """Titled tables, for a notebook."""
    return render(__package__, "tables.html", tables=tables)
