"""Fills the page template. Every page is one file, with the plotting library inside it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from gscn_pyomo.errors import printable
from gscn_pyomo.report.charts import Figure
from gscn_pyomo.report.solution_json import plain
from gscn_pyomo.report.summary import number

_FORMATS = {"^p_": "{:.2g}", "(utilisation|service|_rate)$": "{:.1%}", "(gap|deviation|change)$": "{:.3%}"}


class Card(NamedTuple):
    key: str
    label: str
    value: str
    remark: str


def shown(table: pd.DataFrame) -> pd.DataFrame:
    """Every cell as text for people."""

    def cells(name: str, column: pd.Series) -> list[str]:
        style: Callable[[Any], str] = printable
        if pd.api.types.is_float_dtype(column):
            decimals = 0 if not (column % 1).any() else 3 if column.abs().max() < 100 else 2
            style = partial(number, decimals=decimals)
            for pattern, format in _FORMATS.items():
                style = format.format if re.search(pattern, name) else style
        return ["" if pd.isna(value) else style(value) for value in column.tolist()]

    return pd.DataFrame({name.replace("_", " "): cells(name, column) for name, column in table.items()})


def render(
    title: str,
    lead: Sequence[str],
    figures: Iterable[Figure | None],
    tables: Mapping[str, pd.DataFrame],
    cards: Sequence[Card] = (),
    sites: Mapping[str, list[str]] | None = None,
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
) -> str:
    from plotly.offline import get_plotlyjs

    present = [figure for figure in figures if figure]
    contents = {}
    for heading, table in tables.items():
        cells, numeric = shown(table), [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]
        contents[heading] = {"columns": cells.columns, "rows": cells.to_numpy().tolist(), "numeric": numeric}
    template = jinja2.Template(Path(__file__).with_name("page.html.j2").read_text("utf-8"), autoescape=True)
    return template.render(
        title=title,
        lead=lead,
        cards=cards,
        notes=[printable(note) for note in notes if note not in warnings],
        warnings=list(map(printable, warnings)),
        figures=present,
        tables=contents,
        sites={tier: list(map(printable, names)) for tier, names in (sites or {}).items()},
        drawn=[plain(figure._asdict()) for figure in present],
        plotly=get_plotlyjs() if present else "",
    )
