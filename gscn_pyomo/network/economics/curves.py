"""A curve's bands, checked, and what a quantity costs on it as straight pieces."""

import math
from collections.abc import Iterator, Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network.economics.schema import ALL_UNITS, INCREMENTAL, WEIGHT_BREAKS
from gscn_pyomo.network.problems import Problems

# A chord over these ratios is at most 0.97% under the square root. Five of the first make a tenth.
CHORD_BELOW, CHORD_ABOVE = 10 ** (1 / 5), 1.75


class Piece(NamedTuple):
    """From `low` to `high`, a quantity q costs charge + rate * q."""

    low: float
    high: float
    charge: float
    rate: float

    def at(self, quantity: float) -> float:
        return self.charge + self.rate * quantity


class Band(NamedTuple):
    start: float
    rate: float
    rate_per_km: float
    charge: float


class Zone(NamedTuple):
    """A curve, for the lanes of some lengths."""

    kind: str
    bands: list[Band]
    min_km: float = 0.0
    max_km: float = math.inf
    min_charge: float = 0.0

    @property
    def needs_km(self) -> bool:
        return any(band.rate_per_km for band in self.bands) or (self.min_km, self.max_km) != (0, math.inf)

    def covers(self, km: float) -> bool:
        return not km > self.max_km and (not self.min_km or km > self.min_km)

    def pieces(self, km: float = 0.0) -> list[Piece]:
        ends = [*(band.start for band in self.bands[1:]), math.inf]
        plain = [
            Piece(band.start, end, band.charge, band.rate + (band.rate_per_km and band.rate_per_km * km))
            for band, end in zip(self.bands, ends, strict=True)
        ]
        if self.kind == INCREMENTAL:
            plain = list(_added_up(plain))
        return merged(list(_with_deficit_rating(plain)) if self.kind == WEIGHT_BREAKS else plain)


Curves = dict[str, list[Zone]]


def zone_for(zones: Sequence[Zone], km: float) -> Zone | None:
    return next((zone for zone in zones if zone.covers(km)), None)


def last_discount(zones: Sequence[Zone]) -> float:
    """The quantity past which more never costs less."""
    return max((zone.bands[-1].start for zone in zones if zone.kind == ALL_UNITS), default=0.0)


def _added_up(bands: list[Piece]) -> Iterator[Piece]:
    before = 0.0
    for band in bands:
        yield (piece := band._replace(charge=before + band.charge - band.rate * band.low))
        before = piece.at(band.high)


def _with_deficit_rating(bands: list[Piece]) -> Iterator[Piece]:
    """No quantity costs more than the start of a later band."""
    for at, band in enumerate(bands):
        ceiling = min((later.at(later.low) for later in bands[at + 1 :]), default=math.inf)
        below, above = split_at(band, ceiling)
        yield from filter(None, (below, above and above._replace(charge=ceiling, rate=0.0)))


def split_at(piece: Piece, cost: float) -> tuple[Piece | None, Piece | None]:
    """The part that costs less than that, and the rest."""
    crossing = (cost - piece.charge) / piece.rate if piece.rate else math.inf if piece.charge < cost else -math.inf
    below = piece._replace(high=min(crossing, piece.high)) if crossing > piece.low else None
    return below, piece._replace(low=max(crossing, piece.low)) if crossing < piece.high else None


def merged(pieces: list[Piece]) -> list[Piece]:
    """Neighbours on one line become one."""
    kept = pieces[:1]
    for piece in pieces[1:]:
        if math.isclose(piece.charge, kept[-1].charge, abs_tol=1e-12) and piece.rate == kept[-1].rate:
            kept[-1] = kept[-1]._replace(high=piece.high)
        else:
            kept.append(piece)
    return kept


def square_root(cost: float, at: float, most: float) -> list[Piece]:
    """Chords of the curve that costs `cost` at a quantity of `at`, up to `most`."""
    points = [0.0, *(at / CHORD_BELOW**steps for steps in range(5, 0, -1))]
    for steps in count():
        points.append(at * CHORD_ABOVE**steps)
        if points[-1] >= most:
            break
    pieces = []
    for low, high in pairwise(points):
        rate = cost / math.sqrt(at) / (math.sqrt(low) + math.sqrt(high))
        pieces.append(Piece(low, high, rate * math.sqrt(low * high), rate))
    return pieces


def read_curves(tables: dict[str, pd.DataFrame], problems: Problems) -> Curves:
    if tables["curves"].empty:
        return {}
    table = tables["curves"].reindex(columns=["curve", "kind", "from", *Band._fields[1:], *Zone._fields[2:]])
    table = table.fillna({"max_km": math.inf})
    has_cost = table[list(Band._fields[1:])].notna().any(axis=1)
    cause = "the band has no rate, rate_per_km or charge. Fill one in, with 0 if it is free."
    problems.add_all("curves", "rate", table.index[~has_cost], cause)
    curves = {
        name: _zones(name, rows.fillna(dict.fromkeys([*Band._fields[1:], "min_km", "min_charge"], 0.0)), problems)
        for name, rows in table.groupby("curve", sort=False)
    }
    for name, user in tables.items():
        if "cost_curve" in user and name != "lanes":
            for_lanes = [each for each, zones in curves.items() if any(z.needs_km or z.min_charge for z in zones)]
            cause = "this curve goes by distance or has a min_charge, which only a lane can."
            problems.add_all(name, "cost_curve", user.index[user["cost_curve"].isin(for_lanes)], cause)
    used = {curve for user in tables.values() for curve in user.get("cost_curve", ())}
    for row, name in table["curve"][~table["curve"].isin(used)].drop_duplicates().items():
        if used - {""}:
            problems.warn("curves", f'no cost_curve names "{name}", so it has no effect.', row)
        else:
            problems.add(
                "curves", f'no cost_curve names "{name}", so its costs would be left out. Name it in one.', row
            )
    return curves


def _zones(name: str, rows: pd.DataFrame, problems: Problems) -> list[Zone]:
    kinds = rows["kind"][rows["kind"] != ""]
    if kinds.empty:
        problems.add(
            "curves", f"the kind is missing. Write {ALL_UNITS}, {INCREMENTAL} or {WEIGHT_BREAKS}.", rows.index[0]
        )
        return []
    for row, kind in kinds[kinds != kinds.iloc[0]][:1].items():
        problems.add(
            "curves", f'"{name}" is {kinds.iloc[0]} above, and {kind} here. A curve has one kind.', row, "kind"
        )
    zones: list[Zone] = []
    for (nearest, furthest), bands in rows.groupby(["min_km", "max_km"]):
        starts = bands["from"].to_numpy()
        if starts[0] != 0:
            problems.add(
                "curves", f'the first band of "{name}" starts at {starts[0]:g}. Start it at 0.', bands.index[0], "from"
            )
        for at in np.flatnonzero(np.diff(starts) <= 0)[:1] + 1:
            cause = f'the bands of "{name}" are out of order: {starts[at]:g} follows {starts[at - 1]:g}. Let them rise.'
            problems.add("curves", cause, bands.index[at], "from")
        if zones and nearest < zones[-1].max_km:
            problems.add("curves", f'two zones of "{name}" cover {nearest:g} km and more.', bands.index[0], "min_km")
        listed = list(map(Band._make, bands[["from", *Band._fields[1:]]].to_numpy(float).tolist()))
        zones.append(Zone(kinds.iloc[0], listed, nearest, furthest, bands["min_charge"].max()))
    return zones
