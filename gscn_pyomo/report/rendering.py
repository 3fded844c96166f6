"""Fills the page template. Every page is one file, with the plotting library inside it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from markupsafe import Markup

from gscn_pyomo.errors import printable
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report.amounts import number, titled
from gscn_pyomo.report.figures.charts import Figure
from gscn_pyomo.report.solution_json import plain

_FORMATS = {"^p_": "{:.2g}", "(utilisation|service|_rate|_share)$": "{:.1%}", "(gap|deviation|change)$": "{:.3%}"}
LARGE = 10_000  # a page shows no decimals in a column that reaches it
PRINTED_ROWS = 40
NO_UNITS = Units()


class Card(NamedTuple):
    key: str
    label: str
    value: str
    remark: str
    exact: str = ""  # where the value is rounded
    unit: str = ""  # of that


class Opening(NamedTuple):
    headline: str
    remarks: list[str]
    cards: list[Card]
    lists: dict[str, list[str]]


class SiteMap(NamedTuple):
    caption: str
    packed: str  # JSON, as gzip in base 64: plain, the flows of a large network would double the page


def shown(table: pd.DataFrame, units: Units = NO_UNITS, large: float = float("inf")) -> pd.DataFrame:
    """Every cell as text for people."""

    def cells(name: str, column: pd.Series) -> list[str]:
        style: Callable[[Any], str] = printable
        if pd.api.types.is_bool_dtype(column):
            style = {True: "yes", False: "no"}.__getitem__
        elif pd.api.types.is_integer_dtype(column):
            style = "{:,}".format
        elif pd.api.types.is_float_dtype(column):
            most = column.abs().max()
            style = partial(number, decimals=0 if not (column % 1).any() or most >= large else 3 if most < 100 else 2)
            for pattern, format in _FORMATS.items():
                style = format.format if re.search(pattern, name) else style
        return ["" if pd.isna(value) else style(value) for value in column.tolist()]

    headers = [
        printable(titled(name.replace("_", " "), name if "rule" not in table or name != "at_least" else "", units))
        for name in table
    ]
    return pd.DataFrame({header: cells(*each) for header, each in zip(headers, table.items(), strict=True)})


def _own(name: str) -> Markup:
    return Markup((Path(__file__).with_name("assets") / name).read_text("utf-8"))


def _as_text(value: Any) -> Any:
    """Every value in the template passes here, before it is escaped."""
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _in_rows(figures: list[Figure]) -> list[Figure]:
    """Narrow figures stand in pairs, and one that is left over takes the whole row."""
    arranged = []
    for _, run in groupby(figures, lambda figure: figure.wide):
        *paired, last = run
        arranged += [*paired, last._replace(wide=last.wide or len(paired) % 2 == 0)]
    return arranged


def render(
    title: str,
    lead: Sequence[str],
    figures: Iterable[Figure | None],
    tables: Mapping[str, pd.DataFrame],
    *,
    cards: Sequence[Card] = (),
    sites: Mapping[str, list[str]] | None = None,
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
    units: Units = NO_UNITS,
    opening: Opening | None = None,
    site_map: SiteMap | None = None,
    captions: Mapping[str, str] | None = None,
) -> str:
    """A table that has a caption stands before the figures."""
    from plotly.offline import get_plotlyjs

    present = _in_rows([figure for figure in figures if figure])
    contents = {}
    for heading, table in tables.items():
        cells, numeric = shown(table, units, LARGE), [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]
        contents[heading] = {"columns": cells.columns, "rows": cells.to_numpy().tolist(), "numeric": numeric}
    return jinja2.Template(str(_own("page.html.j2")), autoescape=True, finalize=_as_text).render(
        **{"title": title, "lead": lead, "cards": cards, "sites": sites, "opening": opening, "site_map": site_map},
        notes=[note for note in notes if note not in warnings],
        warnings=warnings,
        figures=present,
        tables=contents,
        captions=captions or {},
        printed_rows=PRINTED_ROWS,
        drawn=[plain(figure._asdict()) for figure in present],
        plotly=Markup(get_plotlyjs() if present else ""),
        own=_own,
    )
