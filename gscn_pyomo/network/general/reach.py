"""Where each product can get to, and where it is wanted. A variable is needed only where both hold."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gscn_pyomo.network.general.lanes import Lanes


class Terms(NamedTuple):
    """What runs take or give, net: one entry for each row of production and product."""

    run: np.ndarray
    site: np.ndarray
    product: np.ndarray
    amount: np.ndarray  # positive

    def where(self, kept: np.ndarray) -> "Terms":
        return Terms(*(each[kept] for each in self))


@dataclass(frozen=True)
class Goods:
    """The network by position. The grids are by product and site."""

    lanes: list[Lanes]  # by product
    inputs: Terms
    outputs: Terms
    runs: int
    is_ordered: np.ndarray
    is_returned: np.ndarray
    can_store: np.ndarray  # by site
    surplus_may_pay: bool  # as with rebates, minimums or whole units: any product may then be worth having in excess


class Reach(NamedTuple):
    available: np.ndarray  # by product and site
    wanted: np.ndarray
    can_run: np.ndarray


def find_reach(goods: Goods, is_usable: np.ndarray | None = None, may_discard: bool = False) -> Reach:
    """`is_usable` is by site. Runs are struck off one round at a time, as a recipe may feed itself."""
    is_usable = np.ones(len(goods.can_store), bool) if is_usable is None else is_usable
    lanes = [each if is_usable.all() else each.where(is_usable[each.origin]) for each in goods.lanes]
    can_run = np.ones(goods.runs, bool)
    for terms in (goods.inputs, goods.outputs):
        can_run[terms.run[~is_usable[terms.site]]] = False
    while True:
        inputs, outputs = (terms.where(can_run[terms.run]) for terms in (goods.inputs, goods.outputs))
        sources, sinks = goods.is_returned.copy(), goods.is_ordered.copy()
        sources[outputs.product, outputs.site] = True
        sinks[inputs.product, inputs.site] = True
        sinks |= np.outer(_may_be_left_over(goods, inputs, outputs), goods.can_store & is_usable)
        available = np.array([_spread(*each) for each in zip(sources, lanes, strict=True)])
        backwards = [each._replace(origin=each.end, end=each.origin) for each in lanes]
        wanted = np.array([_spread(*each) for each in zip(sinks, backwards, strict=True)])
        starved, blocked = ~available[inputs.product, inputs.site], ~wanted[outputs.product, outputs.site]
        blocked &= not may_discard
        if not starved.any() and not blocked.any():
            return Reach(available, wanted, can_run)
        can_run[inputs.run[starved]] = can_run[outputs.run[blocked]] = False


def _may_be_left_over(goods: Goods, inputs: Terms, outputs: Terms) -> np.ndarray:
    """By product. Returns and byproducts come unasked, and so does what is made of them."""
    is_pushed = np.asarray(goods.is_returned.any(axis=1) | goods.surplus_may_pay)
    is_pushed[outputs.product[np.bincount(outputs.run, minlength=goods.runs)[outputs.run] > 1]] = True
    while True:
        made = outputs.product[np.isin(outputs.run, inputs.run[is_pushed[inputs.product]])]
        if is_pushed[made].all():
            return is_pushed
        is_pushed[made] = True


def _spread(seeds: np.ndarray, lanes: Lanes) -> np.ndarray:
    reached, origin, end = seeds.copy(), lanes.origin, lanes.end
    while (leaving := reached[origin]).any():
        reached[end[leaving]] = True
        origin, end = origin[~leaving], end[~leaving]
    return reached
