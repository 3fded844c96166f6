"""From the rows of the lanes table, which may name kinds and amend each other, to lanes between sites."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network import limits
from gscn_pyomo.network.general.overrides import NO_ROW, Overrides
from gscn_pyomo.network.geography import EARTH_RADIUS_KM, great_circle_km
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import LARGEST

ANY = -1  # the product of a row that names none
PAIRS_AT_ONCE = 4_000_000


class Lanes(NamedTuple):
    """Sites and rows are given by position."""

    origin: np.ndarray
    end: np.ndarray
    row: np.ndarray

    def where(self, kept: np.ndarray) -> "Lanes":
        return Lanes(*(each[kept] for each in self))


def joined(parts: list[Lanes]) -> Lanes:
    return Lanes(*map(np.concatenate, zip(*parts, strict=True)))


class LaneRows:
    """A place is a site's position, or a kind's after all of those."""

    def __init__(
        self, table: pd.DataFrame, sites: pd.DataFrame, products: list[str], detour: float, problems: Problems
    ) -> None:
        self._detour, table = detour, _with_removals_by_mode(table)
        self._table, self._sites, self._problems = table, sites, problems
        self._coordinates = sites[["latitude", "longitude"]].to_numpy()
        kind, kinds = pd.factorize(sites["kind"])
        self._kind_of = len(sites) + kind
        self._places = len(sites) + len(kinds)
        place = {name: len(sites) + number for number, name in enumerate(kinds)}
        place |= {name: number for number, name in enumerate(sites["site"])}
        self._origin, self._end = (table[key].map(place).to_numpy(np.int64) for key in ("from", "to"))
        self._mode = pd.factorize(table["mode"])[0]
        self._product = pd.Index(products, dtype=object).get_indexer(table["product"])
        self._names_origin, self._names_end = self._origin < len(sites), self._end < len(sites)
        self._precision = self._names_origin * 1 + self._names_end + (self._product != ANY)
        self._overrides = Overrides(table, self._precision, self._names_origin & self._names_end, problems)

        self._check_repeats()
        self.pairs = self._all_pairs()
        self.by_product = self._by_product(len(products))

    def _members(self, place: int) -> np.ndarray:
        return np.array([place]) if place < len(self._sites) else np.flatnonzero(self._kind_of == place)

    def _key(self, origin: np.ndarray, end: np.ndarray, mode: np.ndarray) -> np.ndarray:
        return (mode * self._places + origin) * self._places + end

    def _check_repeats(self) -> None:
        keys = pd.DataFrame({"lane": self._key(self._origin, self._end, self._mode), "product": self._product})
        if (repeated := np.flatnonzero(keys.duplicated())).size:
            first = keys.assign(row=np.arange(len(keys))).groupby(["lane", "product"])["row"].transform("first")
            self._overrides.report_ties(repeated, first.to_numpy()[repeated], lambda _: "the same lanes")
        self._problems.raise_if_any()

    def _all_pairs(self) -> Lanes:
        """They are counted first, so that too many are refused before any is made."""
        table = self._table
        size = np.r_[np.ones(len(self._sites)), np.bincount(self._kind_of)[len(self._sites) :]]
        count = size[self._origin] * size[self._end]
        is_usable = (table["unit_cost"] != np.inf).to_numpy() & ~(table["distance"] > table["max_km"]).to_numpy()
        unplaced = np.flatnonzero(np.isnan(self._coordinates[:, 0]))
        is_placed = ~np.isin(np.arange(self._places), np.r_[unplaced, self._kind_of[unplaced]])
        is_cut = (table["distance"].isna() & np.isfinite(table["max_km"])).to_numpy() & (count > 1)
        is_cut &= is_placed[self._origin] & is_placed[self._end]
        self._refuse_past(limits.MOST_PAIRS, count * (is_usable & is_cut), "pairs of sites to measure")
        count = count * is_usable
        for row in np.flatnonzero(is_usable & is_cut).tolist():
            count[row] = sum(int(near.sum()) for _, near in self._near(row))
        self._refuse_past(limits.MOST_LANES, count, "lanes")

        is_single = self._names_origin & self._names_end
        singles = np.flatnonzero(is_usable & is_single)
        parts = [Lanes(self._origin[singles], self._end[singles], singles)]
        for row in np.flatnonzero(is_usable & ~is_single).tolist():
            ends = self._members(self._end[row])
            if is_cut[row]:
                found = [(origins[near.nonzero()[0]], ends[near.nonzero()[1]]) for origins, near in self._near(row)]
            else:
                origins = self._members(self._origin[row])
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
        """Some origins at a time, with the ends that may be within max_km. Products of unit vectors are quick."""
        origins, ends = self._members(self._origin[row]), self._members(self._end[row])
        angle = min(self._table["max_km"].iloc[row] / self._detour / EARTH_RADIUS_KM, np.pi)
        targets = _unit_vectors(self._coordinates[ends]).T
        for part in np.array_split(origins, 1 + len(origins) * len(ends) // PAIRS_AT_ONCE):
            yield part, _unit_vectors(self._coordinates[part]) @ targets >= np.cos(angle) - 1e-12

    def km(self, lanes: Lanes, rows: pd.DataFrame) -> np.ndarray:
        """NaN where it is neither given nor follows from coordinates."""
        km, is_placed = rows["distance"].to_numpy(float)[lanes.row], ~np.isnan(self._coordinates[:, 0])
        unknown = np.flatnonzero(np.isnan(km) & is_placed[lanes.origin] & is_placed[lanes.end])
        origins, ends = self._coordinates[lanes.origin[unknown]], self._coordinates[lanes.end[unknown]]
        km[unknown] = self._detour * great_circle_km(origins, ends)
        return km

    @property
    def rows(self) -> pd.DataFrame:
        """What the lanes of `by_product` refer to: the table's rows, and then those that inherit."""
        return self._overrides.rows

    @property
    def overlapping(self) -> pd.Index:
        """The rows in which a blank may stand for another row's cell."""
        return self._table.index[self._overrides.overlaps]

    def rates(self, lanes: Lanes, km: np.ndarray, name: str, per_km: str, usual: float | None) -> np.ndarray:
        """NaN where both are blank, and there is no `usual` rate for a km."""
        flat, by_km = (self.rows[column].to_numpy()[lanes.row] for column in (name, per_km))
        by_km = np.where(np.isnan(flat) & np.isnan(by_km), np.nan if usual is None else usual, by_km)
        self.check_measured(lanes, km, np.nan_to_num(by_km) != 0)
        rates = np.where(np.isnan(by_km), flat, np.nan_to_num(flat) + np.nan_to_num(km) * by_km)
        rows = self.rows.index[np.unique(lanes.row[np.abs(rates) > LARGEST])]
        cause = f"it gives a lane a rate of over {LARGEST:g}. Use larger units."
        self._problems.add_cells("lanes", per_km, rows, lambda _: cause)
        return rates

    def check_measured(self, lanes: Lanes, km: np.ndarray, needs_km: np.ndarray) -> None:
        lacking = lanes.where(needs_km & np.isnan(km))
        rows, first = np.unique(lacking.row, return_index=True)
        site = np.where(np.isnan(self._coordinates[lacking.origin, 0]), lacking.origin, lacking.end)[first]
        cause = '"{}" has no coordinates. Give them in sites, or give this row a distance.'
        names = self._sites["site"].to_numpy()[site]
        self._problems.add_cells("lanes", "distance", self.rows.index[rows], lambda i: cause.format(names[i]))

    def _by_product(self, products: int) -> list[Lanes]:
        """Products that no row names share one set of lanes."""
        named = {product: self._carrying(product) for product in np.unique(self._product[self._product != ANY])}
        common = self._carrying(ANY) if len(named) < products else self.pairs
        self._problems.raise_if_any()
        return [named.get(product, common) for product in range(products)]

    def _carrying(self, product: int) -> Lanes:
        """Each lane once, under the row that names most, with what that inherits."""
        applies = np.isin(self._product, (ANY, product))
        lanes = self.pairs.where(applies[self.pairs.row])
        pattern = self._names_origin + 2 * self._names_end + 4 * (self._product != ANY)
        patterns = np.unique(pattern[applies])
        if len(patterns) > 1:
            holding = [self._holding(lanes, np.flatnonzero(applies & (pattern == each))) for each in patterns]
            lanes = lanes._replace(row=self._overrides.merge(lanes.row, np.column_stack(holding), self._named(lanes)))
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
        """By lane: which of these rows holds it, or NO_ROW. They all name a site, or a kind, at the same ends."""
        origin = lanes.origin if self._names_origin[alike[0]] else self._kind_of[lanes.origin]
        end = lanes.end if self._names_end[alike[0]] else self._kind_of[lanes.end]
        held = pd.Index(self._key(self._origin[alike], self._end[alike], self._mode[alike]))
        return np.append(alike, NO_ROW)[held.get_indexer(self._key(origin, end, self._mode[lanes.row]))]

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
    return widened[~(is_new & widened.duplicated(["from", "to", "mode", "product"]).to_numpy())]


def _unit_vectors(coordinates: np.ndarray) -> np.ndarray:
    north, east = np.radians(coordinates).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
