"""Models for many solves: packed to travel to workers, and edited there."""

import hashlib
import math
import pickle
from typing import Any, NamedTuple

import cloudpickle
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block
from pyomo.core.expr.visitor import identify_variables

from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.errors import ModelError
from gscn_pyomo.model.components import named_blocks
from gscn_pyomo.model.formulation import build_model
from gscn_pyomo.network.data import Network


class Packed(NamedTuple):
    content: bytes
    fingerprint: str  # of what is solved; pickles of one model can differ

    def unpack(self) -> Any:
        return pickle.loads(self.content)


def pack(model: Block | Network) -> Packed:
    model = build_model(model) if isinstance(model, Network) else model
    compiled, digest = compile_model(model), hashlib.sha256()
    program = compiled.extracted.program
    for array in (
        program.cost,
        program.lower,
        program.upper,
        program.integer,
        program.row_lower,
        program.row_upper,
        *program.rows,
    ):
        digest.update(array.tobytes())
    names = [list(each.keys()) for each in model.component_objects(pyo.Var, active=True)]
    digest.update(repr((program.offset, compiled.extracted.sign, names)).encode())
    return Packed(cloudpickle.dumps(model), digest.hexdigest())


def _component(block: Block, name: str, purpose: str) -> Any:
    component = block.component(name)
    if component is None or not getattr(component, "mutable", component.active):
        raise ModelError(f"{purpose} needs an active or mutable {name}, as build_model makes it.")
    return component


def set_pollution_limit(model: Block, limit: float) -> None:
    for block in named_blocks(model, "a front against pollution"):
        _component(block.flows, "pollution_limit", "a front against pollution").set_value(limit)
        if limit < math.inf:
            _component(block.flows, "pollution_cap", "a front against pollution")
        elif block.flows.component("pollution_cap") is not None:
            block.flows.pollution_cap.deactivate()


def allow_shortfall(model: Block, service: float) -> None:
    """Serve at least this share of the demand, in each case, from whichever customers suit best."""
    for block in named_blocks(model, "a front against service"):
        unmet = _free_unmet(block.flows) if block.is_general else _add_shortfall(block.flows)
        most = (1 - service) * sum(block.flows.demand.values())
        block.flows.front_service = pyo.Constraint(expr=sum(unmet.values()) <= most)


def _free_unmet(flows: Block) -> pyo.Var:
    for order, unmet in flows.unmet.items():
        if not unmet.fixed:
            raise ModelError(f"{unmet.name} already lets demand go unmet, so a front against service cannot set it.")
        unmet.unfix()
        flows.unmet_penalty[order] = 0
    return flows.unmet


def _add_shortfall(flows: Block) -> pyo.Var:
    demand, rows = (_component(flows, name, "a front against service") for name in ("demand", "demand_met"))
    lanes = {id(flow) for flow in flows.deliver.values()}
    flows.front_shortfall = pyo.Var(demand.index_set(), domain=pyo.NonNegativeReals)
    for customer, row in rows.items():
        if not row.active or not row.equality or any(id(each) not in lanes for each in identify_variables(row.body)):
            raise ModelError(f"{row.name} already lets demand go unmet, so a front against service cannot set it.")
        row.set_value((row.body + flows.front_shortfall[customer], row.upper))
    return flows.front_shortfall


def add_carbon_price(model: Block, price: float) -> None:
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    for block in named_blocks(model, "a carbon price"):
        weight = 1.0 if block.value("weight") is None else block.value("weight")
        charge = price * weight * _component(block.flows, "total_pollution", "a carbon price")  # type: ignore[operator]
        objective.expr += charge if objective.is_minimizing() else -charge
