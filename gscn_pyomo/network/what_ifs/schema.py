"""The table of what-ifs."""

import pandas as pd

from gscn_pyomo.network.checks import NOT_KNOWN
from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.problems import Label, Problems
from gscn_pyomo.network.schema import Column, Table

WHAT_IFS = Table(
    "what_ifs",
    (
        Column("case", "name", True, "", ("scenario", "name", "what if")),
        Column("table", "text", False, "", ("sheet",)),
        Column("column", "text", False, "", ("field",)),
        Column("where", "text", False, "", ("filter", "condition", "conditions")),
        Column("change", "text", False, "", ("what", "action")),
        Column("target", "text", False, "", ("site",)),
        Column("value", "text", False, "", ("amount", "by")),
    ),
    ("what if",),
)


def placed_rows(table: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Every column, as text. Each row is labelled with its place, as its faults show only when it is applied."""
    known = [column.name for column in WHAT_IFS.columns]
    for name in (name for name in table if name not in known):
        problems.warn(WHAT_IFS.name, NOT_KNOWN, None, str(name))
    rows = table.reindex(columns=known).map(as_name).astype(object)
    places = [row if isinstance(row, Label) else Label(problems.place(WHAT_IFS.name, row)) for row in rows.index]
    return rows.set_axis(pd.Index(places, dtype=object))
