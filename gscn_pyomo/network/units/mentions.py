"""What headers, titles and cells say of the units of a column, matched to its dimension."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.units import words
from gscn_pyomo.network.units.dimensions import DISTANCE, GOODS, MONEY, PERIOD, POLLUTION, SHARE, Dimension
from gscn_pyomo.network.units.words import Unit, Word, read_unit

OF, PER_GOODS = "of", "goods"  # the slots of a dimension, beside DISTANCE, PERIOD and POLLUTION
CENT = PERCENT = 0.01
_STERLING = Word(words.CURRENCY, "£")


class Stated(NamedTuple):
    """A unit, with each word in the slot of a dimension that it fills."""

    slots: dict[str, Word]
    scale: float = 1.0
    per_scale: float = 1.0
    fraction: float = 1.0  # for cents and percent
    misfits: tuple[str, ...] = ()

    def over(self, broader: "Stated") -> "Stated":
        """A cell's unit holds over its header's, and that over a title's. "$5" under "$000s" keeps the scale."""
        is_own_unit = OF in self.slots and self.slots[OF].family != words.CURRENCY and OF in broader.slots
        has_own_size = self.scale != 1 or self.fraction != 1 or (is_own_unit and self.slots[OF] != broader.slots[OF])
        size, per = self if has_own_size else broader, self if PER_GOODS in self.slots else broader
        slots, per_scale = broader.slots | self.slots, max(self.per_scale, per.per_scale)
        return Stated(slots, size.scale, per_scale, size.fraction, self.misfits + broader.misfits)


class Mention(NamedTuple):
    """The cells of one column, or the one setting, that are in one unit."""

    table: str
    column: str
    rows: np.ndarray  # positions
    row: Any  # where to point: the first of them, or None for the header
    label: str
    dimension: Dimension
    stated: Stated
    goods: tuple[str, str] = ("", "")  # the product that it is an amount of, and the one that it is for

    def place(self, problems: Problems) -> str:
        return f'"{self.label}" ({problems.place(self.table, self.row)})'

    def refuse(self, cause: str, problems: Problems) -> None:
        problems.add_all(self.table, self.column, [self.row], cause)


def _slot_for(word: Word, is_below: bool, dimension: Dimension, slots: dict[str, Word]) -> str | None:
    if word.family == words.CURRENCY:
        return OF if dimension.measure == MONEY else None
    if word.family == words.TIME:
        return PERIOD if PERIOD in dimension.per else None
    if word.family == words.LENGTH:
        return OF if dimension.measure == DISTANCE else DISTANCE if DISTANCE in dimension.per else None
    if POLLUTION in dimension.per:
        return POLLUTION if word.family == words.MASS else None
    counts_it = dimension.measure in GOODS or (dimension.measure == POLLUTION and word.family == words.MASS)
    if counts_it and not is_below and slots.get(OF, word) == word:
        return OF
    return PER_GOODS if dimension.per_goods else None


def _is_load(placed: tuple[Word, bool], dimension: Dimension) -> bool:
    """A load's size may itself be counted in containers."""
    return dimension.is_for_a_load and (placed[1] or dimension.measure not in GOODS)


def stated(unit: Unit, dimension: Dimension) -> Stated:
    scale, slots, misfits = unit.scale, dict[str, Word](), list[str]()
    above = [_STERLING if word == words.POUND and dimension.measure == MONEY else word for word in unit.above]
    if dimension.measure == DISTANCE and scale == words.UNCLEAR:
        above, scale = [words.METRE], 1.0
    placed = [(word, False) for word in above] + [(word, True) for word in unit.below]
    placed = [each for each in placed if each[0].family != words.CONSIGNMENT or not _is_load(each, dimension)]
    for word, is_below in sorted(placed, key=lambda each: each[0] == words.PIECE):  # "units" gives way to any other
        slot = _slot_for(word, is_below, dimension, slots)
        if slot and slots.setdefault(slot, word) == word:
            continue
        is_same_money = slot == OF and bool(words.currencies_of(word) & words.currencies_of(slots[OF]))
        is_idle_piece = word == words.PIECE and bool(
            slot or not is_below or dimension.measure == SHARE or POLLUTION in dimension.per
        )
        if not is_same_money and not is_idle_piece:
            misfits.append(word.name)
    if dimension.per_goods and unit.hinted:
        slots.setdefault(PER_GOODS, unit.hinted[0])
    if unit.in_cents and dimension.measure != MONEY:
        misfits.append("cents")
    if unit.in_percent and dimension.measure != SHARE:
        misfits.append("percent")
    if unit.per_scale != 1 and not dimension.per and not misfits:
        misfits.append(f"per {unit.per_scale:g}")
    fraction = CENT if unit.in_cents else PERCENT if unit.in_percent else 1.0
    return Stated(slots, scale, unit.per_scale, fraction, tuple(misfits))


class Source(NamedTuple):
    """A column of numbers, with all that is said of its units."""

    table: str
    column: str
    dimension: Dimension
    numbers: pd.Series
    label: str
    titles: Sequence[str] = ()
    cell_units: np.ndarray | None = None
    goods: tuple[pd.Series | None, pd.Series | None] = (None, None)
    row: Any = None  # of a setting


def mentions_in(source: Source, problems: Problems) -> Iterator[Mention]:
    """Zeros and blanks are the same in any unit, and are left out."""
    numbers, dimension = source.numbers.to_numpy(float), source.dimension
    counted = np.flatnonzero(np.isfinite(numbers) & (numbers != 0))
    if not len(counted):
        return
    header, label = stated(read_unit(source.label), dimension), source.label
    for title in source.titles:
        in_title = stated(read_unit(title), dimension)
        if OF not in header.slots or in_title.slots.get(OF, header.slots[OF]) == header.slots[OF] or _is_money(header):
            _check_currency(source, None, header, in_title, title, problems)
            header, label = header.over(in_title._replace(misfits=())), f"{label}, {title}"
    if source.cell_units is None and all(each is None for each in source.goods):
        yield Mention(source.table, source.column, counted, source.row, label, dimension, header)
        return
    parts = (source.cell_units, *source.goods)
    keys = pd.DataFrame({n: "" if each is None else np.asarray(each)[counted] for n, each in enumerate(parts)}, counted)
    for (text, of, per), places in keys.groupby([0, 1, 2], sort=False).indices.items():
        rows, in_cell = counted[places], stated(read_unit(text), dimension)
        row = source.numbers.index[rows[0]] if text else source.row
        _check_currency(source, row, in_cell, header, label, problems)
        shown = f"{numbers[rows[0]]:g} {text}" if text else label
        yield Mention(source.table, source.column, rows, row, shown, dimension, in_cell.over(header), (of, per))


def _is_money(unit: Stated) -> bool:
    return OF in unit.slots and unit.slots[OF].family == words.CURRENCY


def _check_currency(source: Source, row: Any, own: Stated, broader: Stated, label: str, problems: Problems) -> None:
    if _is_money(own) and _is_money(broader):
        one, other = own.slots[OF], broader.slots[OF]
        if not words.currencies_of(one) & words.currencies_of(other):
            cause = f'it is in {one.name}, under "{label}". Two currencies cannot be converted: give all in one.'
            problems.add(source.table, cause, row, source.column)
