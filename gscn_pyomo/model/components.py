"""Finds the network's variables in any model by their names, wherever its blocks are nested."""

from itertools import islice
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.errors import ModelError

# Each variable, with the names of its indices.
SITES = {
    "select_supplier": ("supplier", "material"),
    "open_manufacturer": ("manufacturer",),
    "open_warehouse": ("warehouse",),
}
FLOWS = {
    "buy": ("supplier", "material", "manufacturer"),
    "make": ("manufacturer",),
    "ship": ("manufacturer", "warehouse"),
    "deliver": ("warehouse", "customer"),
}
GENERAL_VARIABLES = {
    "open": ("site", "period"),
    "flow": ("from", "to", "mode", "product", "period"),
    "run": ("site", "recipe", "period"),
    "stock": ("site", "product", "period"),
    "unmet": ("site", "product", "period"),
}


class FlowBlock(NamedTuple):
    """One set of flows, and the block that holds the sites it uses."""

    case: str  # empty if the model has no other set of flows
    flows: Block
    sites: Block

    @property
    def is_general(self) -> bool:
        """Such names are too common to go by, so our general formulation marks its blocks."""
        return getattr(self.flows, "_has_general_flows", False)

    @property
    def variable_names(self) -> dict[str, tuple[str, ...]]:
        """Our variables, with the names of their indices. Those that the network does not have are left out."""
        if not self.is_general:
            return SITES | FLOWS
        named = self.sites.network._expansion.axes._asdict()
        named["recipe"] = named["product"]
        return {name: tuple(key for key in keys if named.get(key, True)) for name, keys in GENERAL_VARIABLES.items()}

    def variables(self, name: str) -> Any:
        """The variable of that name as a mapping, which is empty if the model does without it."""
        if self.is_general:
            component = (self.sites if name == "open" else self.flows).component(name)
            return component if name in GENERAL_VARIABLES and component is not None else {}
        component = (self.sites if name in SITES else self.flows).component(name)
        return component if _is_variable(component, name) else {}

    def value(self, name: str, index: Any = None) -> float | None:
        """The value of a parameter or expression of `build_model`, if this model has it."""
        for block in (self.flows, self.sites):
            component = block.component(name)
            if component is not None and component.ctype in (pyo.Param, pyo.Expression):
                known = index in component.index_set()
                return pyo.value(component[index], exception=False) if known else None
        return None


def _is_variable(component: Any, name: str) -> bool:
    if component is None or component.ctype is not pyo.Var or not component.is_indexed():
        return False
    return not len(component) or component.dim() == len((SITES | FLOWS)[name])


def _declaring_block(sites: Block) -> Block:
    """Where the sites are only a reference, the block that they and their costs belong to."""
    reference = sites.component("open_warehouse")
    if not reference.is_reference() or not len(reference):
        return sites
    declared = next(iter(reference.values())).parent_component()
    is_whole = declared.local_name == "open_warehouse" and list(map(id, declared.values())) == list(
        map(id, reference.values())
    )
    return declared.parent_block() if is_whole else sites


def flow_blocks(model: Block) -> list[FlowBlock]:
    """Empty for a model with other names. Only reports and studies go by these; the solvers need no names."""
    found, seen = [], set()
    for block in model.block_data_objects(active=True):
        if getattr(block, "_has_general_flows", False):
            sites = block
            while sites is not None and not getattr(sites, "_has_general_sites", False):
                sites = sites.parent_block()
            found += [(block, sites)] * (sites is not None)
        elif _is_variable(deliver := block.component("deliver"), "deliver"):
            sites = block
            while sites is not None and not _is_variable(sites.component("open_warehouse"), "open_warehouse"):
                sites = sites.parent_block()
            flows = frozenset(map(id, islice(deliver.values(), 1))) or id(deliver)
            if sites is not None and flows not in seen:  # a reference to another block's flows is no further case
                seen.add(flows)
                found.append((block, _declaring_block(sites)))
    cases = [block.name if block.index() is None else str(block.index()) for block, _ in found]
    if len(set(cases)) < len(cases):
        cases = [block.name for block, _ in found]
    return [FlowBlock(case if len(found) > 1 else "", *pair) for case, pair in zip(cases, found, strict=True)]


def any_general(blocks: list[FlowBlock]) -> bool:
    return any(block.is_general for block in blocks)


def named_blocks(model: Block, purpose: str) -> list[FlowBlock]:
    if blocks := flow_blocks(model):
        return blocks
    raise ModelError(f"{purpose} needs the components of build_model, such as deliver and open_warehouse.")
