"""Reads a rate card as carriers print it: weight breaks across the top, and zones of distance down the side."""

import re
from typing import Any

import pandas as pd

from gscn_pyomo.network.economics.schema import CURVES, WEIGHT_BREAKS
from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.problems import Label, Problems
from gscn_pyomo.network.reading.grids import Grid, Row, is_blank
from gscn_pyomo.network.reading.headers import Fit, readings
from gscn_pyomo.network.reading.numerals import is_number, parse
from gscn_pyomo.network.reading.rows import MOST_TITLE_ROWS, UNIT, Found, read_titles
from gscn_pyomo.network.units import words

RATE_CARD = re.compile(r"(?i)rate[ _-]?cards?")
_NUMBER = re.compile(r"\d+(?:[.,' ]\d{3})*(?:[.,]\d+)?")
_UP_TO = re.compile(r"(?i)^\s*(<|≤|up ?to|under|below|to\b|less)")
_FROM = re.compile(r"(?i)^\s*(>|≥|over|above|from|more)|\+")
_CODE = re.compile(
    r"([LM])(\d+)([CM])", re.IGNORECASE
)  # as in L5C and M1M: less or more than, in hundreds or thousands


def curve_named(stem: str) -> str:
    """That of a file or sheet such as "rate card LTL"."""
    return RATE_CARD.sub("", stem).strip(" _-") or stem


def _span(cell: Any) -> tuple[str | None, str | None] | None:
    """Where a band or a zone starts and ends, as typed. None if the cell is neither."""
    text = as_name(getattr(cell, "number", cell))
    if code := _CODE.fullmatch(text):
        amount = f"{int(code[2]) * (100 if code[3].upper() == 'C' else 1000)}"
        return (None, amount) if code[1].upper() == "L" else (amount, None)
    numbers = _NUMBER.findall(re.sub(r"(?i)^zone \w+[:,]? ", "", text))
    if len(numbers) == 2:
        return numbers[0], numbers[1]
    if len(numbers) != 1 or re.match(r"(?i)zone", text) and not _unit_in(text, words.LENGTH):
        return None
    return (None, numbers[0]) if _UP_TO.search(text) else (numbers[0], None)


def _unit_in(text: str, *families: str) -> str:
    return next((word.name for word in words.read_unit(f"({text})").above if word.family in families), "")


def _is_column(cell: Any, name: str) -> bool:
    is_minimum = name == "min_charge" and bool(re.fullmatch(r"(?i)(min(imum)?\.?|mc)( ?[(\[].*)?", as_name(cell)))
    return is_minimum or any(each.column.name == name and each.fit < Fit.LOOSE for each in readings(CURVES, cell)[:1])


def is_rate_card(grid: Grid) -> bool:
    """And no list of bands."""
    return not any(_is_column(cell, "kind") for row in grid.rows[:MOST_TITLE_ROWS] for cell in row)


def read_rate_card(source: str, curve: str, grid: Grid, problems: Problems) -> Found | None:
    """As rows of curves. Each is labelled by its cell."""
    top = grid.rows[:MOST_TITLE_ROWS]
    header = next((at for at, row in enumerate(top) if sum(_span(cell) is not None for cell in row[1:]) > 1), None)
    if header is None:
        problems.add(source, "no row of weight breaks was found. Put them across the top, as in 0, 500 and 1000 kg.", 1)
        return None
    heads, titles = top[header], read_titles(source, top[:header], problems)
    breaks = [at for at, cell in enumerate(heads) if at and _span(cell) and not _is_column(cell, "min_charge")]
    minimum = next((at for at, cell in enumerate(heads) if _is_column(cell, "min_charge")), None)
    starts = _edges([_span(heads[at]) for at in breaks], is_up_to=False)
    lines = [
        (at, [*row, *[None] * len(heads)]) for at, row in enumerate(grid.rows) if at > header and not is_blank(row)
    ]
    sides = [at for at in range(breaks[0]) if at != minimum]
    zones = [_zone(row, sides) for _, row in lines]
    for (at, row), zone in zip(lines, zones, strict=True):
        if zone is None and len(lines) > 1:
            problems.add(
                source, f'"{as_name(row[0])}" is no zone. Give its distances, as in 0-100 km or over 500 km.', at + 1
            )
            return None
    for at in (
        at for at, cell in enumerate(heads) if at > breaks[0] and as_name(cell) and at not in (*breaks, minimum)
    ):
        problems.add(source, "this is neither a weight break nor a minimum charge.", header + 1, as_name(heads[at]))
    ends = _edges(zones, is_up_to=True) if zones[:1] != [None] else [None, None]
    of_weight = _unit_in(" ".join(as_name(heads[at]) for at in breaks), words.MASS, words.COUNT)
    if any(_CODE.fullmatch(as_name(heads[at])) for at in breaks):
        of_weight = "lb"
    side_text = " ".join(as_name(row[at]) for row in (heads, *(row for _, row in lines)) for at in sides)
    of_distance = _unit_in(side_text, words.LENGTH)

    rows = {}
    for (at, row), near, far in zip(lines, ends, ends[1:], strict=False):
        for column, start in zip(breaks, starts, strict=False):
            place = Label(f"{source}, row {at + 1}, under {as_name(heads[column])}")
            rows[place] = (
                curve,
                WEIGHT_BREAKS,
                start,
                row[column],
                near,
                far,
                None if minimum is None else row[minimum],
            )
    columns = ["curve", "kind", "from", "rate", "min_km", "max_km", "min_charge"]
    cells = pd.DataFrame(list(rows.values()), pd.Index(list(rows), dtype=object), columns, dtype=object)
    of_rate = " ".join(filter(lambda text: words.read_unit(text).below, [as_name(heads[0]), *titles]))
    labels = {
        "from": f"({of_weight})",
        "rate": f"({of_rate})",
        "min_charge": "" if minimum is None else as_name(heads[minimum]),
    }
    labels |= dict.fromkeys(("min_km", "max_km"), f"({of_distance})")
    return Found(cells, labels, grid.delimiter)


def _zone(row: Row, sides: list[int]) -> tuple[str | None, str | None] | None:
    """In one cell, or from and to in two."""
    numbers = [as_name(row[at]) for at in sides if is_number(row[at])]
    if len(numbers) > 1:
        return numbers[-2], numbers[-1]
    cell = next((row[at] for at in reversed(sides) if _span(row[at])), None)
    span = _span(cell)
    is_bare = span and span[1] is None and not _FROM.search(as_name(cell)) and cell is row[sides[-1]]
    return (None, span[0]) if span and is_bare and parse(span[0], ".") else span


def _edges(spans: list[Any], is_up_to: bool) -> list[str | None]:
    """Where each starts, and then where the last ends. Of 0-100 and 101-200, zones part at 100, and weights at 101."""
    edges = ["0" if not is_up_to or spans[0][0] in (None, "1") else spans[0][0]]
    for (_, end), (start, _) in zip(spans, spans[1:], strict=False):
        edges.append((end or start) if is_up_to else (start or end))
    return [*edges, spans[-1][1]]


def with_cards(
    curves: pd.DataFrame | None, found: Found | None, cards: list[tuple[pd.DataFrame, Found]]
) -> tuple[pd.DataFrame, Found]:
    """One table of curves. Each part has units of its own, so those move from its headers to its cells."""
    parts = []
    for table, saved in [*([] if curves is None or found is None else [(curves, found)]), *cards]:
        numeric = [column.name for column in CURVES.columns if column.dimension and column.name in table]
        in_cells = {name: table.get(UNIT.format(name), pd.Series("", table.index)) for name in numeric}
        parts.append(
            table.assign(
                **{UNIT.format(name): cells.where(cells != "", saved.labels[name]) for name, cells in in_cells.items()}
            )
        )
    joined = pd.concat(parts)
    joined = joined.fillna({UNIT.format(name): "" for name in joined if UNIT.format(name) in joined})
    return joined, Found(joined, dict.fromkeys(joined, ""), "", found.titles if found else ())
