"""What lists and matrices share: the rows above a header, the filled ones below it, and totals."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.reading.grids import Grid, Row, is_blank
from gscn_pyomo.network.reading.numerals import is_number
from gscn_pyomo.network.units.titles import clauses_of

MOST_TITLE_ROWS = 40
ALIAS, UNIT = "{} alias", "{} unit"  # beside a column: an ID for its name, or the unit of each of its cells
TOTAL = re.compile(r"(grand |sub ?-?)?(totals?|sum|summe|gesamt|totale|totaal|итого|合计|合計)( \w+)? ?:?", re.I)


class Found(NamedTuple):
    cells: pd.DataFrame  # as saved, by known column, and indexed by row number; also ALIAS and UNIT of one
    labels: dict[str, str]  # by column: its header, with any unit that stands under it
    delimiter: str
    titles: Sequence[str] = ()  # the parts of titles and footnotes that name units


def read_titles(table: str, rows: Sequence[Row], problems: Problems) -> list[str]:
    """The units that they name. Titles are skipped, but not in silence if they look like data."""
    clauses: list[str] = []
    for number, row in enumerate(rows, 1):
        cells = list(dict.fromkeys(filter(None, map(as_name, row))))
        if len(cells) > 1 and any(map(is_number, cells)):
            problems.warn(table, f'"{", ".join(cells)[:80]}" stands above the header, so it is ignored.', number)
        else:
            clauses += clauses_of((": " if len(cells) == 2 and len(cells[0].split()) == 1 else ", ").join(cells))
    return clauses


def filled_rows(grid: Grid, first: int, width: int, table: str, problems: Problems) -> list[int]:
    """The positions of the rows that hold anything, from `first` on."""
    rows = grid.rows
    filled = [i for i in range(first, len(rows)) if _starts_with_text(rows[i]) or not is_blank(rows[i])]
    if grid.delimiter:
        spilling = [i + 1 for i in filled if len(rows[i]) > width and not is_blank(rows[i][width:])]
        cause = f"the row has more fields than the header's {width}. Put quotes round any value with a separator in it."
        problems.add_all(table, str(width + 1), spilling, cause)
    return filled


def _starts_with_text(row: Row) -> bool:
    """The usual case, and far quicker to tell than whether a row is blank."""
    return bool(row and isinstance(row[0], str) and row[0].strip())
