"""The quantities that costs in steps hang on, each with the most that it can be."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gscn_pyomo.model.building import times, total
from gscn_pyomo.model.general.parameters import rely_on_limits
from gscn_pyomo.model.ledger import Place
from gscn_pyomo.model.steps import Amount
from gscn_pyomo.model.view import Row
from gscn_pyomo.network.general.carrying import Most, most_amounts

if TYPE_CHECKING:
    from gscn_pyomo.model.general.view import GeneralView


def index_of(*names: str) -> tuple[str, ...]:
    return tuple(filter(None, names))


def _has_any(row: Row, columns: tuple[str, ...]) -> bool:
    return any(cell and cell == cell for cell in (getattr(row, column, "") for column in columns))


class Amounts:
    def __init__(self, view: "GeneralView") -> None:
        self._view = view
        self.under_options: dict[str, list[Amount]] = defaultdict(list)  # by table: the parts that options split off

    @cached_property
    def most(self) -> Most:
        view = self._view
        rely_on_limits(view.block)
        return most_amounts(view.tables, view.block._ceilings, np.array([order.demand.value for order in view.orders]))

    @cached_property
    def site_at(self) -> dict[tuple[str, str], tuple[int, Row]]:
        """By site and period: its position and its row."""
        return {(site.site, site.period): (at, site) for at, site in enumerate(self._view.sites)}

    def throughput(self, site: str, period: str) -> Amount:
        at, row = self.site_at[site, period]
        return Amount(
            row,
            index_of(site, period),
            self._view.sent(row),
            self.most.sent[at].item(),
            row.open,
            Place("Lane", site, period=period),
        )

    def run(self, at: int) -> Amount:
        run = self._view.runs[at]
        is_open = self.site_at[run.site, run.period][1].open
        return Amount(
            run,
            index_of(run.site, run.recipe, run.period),
            run.quantity,
            self.most.runs[at].item(),
            is_open,
            Place.of(run),
        )

    def units(self, at: int) -> float:
        """The most on one flow."""
        flow = self._view.flows[at]
        index = index_of(flow.origin, flow.destination, flow.product)
        return Amount(flow, index, flow.quantity, self.most.flows[at].item(), 1, Place.of(flow)).limit

    def of_sites(self, *columns: str) -> Iterator[Amount]:
        """Those that have any of these cells, and can be above 0."""
        own = (self.throughput(*at) for at, (_, row) in self.site_at.items() if _has_any(row, columns))
        return (each for each in (*own, *self.under_options["sites"]) if _has_any(each.cells, columns) and each.most)

    def of_runs(self, *columns: str) -> Iterator[Amount]:
        own = (self.run(at) for at, run in enumerate(self._view.runs) if run.is_available and _has_any(run, columns))
        return (
            each for each in (*own, *self.under_options["production"]) if _has_any(each.cells, columns) and each.most
        )

    def of_lanes(self, shared_as: str, *columns: str) -> Iterator[Amount]:
        """The weight of the flows that share such cells. Their `flows` are positions."""
        sharing, counts = defaultdict(list), defaultdict[Any, int](int)
        for at, flow in enumerate(flows := self._view.flows):
            counts[lane := (flow.origin, flow.destination, flow.mode, flow.period)] += flow.is_available
            if flow.is_available and _has_any(flow, columns):
                sharing[lane, getattr(flow, shared_as)].append(at)
        for (lane, owner), positions in sharing.items():
            (origin, end, mode, period), rows = lane, [flows[at] for at in positions]
            products = "" if len(rows) == counts[lane] else tuple(flow.product for flow in rows)
            yield Amount(
                cells=rows[0],
                names=index_of(origin, end, mode, owner, period),
                quantity=total(
                    flow.quantity if flow.weight == 1 else times(flow.weight, flow.quantity)
                    for flow in rows
                    if flow.weight
                ),
                most=self._most_on_lane(positions),
                is_allowed=self.site_at[origin, period][1].open,
                at=Place("Lane", origin, end, mode, products, period=period),
                flows=positions,
            )

    def _most_on_lane(self, positions: list[int]) -> float:
        flows, most = self._view.flows, self.most
        first, by_capacity = flows[positions[0]], defaultdict[tuple[str, float], float](float)
        for at in (at for at in positions if flows[at].weight):
            by_capacity[flows[at].row_product, flows[at].capacity] += flows[at].weight * most.flows[at]
        carried = sum(min(weight, capacity) for (_, capacity), weight in by_capacity.items())
        origin, end = (self.site_at[site, first.period][0] for site in (first.origin, first.destination))
        return float(min(carried, most.sent[origin], most.received[end]))
