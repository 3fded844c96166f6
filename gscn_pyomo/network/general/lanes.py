"""From the rows of the lanes table, which may name groups of sites and amend each other, to lanes between sites."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network import limits
from gscn_pyomo.network.economics.amendments import cells_of
from gscn_pyomo.network.economics.targets import NARROWED, Members, Targets
from gscn_pyomo.network.general.overrides import CELLS, NO_ROW, Overrides
from gscn_pyomo.network.geography import Ground, detour
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import LARGEST

PAIRS_AT_ONCE = 4_000_000
_KEYS = ("from", "to", "mode", "product", "period")


class Lanes(NamedTuple):
    """Sites and rows are given by position."""

    origin: np.ndarray
    end: np.ndarray
    row: np.ndarray

    def where(self, kept: np.ndarray) -> "Lanes":
        return Lanes(*(each[kept] for each in self))


def joined(parts: list[Lanes]) -> Lanes:
    return Lanes(*map(np.concatenate, zip(*parts, strict=True)))


class _Ends(NamedTuple):
    """One end of each row. A place is a number for a site, a kind or a label's value."""

    place: np.ndarray
    grouping: np.ndarray
    rank: np.ndarray


class _Places:
    def __init__(self, sites: Members) -> None:
        self._sites, groupings = sites, list(sites.groupings.values())
        words = pd.Index(pd.unique(np.concatenate(groupings)), dtype=object)
        self._words, self.count = words, len(words)
        self.of_site = np.array([words.get_indexer(each) for each in groupings])  # by grouping and site
        self._grouping = pd.Index(sites.groupings).get_indexer(list(map(sites.grouping_of, words)))
        self.size = np.bincount(
            self.of_site[self._grouping[self.of_site] == np.indices(self.of_site.shape)[0]], minlength=len(words)
        )

    def ends(self, cells: pd.Series) -> _Ends:
        place = self._words.get_indexer(cells)
        return _Ends(place, self._grouping[place], np.array(list(map(self._sites.rank, self._words)))[place])

    def members(self, place: int) -> np.ndarray:
        return np.flatnonzero(self.of_site[self._grouping[place]] == place)


class LaneRows:
    def __init__(
        self,
        table: pd.DataFrame,
        sites: pd.DataFrame,
        targets: Targets,
        settings: Mapping[str, Any],
        problems: Problems,
    ) -> None:
        self._detour, self._ground, table = detour(settings), Ground.of(sites, settings), _with_removals_by_mode(table)
        self._table, self._sites, self._targets, self._problems = table, sites, targets, problems
        self._coordinates = sites[self._ground.axes].to_numpy()
        self._places = _Places(targets.sites)
        self._origin, self._end = (self._places.ends(table[key]) for key in ("from", "to"))
        self._mode = pd.factorize(table["mode"])[0]
        self._product, self._product_cells = pd.factorize(table["product"])
        self._period, self._period_cells = pd.factorize(cells_of(table, "period"))
        self._is_single = (self._origin.grouping == 0) & (self._end.grouping == 0)
        self._nearest = table["min_km"].to_numpy() if "min_km" in table else np.full(len(table), np.nan)
        self._zone = self._numbered_zones()

        of_periods = targets.periods.spelt_out(self._period_cells).groupby("cell")["rank"].first()
        precision = self._origin.rank + self._end.rank + NARROWED * ~np.isnan(self._nearest)
        precision += np.array(list(map(targets.products.rank, self._product_cells)))[self._product]
        precision += of_periods[self._period_cells].to_numpy()[self._period]
        self._overrides = Overrides(table, precision, self._is_single, problems)
        self._check_repeats()
        self.pairs = self._all_pairs()
        self._carried: dict[bytes, Lanes] = {}

    def _key(self, origin: np.ndarray, end: np.ndarray, mode: np.ndarray) -> np.ndarray:
        return (mode * self._places.count + origin) * self._places.count + end

    def _keys(self) -> pd.DataFrame:
        lane = self._key(self._origin.place, self._end.place, self._mode)
        return pd.DataFrame({"lane": lane, "product": self._product, "period": self._period})

    def _numbered_zones(self) -> np.ndarray:
        """By row, from 1; 0 if it is no zone. A row with a max_km alone is the first zone of those with a min_km."""
        if not (has_floor := ~np.isnan(self._nearest)).any():
            return np.zeros(len(has_floor), int)
        alike = self._keys().groupby(["lane", "product", "period"]).ngroup()
        is_zone = has_floor | (alike.isin(alike[has_floor]).to_numpy() & np.isfinite(self._table["max_km"].to_numpy()))
        empty = self._table.index[self._nearest >= self._table["max_km"].to_numpy()]
        self._problems.add_all("lanes", "min_km", empty, "it is not below max_km, so the row holds nowhere.")
        return is_zone * pd.Series(is_zone).groupby(alike).cumsum().to_numpy()

    def _check_repeats(self) -> None:
        keys = self._keys().assign(zone=self._zone)
        if (repeated := np.flatnonzero(keys.duplicated())).size:
            first = keys.assign(row=np.arange(len(keys))).groupby(list(keys))["row"].transform("first")
            self._overrides.report_ties(repeated, first.to_numpy()[repeated], lambda _: "the same lanes")
        self._problems.raise_if_any()

    def _all_pairs(self) -> Lanes:
        """They are counted first, so that too many are refused before any is made."""
        table = self._table
        places, origins_of, ends_of = self._places, self._origin.place, self._end.place
        count = 1.0 * places.size[origins_of] * places.size[ends_of]
        is_usable = (table["unit_cost"] != np.inf).to_numpy() & ~(table["distance"] > table["max_km"]).to_numpy()
        is_placed = ~np.isin(np.arange(places.count), places.of_site[:, np.isnan(self._coordinates[:, 0])])
        is_cut = (table["distance"].isna() & np.isfinite(table["max_km"])).to_numpy() & (count > 1)
        is_cut &= is_placed[origins_of] & is_placed[ends_of]
        self._refuse_past(limits.MOST_PAIRS, count * (is_usable & is_cut), "pairs of sites to measure")
        count = count * is_usable
        for row in np.flatnonzero(is_usable & is_cut).tolist():
            count[row] = sum(int(near.sum()) for _, near in self._near(row))
        self._refuse_past(limits.MOST_LANES, count, "lanes")

        singles = np.flatnonzero(is_usable & self._is_single)
        parts = [Lanes(origins_of[singles], ends_of[singles], singles)]  # a site's place is its position
        for row in np.flatnonzero(is_usable & ~self._is_single).tolist():
            ends = places.members(ends_of[row])
            if is_cut[row]:
                found = [(origins[near.nonzero()[0]], ends[near.nonzero()[1]]) for origins, near in self._near(row)]
            else:
                origins = places.members(origins_of[row])
                found = [(np.repeat(origins, len(ends)), np.tile(ends, len(origins)))]
            parts += [Lanes(origin, end, np.full(len(end), row)) for origin, end in found]
        pairs = joined(parts)
        too_long = self.km(pairs, table) > table["max_km"].to_numpy()[pairs.row]
        return pairs.where((pairs.origin != pairs.end) & ~too_long)

    def _refuse_past(self, limit: int, count: np.ndarray, what: str) -> None:
        if count.sum() > limit:
            largest = int(count.argmax())
            cause = (
                f"the table would make {count.sum():,.0f} {what}, over the limit of {limit:,}; this row makes "
                f"{count[largest]:,.0f}. Give it a lower max_km, or smaller kinds."
            )
            self._problems.add("lanes", cause, self._table.index[largest])
            self._problems.raise_if_any()

    def _near(self, row: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Some origins at a time, with the ends that may be within max_km."""
        origins, ends = (self._places.members(each.place[row]) for each in (self._origin, self._end))
        km = self._table["max_km"].iloc[row] / self._detour
        for part in np.array_split(origins, 1 + len(origins) * len(ends) // PAIRS_AT_ONCE):
            yield part, self._ground.are_within(km, self._coordinates[part], self._coordinates[ends])

    def km(self, lanes: Lanes, rows: pd.DataFrame) -> np.ndarray:
        """NaN where it is neither given nor follows from coordinates."""
        km, is_placed = rows["distance"].to_numpy(float)[lanes.row], ~np.isnan(self._coordinates[:, 0])
        unknown = np.flatnonzero(np.isnan(km) & is_placed[lanes.origin] & is_placed[lanes.end])
        origins, ends = self._coordinates[lanes.origin[unknown]], self._coordinates[lanes.end[unknown]]
        km[unknown] = self._detour * self._ground.km(origins, ends)
        return km

    @property
    def rows(self) -> pd.DataFrame:
        """What the lanes of `by_product` refer to: the table's rows, and then those that inherit."""
        return self._overrides.rows

    @property
    def overlapping(self) -> pd.Index:
        """The rows in which a blank may stand for another row's cell."""
        return self._table.index[self._overrides.overlaps]

    @property
    def further_columns(self) -> list[str]:
        """Of `rows`: those that a lane takes as they are."""
        return [
            *(column.name for column in CELLS if column.is_rare and column.name in self.rows),
            *self._overrides.shared,
        ]

    @property
    def has_periods(self) -> bool:
        return any(self._period_cells)

    def rates(self, lanes: Lanes, km: np.ndarray, name: str, per_km: str, usual: np.ndarray) -> np.ndarray:
        """NaN where both are blank, and so is the lane's `usual` rate for a km."""
        flat, by_km = (self.rows[column].to_numpy()[lanes.row] for column in (name, per_km))
        by_km = np.where(np.isnan(flat) & np.isnan(by_km), usual, by_km)
        self.check_measured(lanes, km, np.nan_to_num(by_km) != 0)
        rates = np.where(np.isnan(by_km), flat, np.nan_to_num(flat) + np.nan_to_num(km) * by_km)
        rows = self.rows.index[np.unique(lanes.row[np.abs(rates) > LARGEST])]
        cause = f"it gives a lane a rate of over {LARGEST:g}. Use larger units."
        self._problems.add_all("lanes", per_km, rows, cause)
        return rates

    def check_measured(self, lanes: Lanes, km: np.ndarray, needs_km: np.ndarray) -> None:
        lacking = lanes.where(needs_km & np.isnan(km))
        rows, first = np.unique(lacking.row, return_index=True)
        site = np.where(np.isnan(self._coordinates[lacking.origin, 0]), lacking.origin, lacking.end)[first]
        cause = '"{}" has no coordinates. Give them in sites, or give this row a distance.'
        names = self._sites["site"].to_numpy()[site]
        self._problems.add_cells("lanes", "distance", self.rows.index[rows], lambda i: cause.format(names[i]))

    def carrying(self, product: int, period: str) -> Lanes:
        """Each lane once, under the row that names most, with what that inherits."""
        products, periods = self._targets.products, self._targets.periods
        for_product = np.array([products.meant_by(cell)[product] for cell in self._product_cells], bool)
        for_period = np.array([period in periods.meant_by(cell) for cell in self._period_cells], bool)
        if (key := for_product.tobytes() + for_period.tobytes()) not in self._carried:
            self._carried[key] = self._under(for_product[self._product] & for_period[self._period])
        return self._carried[key]

    def _under(self, applies: np.ndarray) -> Lanes:
        lanes = self.pairs.where(applies[self.pairs.row])
        parts = self._origin.grouping, self._end.grouping, self._product, self._period, self._zone
        pattern = np.ravel_multi_index(parts, [each.max() + 1 for each in parts])
        patterns = np.unique(pattern[applies])
        if len(patterns) > 1 or self._zone[applies].any():
            holding = [self._holding(lanes, np.flatnonzero(applies & (pattern == each))) for each in patterns]
            lanes, held = self._within_zones(lanes, np.column_stack(holding))
            lanes = lanes._replace(row=self._overrides.merge(lanes.row, held, self._named(lanes)))
            lanes = lanes.where(lanes.row != NO_ROW)
        rows = self.rows
        most = rows["max_km"].to_numpy()[lanes.row]
        is_usable, is_limited = rows["unit_cost"].to_numpy()[lanes.row] != np.inf, np.isfinite(most)
        if is_limited.any():
            km = self.km(lanes, rows)
            self.check_measured(lanes, km, is_usable & is_limited)
            is_usable &= ~(km > most)
        return lanes.where(is_usable)

    def _holding(self, lanes: Lanes, alike: np.ndarray) -> np.ndarray:
        """By lane: which of these rows holds it, or NO_ROW. They all name their ends by the same groupings."""
        origin = self._places.of_site[self._origin.grouping[alike[0]], lanes.origin]
        end = self._places.of_site[self._end.grouping[alike[0]], lanes.end]
        held = pd.Index(self._key(self._origin.place[alike], self._end.place[alike], self._mode[alike]))
        return np.append(alike, NO_ROW)[held.get_indexer(self._key(origin, end, self._mode[lanes.row]))]

    def _within_zones(self, lanes: Lanes, holding: np.ndarray) -> tuple[Lanes, np.ndarray]:
        """A zone does not hold for a lane of another length, which is left to the other rows."""
        if not (is_zone := np.append(self._zone > 0, False)[holding]).any():
            return lanes, holding
        measured = lanes._replace(row=self._overrides.giver_of("distance", holding))
        km = self.km(measured, self._table)
        self.check_measured(lanes, km, is_zone.any(axis=1))
        nearest, furthest = (np.append(each, np.nan)[holding] for each in (self._nearest, self._table["max_km"]))
        is_outside = ((km[:, None] <= nearest) & (nearest > 0)) | (km[:, None] > furthest)
        holding = np.where(is_zone & is_outside, NO_ROW, holding)
        is_held = (holding == lanes.row[:, None]).any(axis=1)
        return lanes.where(is_held), holding[is_held]

    def _named(self, lanes: Lanes) -> Callable[[int], str]:
        names = self._sites["site"].to_numpy()
        return lambda at: f'the lane from "{names[lanes.origin[at]]}" to "{names[lanes.end[at]]}"'


def _with_removals_by_mode(table: pd.DataFrame) -> pd.DataFrame:
    """A row that removes a lane and names no mode removes it for every mode that has no such row of its own."""
    is_for_all = (table["unit_cost"] == np.inf) & (table["mode"] == "")
    if not is_for_all.any():
        return table
    widened = pd.concat([table, *(table[is_for_all].assign(mode=mode) for mode in table["mode"].unique() if mode)])
    is_new = np.arange(len(widened)) >= len(table)
    return widened[~(is_new & widened.duplicated([key for key in _KEYS if key in table]).to_numpy())]
