"""From the rows of the lanes table, which may name kinds and overrule each other, to lanes between sites."""

from collections.abc import Callable, Iterator
from itertools import product as combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network import limits
from gscn_pyomo.network.geography import EARTH_RADIUS_KM, great_circle_km
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import LARGEST

ANY = -1  # the product of a row that names none
PAIRS_AT_ONCE = 4_000_000
NO_ROW = -1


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
        self._detour = detour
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
        self._needs_km = table[["cost_per_km", "pollution_per_km"]].any(axis=1) | np.isfinite(table["max_km"])
        self._is_measured = (self._needs_km & table["distance"].isna()).to_numpy()

        self._check_rows()
        self.pairs = self._all_pairs()
        problems.raise_if_any()

    def _members(self, place: int) -> np.ndarray:
        return np.array([place]) if place < len(self._sites) else np.flatnonzero(self._kind_of == place)

    def _key(self, origin: np.ndarray, end: np.ndarray, mode: np.ndarray) -> np.ndarray:
        return (mode * self._places + origin) * self._places + end

    def _check_rows(self) -> None:
        table, problems = self._table, self._problems
        keys = pd.DataFrame({"lane": self._key(self._origin, self._end, self._mode), "product": self._product})
        if (repeated := np.flatnonzero(keys.duplicated())).size:
            first = keys.assign(row=np.arange(len(keys))).groupby(["lane", "product"])["row"].transform("first")
            self._report_ties(repeated, first.to_numpy()[repeated], lambda _: "the same lanes")

        unplaced = np.flatnonzero(np.isnan(self._coordinates[:, 0]))
        culprit = np.full(self._places, NO_ROW)
        culprit[unplaced] = culprit[self._kind_of[unplaced]] = unplaced
        site = np.maximum(culprit[self._origin], culprit[self._end])
        rows = np.flatnonzero(self._is_measured & (site != NO_ROW))
        cause = '"{}" has no coordinates. Give them in sites, or give this row a distance.'
        names = self._sites["site"].to_numpy()[site[rows]]
        problems.add_cells("lanes", "distance", table.index[rows], lambda i: cause.format(names[i]))
        problems.raise_if_any()

    def _report_ties(self, rows: np.ndarray, rivals: np.ndarray, what: Callable[[int], str]) -> None:
        def cause(i: int) -> str:
            rival = self._problems.place("lanes", self._table.index[rivals[i]])
            return f"this row and {rival} both hold {what(i)}, and neither names more. Remove one, or name more in it."

        self._problems.add_cells("lanes", "from", self._table.index[rows], cause)

    def _all_pairs(self) -> Lanes:
        """They are counted first, so that too many are refused before any is made."""
        table = self._table
        size = np.r_[np.ones(len(self._sites)), np.bincount(self._kind_of)[len(self._sites) :]]
        count = size[self._origin] * size[self._end]
        is_usable = np.isfinite(table["unit_cost"].to_numpy()) & ~(table["distance"] > table["max_km"]).to_numpy()
        is_cut = self._is_measured & np.isfinite(table["max_km"].to_numpy()) & (count > 1)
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
        too_long = self.km(pairs) > table["max_km"].to_numpy()[pairs.row]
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

    def km(self, lanes: Lanes) -> np.ndarray:
        """NaN where it is neither given nor follows from coordinates."""
        km, is_placed = self._table["distance"].to_numpy(float)[lanes.row], ~np.isnan(self._coordinates[:, 0])
        unknown = np.flatnonzero(np.isnan(km) & is_placed[lanes.origin] & is_placed[lanes.end])
        origins, ends = self._coordinates[lanes.origin[unknown]], self._coordinates[lanes.end[unknown]]
        km[unknown] = self._detour * great_circle_km(origins, ends)
        return km

    def rates(self, lanes: Lanes, km: np.ndarray, name: str, per_km: str) -> np.ndarray:
        table = self._table
        flat, by_km = (table[column].fillna(0.0).to_numpy()[lanes.row] for column in (name, per_km))
        rates = flat + np.nan_to_num(km) * by_km
        rows = table.index[np.unique(lanes.row[np.abs(rates) > LARGEST])]
        cause = f"it gives a lane a rate of over {LARGEST:g}. Use larger units."
        self._problems.add_cells("lanes", per_km, rows, lambda _: cause)
        return rates

    def by_product(self, products: int) -> list[Lanes]:
        """Products that no row names share one set of lanes."""
        named = {product: self._carrying(product) for product in np.unique(self._product[self._product != ANY])}
        common = self._carrying(ANY) if len(named) < products else self.pairs
        self._problems.raise_if_any()
        return [named.get(product, common) for product in range(products)]

    def _carrying(self, product: int) -> Lanes:
        """Each lane under the row that names most."""
        applies = np.isin(self._product, (ANY, product))
        lanes = self.pairs.where(applies[self.pairs.row])
        mode, precision = self._mode[lanes.row], self._precision[lanes.row]
        is_overruled, rival = np.zeros(len(mode), bool), np.full(len(mode), NO_ROW)
        for names_origin, names_end, names_product in combinations((False, True), repeat=3):
            alike = (self._names_origin == names_origin) & (self._names_end == names_end)
            rows = np.flatnonzero(applies & alike & ((self._product != ANY) == names_product))
            if not len(rows):
                continue
            origin = lanes.origin if names_origin else self._kind_of[lanes.origin]
            end = lanes.end if names_end else self._kind_of[lanes.end]
            held = pd.Index(self._key(self._origin[rows], self._end[rows], self._mode[rows]))
            other = np.append(rows, NO_ROW)[held.get_indexer(self._key(origin, end, mode))]
            overlaps = (other != NO_ROW) & (other != lanes.row)
            is_overruled |= overlaps & (self._precision[other] > precision)
            rival = np.where(overlaps & (self._precision[other] == precision), other, rival)

        tied = np.flatnonzero((rival != NO_ROW) & ~is_overruled)
        later, earlier = np.maximum(lanes.row, rival)[tied], np.minimum(lanes.row, rival)[tied]
        later, first = np.unique(later, return_index=True)
        origins, ends = (self._sites["site"].to_numpy()[sites[tied[first]]] for sites in (lanes.origin, lanes.end))
        self._report_ties(later, earlier[first], lambda i: f'the lane from "{origins[i]}" to "{ends[i]}" (a tie)')
        return lanes.where(~is_overruled)


def _unit_vectors(coordinates: np.ndarray) -> np.ndarray:
    north, east = np.radians(coordinates).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
