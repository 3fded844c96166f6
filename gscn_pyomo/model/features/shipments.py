"""A lane's weight w moves in n equal shipments. Each pays for its loads, and by its rate card, but at least a minimum.

w <= n load_size loads,   loads whole
top_up >= n min_charge shipped - rates - curve - n cost_per_load loads
"""

from functools import partial

import pyomo.environ as pyo

from gscn_pyomo.model.activity import Loads
from gscn_pyomo.model.building import Expression, total
from gscn_pyomo.model.derived import NOISE, above_zero, define, derive, is_in_use, loads_for, member
from gscn_pyomo.model.general.view import GeneralView
from gscn_pyomo.model.ledger import COST, Ledger
from gscn_pyomo.model.steps import Amount, Bands, add_bands, switch, within_reach
from gscn_pyomo.network.economics.curves import Piece, split_at, zone_for
from gscn_pyomo.network.economics.schema import SHIPPED


def add(view: GeneralView, ledger: Ledger) -> None:
    if not any(view.has("lanes", column) for column in ("load_size", "cost_curve", "min_charge")):
        return
    view.block._loads = []
    for lane in view.amounts.of_lanes(SHIPPED, "load_size", "cost_curve", "min_charge"):
        if lane.most:
            _Lane(view, ledger, lane).add()


class _Lane:
    """Its figures are for all its shipments together."""

    def __init__(self, view: GeneralView, ledger: Ledger, lane: Amount) -> None:
        self._view, self._block, self._ledger, self._lane = view, view.block, ledger, lane
        self._shipments, self._km = lane.cell("shipments") or 1.0, lane.cell("km")
        self._zone = zone_for(view.tables.curves[lane.cells.cost_curve], self._km) if lane.cell("cost_curve") else None
        self._least = self._shipments * max(lane.cell("min_charge"), self._zone.min_charge if self._zone else 0.0)
        self._per_load = self._shipments * (lane.cell("cost_per_load") + lane.cell("cost_per_load_km") * self._km)
        self._is_whole = getattr(lane.cells, "whole_loads", 1) != 0

    def add(self) -> None:
        lane, flows = self._lane, [self._view.flows[at] for at in self._lane.flows]
        loads, rates = self._add_loads(), [flow.unit_cost for flow in flows]
        if self._is_whole and self._per_load >= self._least and min(rates) >= 0:
            self._least = 0.0  # one load costs more
        if self._zone and not any(rates) and not self._per_load:
            self._add_curve(self._least)
        elif not self._least:
            self._add_curve(0.0)
        else:
            bands, on_curve = self._add_curve(0.0, needs_choice=True)
            terms = self._ledger.rates_on("flow", COST, "freight")
            self._top_up(bands, total(terms[at] for at in lane.flows) + on_curve + self._per_load * loads)

    def _add_loads(self) -> Expression:
        """Those of one shipment."""
        lane, block = self._lane, self._block
        if not (size := lane.cell("load_size")):
            return 0
        room, pollution = self._shipments * size, self._shipments * lane.cell("pollution_per_load_km") * self._km
        block._loads.append(Loads(lane.at, self._shipments, size, self._is_whole, lane.quantity))
        loads = lane.quantity / room
        if self._is_whole and (self._per_load or pollution):
            loads = member(
                block, "loads", lane.names, pyo.NonNegativeIntegers, *loads_for(room, lane.limit + NOISE / 2)
            )
            define(block, "loads_hold", lane.names, (None, lane.quantity - room * loads, 0))
            derive(block, [loads], partial(loads_for, room), lane.quantity)
        if self._per_load:
            self._ledger.cost("loads", self._per_load * loads, at=lane.at)
        if pollution:
            self._ledger.pollution("loads", pollution * loads, at=lane.at)
        return loads

    def _add_curve(self, least: float, needs_choice: bool = False) -> tuple[Bands | None, Expression]:
        """Where the curve is all that is paid, the minimum becomes one more of its pieces, which is tighter."""
        if self._zone is None:
            return None, 0
        n, listed, billed = self._shipments, list[Piece](), list[Piece]()
        for piece in self._zone.pieces(self._km):
            piece = Piece(n * piece.low, n * piece.high, n * piece.charge, piece.rate)
            below, above = split_at(piece, least) if least else (None, piece)
            listed += filter(None, (below, above))
            billed += filter(None, (below and below._replace(charge=least, rate=0.0), above))
        billed = within_reach(billed, self._lane.most)
        bands = add_bands(self._block, "lane", self._lane, billed, needs_choice)
        self._ledger.cost("freight_curve", on_curve := bands.cost(listed), at=self._lane.at)
        if least:
            extra = [
                Piece(0, 0, one.charge - own.charge, one.rate - own.rate)
                for one, own in zip(billed, listed, strict=False)
            ]
            self._ledger.cost("min_charge", bands.cost(extra), at=self._lane.at)
        return bands, on_curve

    def _top_up(self, bands: Bands | None, paid: Expression) -> None:
        lane, block = self._lane, self._block
        if bands:
            is_shipped = total(bands.chosen)
        else:
            derive(block, [is_shipped := switch(block, "shipped", lane)], is_in_use, lane.quantity)
        top_up, lacking = member(block, "top_up", lane.names), self._least * is_shipped - paid
        if min(self._view.flows[at].unit_cost for at in lane.flows) >= 0:
            top_up.setub(self._least)
        define(block, "top_up_floor", lane.names, (None, lacking - top_up, 0))
        derive(block, [top_up], above_zero, lacking)
        self._ledger.cost("min_charge", 1.0 * top_up, at=lane.at)
