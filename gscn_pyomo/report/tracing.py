"""Traces every cost and emission along the flows, through the recipes and the stock, to the deliveries.

Goods carry their burden with them. Where they part, it is shared by quantity; between a run's outputs, by weight.
What reaches no delivery, such as the disposal of a return, falls back on where it came from.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.model.activity import Activity

MOST_STEPS = 2000  # goods may circle, and each turn leaves less
NEGLIGIBLE = 1e-13
BURDENS = ["cost", "pollution"]


class Links(NamedTuple):
    """Between steps: a product at a site in a period, a run, or a delivery."""

    start: np.ndarray
    end: np.ndarray
    size: np.ndarray

    def where(self, kept: np.ndarray) -> "Links":
        return Links(*(each[kept] for each in self))

    def reversed(self) -> "Links":
        return Links(self.end, self.start, self.size)


def _joined(*parts: Links) -> Links:
    return Links(*map(np.concatenate, zip(*parts, strict=True)))


class _Steps:
    def __init__(self) -> None:
        self._numbers: dict[tuple[object, ...], int] = {}

    def __len__(self) -> int:
        return len(self._numbers)

    def of(self, kind: str, *columns: pd.Series) -> np.ndarray:
        keys = zip(*(column.tolist() for column in columns), strict=True)
        return np.array([self._numbers.setdefault((kind, *key), len(self._numbers)) for key in keys], np.int64)


def traced_deliveries(activity: Activity) -> pd.DataFrame:
    """The deliveries with their `cost` and `pollution`. What no goods carry, such as a closing, is shared over all."""
    flows, runs, stock, deliveries = activity.flows, activity.runs, activity.stock, activity.deliveries
    steps, terms = _Steps(), runs[["site", "recipe", "period", "quantity"]].merge(activity.recipes, on="recipe")
    period_after = dict(zip(activity.periods, [*activity.periods[1:], None], strict=True))

    def goods(rows: pd.DataFrame, site: str = "site", product: str = "product") -> np.ndarray:
        return steps.of("goods", rows[site], rows[product], rows["period"])

    def run(rows: pd.DataFrame) -> np.ndarray:
        return steps.of("run", rows["site"], rows["recipe"], rows["period"])

    def held_over(rows: pd.DataFrame) -> np.ndarray:
        return goods(rows.assign(period=[period_after[period] for period in rows["period"]]))

    def delivery(rows: pd.DataFrame) -> np.ndarray:
        return steps.of("delivery", rows["site"], rows["product"], rows["period"])

    charges, delivered = activity.charges, delivery(deliveries)
    heavy = terms["weight"].where(terms["weight"] > 0, NEGLIGIBLE)
    net = (terms["yields"] - terms["uses"]) * terms["quantity"]
    links = _joined(
        Links(goods(flows, "from"), goods(flows, "to"), flows["quantity"].to_numpy()),
        Links(goods(stock), held_over(stock), stock["quantity"].to_numpy()),
        Links(goods(terms), run(terms), -net.to_numpy()),
        Links(run(terms), goods(terms), (net * heavy).to_numpy()),
        Links(goods(deliveries), delivered, deliveries["quantity"].to_numpy()),
    )
    returns = Links(delivered, goods(deliveries, product="returns_as"), deliveries["returned"].to_numpy())

    # The steps that a burden enters at: where a flow ends, a run, the period after stock is kept, and a delivery.
    on = {table: charges[charges["table"] == table] for table in ("Flow", "Run", "Stock", "Order")}
    entries = [goods(on["Flow"], "to"), run(on["Run"]), held_over(on["Stock"]), delivery(on["Order"])]
    entries += [goods(flows, "to"), run(runs)]
    amounts = [rows[BURDENS].to_numpy() for rows in on.values()] + _site_burdens(activity)
    burden = np.zeros((len(steps), 2))
    np.add.at(burden, np.concatenate(entries), np.concatenate(amounts))
    arrived = _carried(burden, links.where(links.size > 0), returns.where(returns.size > 0), delivered)

    if (total := deliveries["quantity"].sum()) > 0:
        rest = charges[BURDENS].to_numpy().sum(axis=0) - arrived.sum(axis=0)
        arrived += np.outer(deliveries["quantity"] / total, rest)
    return deliveries.assign(cost=arrived[:, 0], pollution=arrived[:, 1])


def _site_burdens(activity: Activity) -> list[np.ndarray]:
    """A site's fixed burden in a period falls on the weight that it sends, or else on its runs, or else on nothing."""
    of_sites = activity.charges[activity.charges["table"] == "Site"]
    left = of_sites.groupby(["site", "period"], sort=False)[BURDENS].sum()
    shared = []
    for rows, site, size in ((activity.flows, "from", "weight"), (activity.runs, "site", "quantity")):
        places = pd.MultiIndex.from_frame(rows[[site, "period"]])
        sizes = rows[size].clip(lower=NEGLIGIBLE)
        share = sizes / sizes.groupby([rows[site], rows["period"]]).transform("sum")
        shared.append(left.reindex(places, fill_value=0.0).to_numpy(float) * share.to_numpy()[:, None])
        left = left[~left.index.isin(places)]
    return shared


def _carried(burden: np.ndarray, links: Links, returns: Links, deliveries: np.ndarray) -> np.ndarray:
    """What arrives at each delivery."""
    leads_on = np.zeros(len(burden), bool)
    leads_on[deliveries] = True
    while (fresh := leads_on[links.end] & ~leads_on[links.start]).any():
        leads_on[links.start[fresh]] = True
    dead_ends = _joined(links, returns)
    ways = _joined(links.where(leads_on[links.end]), dead_ends.where(~leads_on[dead_ends.end]).reversed())
    share = (ways.size / np.bincount(ways.start, ways.size, len(burden))[ways.start])[:, None]

    arrived, least = burden[deliveries], NEGLIGIBLE * np.nansum(np.abs(burden), axis=0)
    for _ in range(MOST_STEPS):
        moving = burden[ways.start] * share
        burden = np.column_stack([np.bincount(ways.end, each, len(burden)) for each in moving.T])
        arrived += burden[deliveries]
        if (np.nansum(np.abs(burden), axis=0) <= least).all() and not np.isnan(moving).any():
            break
    return arrived
