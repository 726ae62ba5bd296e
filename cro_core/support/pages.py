"""Self-contained HTML pages, in which every value is escaped."""

import base64
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import jinja2

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class TextTable(NamedTuple):
    """A table for the terminal or a page.

    Attributes:
        title: What stands above it.
        header: The columns' titles.
        rows: The cells, already formatted.
        text_columns: How many of the first columns hold text. The others hold numbers.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1


def _to_data_uri(figure: "Figure") -> str:
    from cro_core.support.plotting import to_png

    return "data:image/png;base64," + base64.b64encode(to_png(figure)).decode("ascii")


def render(package: str, template: str, /, **values: Any) -> str:
    """Fill in a template from a package's `templates` folder, which may extend the core's.

    Every value is escaped. The filter `png` makes a figure the source of an image.
    """
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (package, __package__)]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["png"] = _to_data_uri
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template).render(**values)


def tables_to_html(tables: Sequence[TextTable]) -> str:
    """Titled tables, for a notebook."""
    return render(__package__, "tables.html", tables=tables)
