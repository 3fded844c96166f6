"""The site decisions and pollution limits of our models, for solves that hold or lift some of them."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.model.building import Expression, key
from gscn_pyomo.model.components import SITES, FlowBlock
from gscn_pyomo.network.checks import is_there_today
from gscn_pyomo.network.data import Network

TODAY = ("existing", "open")


class Decision(NamedTuple):
    site: str
    kind: str
    material: str  # of a supplier's offer
    by_period: list[Any]  # its binaries
    exists: bool  # today

    @property
    def name(self) -> str:
        return f"{self.site} ({self.material})" if self.material else self.site

    @property
    def group(self) -> str:
        """The sites that could stand in for it."""
        return f"supplier of {self.material}" if self.material else self.kind


def site_decisions(blocks: list[FlowBlock], network: Network | None) -> list[Decision]:
    """Once each, however many demand cases share them."""
    distinct = {id(block.sites): block for block in blocks}.values()
    if blocks and blocks[0].is_general:
        return [decision for block in distinct for decision in _general_decisions(block)]
    return [decision for block in distinct for decision in _stage_decisions(block, network)]


def _general_decisions(block: FlowBlock) -> Iterator[Decision]:
    tables = block.sites.network._expansion
    for row in tables.sites.assign(exists=is_there_today(tables.sites)).query("is_decision").itertuples():
        binaries = [block.sites.open[key(row.site, period)] for period in tables.periods]
        yield Decision(row.site, row.kind or "site", "", binaries, row.exists)


def _stage_decisions(block: FlowBlock, network: Network | None) -> Iterator[Decision]:
    for variable, keys in SITES.items():
        today = set()
        if network is not None and not network.is_general:
            table = getattr(network, f"{keys[0]}s")
            is_there = table["status"].isin(TODAY) | table.get("existing", False)
            today = set(table.loc[is_there, list(keys)].itertuples(index=False, name=None))
        for index, binary in block.variables(variable).items():
            names = index if len(keys) > 1 else (index,)
            yield Decision(str(names[0]), keys[0], str((*names, "")[1]), [binary], names in today)


def has_existing_sites(network: Network | None) -> bool:
    tables = network.tables().values() if network else ()
    return any("existing" in table or ("status" in table and (table["status"] == "existing").any()) for table in tables)


def pollution_limits(model: Block, blocks: list[FlowBlock]) -> list[Any]:
    """Our cap, and each constraint that holds only our sums of pollution under a number."""
    sums = (block.flows.component(name) for block in blocks for name in ("total_pollution", "period_pollution"))
    ours = {id(each) for component in sums if component is not None for each in component.values()}
    caps = {id(block.flows.component("pollution_cap")) for block in blocks}
    return [
        row
        for row in model.component_data_objects(pyo.Constraint, active=True)
        if id(row.parent_component()) in caps or (row.expr.nargs() == 2 and _caps_one_of(ours, *row.expr.args))
    ]


def _caps_one_of(sums: set[int], left: Expression, right: Expression) -> bool:
    return id(left) in sums and not pyo.is_potentially_variable(right)


@contextlib.contextmanager
def without_limits(limits: list[Any]) -> Iterator[None]:
    try:
        for row in limits:
            row.deactivate()
        yield
    finally:
        for row in limits:
            row.activate()


@contextlib.contextmanager
def values_restored(model: Block) -> Iterator[None]:
    """Afterwards each variable has the value that it had, and is fixed only if it was."""
    before = [(each, each.value, each.fixed) for each in model.component_data_objects(pyo.Var)]
    try:
        yield
    finally:
        for variable, value, fixed in before:
            variable.set_value(value, skip_validation=True)
            variable.fixed = fixed
