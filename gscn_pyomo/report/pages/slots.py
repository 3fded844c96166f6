"""A part of the page: its markup, and the figures and tables that scripts put into it."""

import functools
import gzip
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import jinja2
import pandas as pd
from markupsafe import Markup

from gscn_pyomo.errors import printable
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report.cells import LARGE, NO_UNITS, shown
from gscn_pyomo.report.figures.charts import Figure
from gscn_pyomo.report.opening import Card, Opening
from gscn_pyomo.report.solution_json import plain

ASSETS = Path(__file__).parents[1] / "assets"
MOST_ROWS, PRINTED_ROWS = 20_000, 40
Slot: TypeAlias = dict[str, Any]  # html, figures and tables, as JSON holds them


class Table(NamedTuple):
    heading: str
    rows: pd.DataFrame
    caption: str = ""
    leads_to: Sequence[int | None] = ()  # by row, the design that a click on it shows
    headers: Mapping[int, str] = {}  # by position, those that are users' names, and so stay as they are


def asset(name: str) -> Markup:
    content = (ASSETS / name).read_bytes()
    return Markup((gzip.decompress(content) if name.endswith(".gz") else content).decode())


def _as_text(value: Any) -> Any:
    """Every value in a template passes here, before it is escaped."""
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


@functools.cache
def template(name: str) -> jinja2.Template:
    return jinja2.Template(str(asset(name)), autoescape=True, finalize=_as_text)


def _in_rows(parts: list[Figure | Table]) -> list[Figure | Table]:
    """Narrow figures stand in pairs, and one that is left over takes the whole row."""
    arranged: list[Figure | Table] = []
    for _, run in groupby(parts, lambda part: isinstance(part, Figure) and not part.wide):
        *paired, last = run
        is_alone = isinstance(last, Figure) and len(paired) % 2 == 0
        arranged += [*paired, last._replace(wide=True) if is_alone and isinstance(last, Figure) else last]
    return arranged


def _content(table: Table, units: Units) -> dict[str, Any]:
    cells = shown(table.rows.head(MOST_ROWS), units, LARGE)
    is_cut = len(table.rows) > MOST_ROWS
    cut = f" These are its first {MOST_ROWS:,} rows; the saved tables hold all." if is_cut else ""
    return {
        "heading": table.heading,
        "caption": table.caption + cut,
        "names": list(table.rows.columns),
        "titles": [printable(table.headers.get(at, title)) for at, title in enumerate(cells.columns)],
        "numeric": [pd.api.types.is_numeric_dtype(kind) and kind.kind != "b" for kind in table.rows.dtypes],
        "rows": cells.to_numpy().tolist(),
        "leads_to": list(table.leads_to),
    }


def slot(
    parts: Iterable[Figure | Table | None] = (),
    *,
    units: Units = NO_UNITS,
    lead: Sequence[str] = (),
    warnings: Sequence[str] = (),
    opening: Opening | None = None,
    cards: Sequence[Card] = (),
    lists: Mapping[str, Mapping[str, list[str]]] | None = None,
    notes: Sequence[str] = (),
) -> Slot:
    """In the order of the keywords, with the `parts` before the notes. `lists` go by heading, and then by label."""
    present = _in_rows([part for part in parts if part and (isinstance(part, Figure) or len(part.rows))])
    contents = [_content(part, units) if isinstance(part, Table) else part for part in present]
    html = template("slot.html.j2").render(
        lead=lead,
        warnings=warnings,
        opening=opening,
        cards=cards,
        lists=lists or {},
        parts=contents,
        notes=[note for note in notes if note not in warnings],
        printed_rows=PRINTED_ROWS,
    )
    figures = [
        plain({"key": each.key, "data": each.data, "layout": each.layout})
        for each in contents
        if isinstance(each, Figure)
    ]
    return {"html": html, "figures": figures, "tables": [each for each in contents if isinstance(each, dict)]}
