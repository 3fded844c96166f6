"""Decides which column of a file is which of its table's, and names each one that is not read."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from gscn_pyomo.network.accounting import IGNORE, column_subject, settling_line, unused_column, words_in
from gscn_pyomo.network.checks import NOT_KNOWN, chosen
from gscn_pyomo.network.names import Declared, as_name, is_slip
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.reading.grids import Cell, Grid, column_letter
from gscn_pyomo.network.reading.headers import Fit, Reading, known_names, plain, readings, stated_meaning
from gscn_pyomo.network.reading.numerals import is_number, parse, unit_in
from gscn_pyomo.network.reading.rows import ALIAS, UNIT
from gscn_pyomo.network.schema import YES_OR_NO, Column, Table
from gscn_pyomo.network.units import words
from gscn_pyomo.network.units.dimensions import GOODS, MONEY

SAMPLE = 200  # filled cells, by which a column's content is judged
_OF_AN_INDEX = re.compile(r"|unnamed:? ?\d*|index|#|no\.?|row", re.IGNORECASE)
_OF_UNITS = re.compile(r"(.*?) ?\b(uom|units?( of measure(ment)?)?|currency( code)?|ccy)")
_OF_AN_ID = re.compile(r"id|code|no|nr|number|ref|key")


class SavedColumn(NamedTuple):
    """A column of a file."""

    grid: Grid
    position: int
    header: str
    first_row: int

    def cells(self) -> Iterator[Cell]:
        rows = islice(self.grid.rows, self.first_row, None)
        return (row[self.position] if self.position < len(row) else None for row in rows)

    def sample(self) -> list[Cell]:
        return list(islice(filter(as_name, self.cells()), SAMPLE))

    @property
    def label(self) -> str:
        return self.header or column_letter(self.position)

    def holds_numbers(self) -> bool:
        sample = self.sample()
        return sum(map(is_number, sample)) > len(sample) / 2

    def holds_an_amount(self) -> bool:
        """Any number but 0, also among words such as "n/a" and "tbc"."""
        cells = [cell for cell in self.sample() if is_number(cell) or len(as_name(cell)) > 9]
        amounts = [cell for cell in cells if is_number(cell)]
        return len(amounts) > len(cells) / 2 and any(parse(cell, ".") for cell in self.cells() if is_number(cell))

    def is_of(self, names: Declared) -> bool:
        sample = self.sample()
        return sum(bool(names.matches(as_name(cell))) for cell in sample) > len(sample) / 2

    def is_saved_index(self) -> bool:
        """Row numbers, as pandas and R save them."""
        numbers = [parse(cell, ".") for cell in self.sample()]
        is_counting = all(isinstance(number, float) and number % 1 == 0 for number in numbers)
        is_distinct = len(set(numbers)) == len(numbers)
        return self.position == 0 and is_counting and is_distinct and bool(_OF_AN_INDEX.fullmatch(self.header))

    def suits(self, table: Table, reading: Reading) -> bool:
        """A header that is less than plain must be borne out by what stands under it."""
        column, typed = reading.column, [as_name(cell).casefold() for cell in self.sample()]
        if column.kind == "flag" or (column.kind == "yes or no" and reading.fit > Fit.OWN_NAME):
            return sum(word in YES_OR_NO for word in typed) >= len(typed) / 2
        if column.choices and not column.required and not self.holds_numbers():
            return sum(bool(chosen(column, word)) for word in typed) >= len(typed) / 2
        if reading.fit == Fit.LOOSE and column.kind != "name" and not column.required and not _is_lane_cost(column):
            return False  # "Truck capacity" is another thing, and the table may do without a capacity
        if reading.fit <= Fit.SYNONYM or not typed:
            return True
        if column.name == "status" and table.has_sites:
            return all(word in table.statuses for word in typed)
        if column.kind == "name":
            return reading.fit == Fit.QUALIFIED or (column.required and not self.holds_numbers())
        return column.kind != "number" or self.holds_numbers() or (column.required and reading.fit < Fit.LOOSE)


def _is_lane_cost(column: Column) -> bool:
    return column.name == "unit_cost" and "freight" in column.synonyms


def locate_columns(
    table: Table, saved: Sequence[SavedColumn], row: int, declared: Mapping[str, Declared], problems: Problems
) -> dict[str, SavedColumn]:
    """By our name for each, with any ALIAS and UNIT of one. `row` is the header's number."""
    claims, strangers = [], []
    if any(each.column.name == "load_size" for column in saved for each in readings(table, column.label)[:1]):
        table = table._replace(has_loads=True)
    for column in (each for each in saved if stated_meaning(table, each.label) != IGNORE):
        suiting = [each for each in readings(table, column.label) if column.suits(table, each)]
        if suiting and not _holds_units(column):
            claims.append((suiting[0], column))
        else:
            strangers.append(column)
    found: dict[str, SavedColumn] = {}
    fits: dict[str, Fit] = {}
    for (fit, meant), column in sorted(claims, key=lambda claim: claim[0].fit):
        name, rival = meant.name, found.get(meant.name)
        if rival is None:
            found[name], fits[name] = column, fit
        elif not column.sample() or list(column.cells()) == list(rival.cells()):
            continue  # as when cells are merged across two columns
        elif meant.kind == "name" and _is_id(column) != _is_id(rival) and ALIAS.format(name) not in found:
            found[ALIAS.format(name)] = column
        elif fits[name] < fit:
            strangers.append(column)
        else:
            cause = f'"{rival.header}" and "{column.header}" both mean {name}.'
            problems.add(table.name, f"{cause} {settling_line(table.name, column.header)}", row, column.header)
    strangers.sort(key=lambda column: column.position)
    _take_keys(table, found, strangers, declared)
    _check_bare_cost(table, found, fits, row, problems)
    for column in strangers:
        if targets := _measured_by(table, column, found):
            found |= {UNIT.format(name): column for name in targets}
        elif _is_label(table, column, row, set(found), problems):
            found[column.header] = column
    _check_cost_of_a_shipment(table, found, fits, row, problems)
    problems.headers |= {(table.name, name): column.label for name, column in found.items()}
    return found


def _is_id(column: SavedColumn) -> bool:
    return any(map(_OF_AN_ID.fullmatch, words_in(column.header)))


def _take_keys(
    table: Table, found: dict[str, SavedColumn], strangers: list[SavedColumn], declared: Mapping[str, Declared]
) -> None:
    """Names that stand under no header of ours: those that another table declares, or else the first column's."""
    for key in (each.name for each in table.columns if each.kind == "name" and each.required):
        filled = [column for column in strangers if column.sample()]
        if key in found:
            beside = [column for column in filled if plain(column.header) in ("name", "id", "code")]
            if beside and ALIAS.format(key) not in found and table.name == f"{key}s":
                found[ALIAS.format(key)] = beside[0]
                strangers.remove(beside[0])
            continue
        if key in declared and table.name != f"{key}s":
            fitting = [column for column in filled if column.is_of(declared[key])]
        else:
            is_first = table.name == f"{key}s" and len(found) > 0
            fitting = [column for column in filled if is_first and not column.holds_numbers()]
            fitting += [found["city"]] if "city" in found else []
            fitting += [column for column in filled if is_first and (column.is_saved_index() or _is_id(column))]
        if fitting:
            found[key] = fitting[0]
            strangers[:] = [column for column in strangers if column is not fitting[0]]


def _check_bare_cost(
    table: Table, found: Mapping[str, SavedColumn], fits: Mapping[str, Fit], row: int, problems: Problems
) -> None:
    """A site's "cost" is for each unit only where its unit says so, or the table has a fixed cost beside it."""
    column = found.get("unit_cost")
    if (
        not column
        or "fixed_cost" in found
        or "fixed_cost" not in {each.name for each in table.columns if not each.is_rare}
    ):
        return
    says_which = words.read_unit(column.header).below or {"unit", "variable", "production"} & {*words_in(column.header)}
    if not says_which and fits["unit_cost"] != Fit.STATED:
        line = settling_line(table.name, column.header, ["unit_cost"], "fixed_cost")
        problems.add(
            table.name, f'"{column.header}" may be a fixed cost or one for each unit. {line}', row, column.header
        )


def _holds_units(column: SavedColumn) -> bool:
    if not _OF_UNITS.fullmatch(" ".join(words_in(column.header))):
        return False
    return not column.holds_numbers() and any(words.read_unit(f"({as_name(cell)})") for cell in column.sample())


def _measured_by(table: Table, column: SavedColumn, found: Mapping[str, SavedColumn]) -> list[str]:
    """The columns whose units a column such as "Currency" or "Quantity UOM" holds."""
    if not (named := _OF_UNITS.fullmatch(" ".join(words_in(column.header)))) or not _holds_units(column):
        return []
    if table.name == "settings":
        return ["value"]
    measured = {each.name: each.dimension for each in table.columns if each.dimension and each.name in found}
    if named[1]:
        return [each.column.name for each in readings(table, named[1])[:1] if each.column.name in measured]
    if named[2].startswith("c"):
        return [name for name, dimension in measured.items() if dimension.measure == MONEY]
    in_goods = [name for name, dimension in measured.items() if dimension.measure in GOODS and name != "weight"]
    before = [name for name in measured if found[name].position == column.position - 1]
    return [name for name in before if name not in in_goods and name != "weight"] or in_goods


def _check_cost_of_a_shipment(
    table: Table, found: Mapping[str, SavedColumn], fits: Mapping[str, Fit], row: int, problems: Problems
) -> None:
    """Beside an AverageShipmentSize, Optilogic's FixedCost is for each load, where ours is for each period."""
    size, cost = found.get("load_size"), found.get("fixed_cost")
    is_in_doubt = size and plain(size.header) == "averageshipmentsize" and "cost_per_load" not in found
    if is_in_doubt and cost and cost.header != "fixed_cost" and fits["fixed_cost"] != Fit.STATED:
        line = settling_line(table.name, cost.header, ["fixed_cost"], "cost_per_load")
        problems.add(table.name, f'"{cost.header}" may be for each load or for each period. {line}', row, cost.header)


def _is_label(table: Table, column: SavedColumn, row: int, found: set[str], problems: Problems) -> bool:
    """Accounts for a column that is none of ours."""
    is_taken = column.header in {*found, *(each.name for each in table.columns)}
    if like := _mistyped(table, column, found):
        cause = f'unknown column "{column.header}". Did you mean "{like.name}"?'
        problems.add(table.name, f"{cause} {settling_line(table.name, column.header, [like.name])}", row, column.header)
    elif not column.sample() or column.is_saved_index():
        return False
    elif subject := column_subject(table.name, column.header, column.holds_an_amount(), map(unit_in, column.sample())):
        problems.add(table.name, unused_column(table, column.label, subject, found), row, column.label)
    elif table.has_labels and column.header and not is_taken:
        return True
    else:
        cause = NOT_KNOWN if column.header else "this column has no header, so it is ignored."
        problems.warn(table.name, cause, row, column.label)
    return False


def _mistyped(table: Table, column: SavedColumn, found: set[str]) -> Column | None:
    """The missing column, if any, that this one's header is a slip for."""
    typed = plain(column.header)
    for name, (fit, known) in known_names(table).items():
        is_missing = known.name not in found and known.kind not in ("flag", "yes or no") and fit <= Fit.SYNONYM
        if is_missing and is_slip(typed, name) and (known.kind != "number" or column.holds_numbers()):
            return known
    return None
