"""Fills the page template. Every page is one file, with the plotting library inside it."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from gscn_pyomo.errors import printable
from gscn_pyomo.report.charts import Figure
from gscn_pyomo.report.solution_json import plain
from gscn_pyomo.report.summary import number


class Card(NamedTuple):
    key: str
    label: str
    value: str
    remark: str


def shown(table: pd.DataFrame) -> pd.DataFrame:
    """Every cell as text for people."""

    def cell(column: str, value: Any) -> str:
        if pd.isna(value) or value == float("inf"):
            return ""
        if not isinstance(value, float):
            return printable(value)
        if column.startswith("p_"):
            return f"{value:.2g}"
        if column in ("utilisation", "service") or column.endswith("_rate"):
            return f"{value:.1%}"
        if column.endswith(("gap", "deviation", "change")):
            return f"{value:.3%}"
        return number(value, 3 if "pollution" in column or abs(value) < 10 else 2)

    cells = {name.replace("_", " "): [cell(name, value) for value in column.tolist()] for name, column in table.items()}
    return pd.DataFrame(cells)


def render(
    title: str,
    lead: Sequence[str],
    figures: Iterable[Figure | None],
    tables: Mapping[str, pd.DataFrame],
    cards: Sequence[Card] = (),
    sites: Mapping[str, list[str]] | None = None,
    notes: Sequence[str] = (),
) -> str:
    from plotly.offline import get_plotlyjs

    present = [figure for figure in figures if figure]
    contents = {}
    for heading, table in tables.items():
        cells, numeric = shown(table), [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]
        contents[heading] = {"columns": cells.columns, "rows": cells.to_numpy().tolist(), "numeric": numeric}
    template = jinja2.Template(Path(__file__).with_name("page.html.j2").read_text("utf-8"), autoescape=True)
    return template.render(
        **{"title": title, "lead": lead, "cards": cards, "notes": notes, "figures": present, "tables": contents},
        sites={tier: list(map(printable, names)) for tier, names in (sites or {}).items()},
        drawn=[plain(figure._asdict()) for figure in present],
        plotly=get_plotlyjs() if present else "",
    )
