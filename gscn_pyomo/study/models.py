"""Models for many solves: packed to travel to workers, and edited there."""

import hashlib
import math
import pickle
import threading
from typing import Any, NamedTuple

import cloudpickle
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.errors import ModelError
from gscn_pyomo.model.components import named_views
from gscn_pyomo.model.library import build_model
from gscn_pyomo.network.data import Network
from gscn_pyomo.solvers.session import Session

_worker = threading.local()


class Packed(NamedTuple):
    content: bytes
    fingerprint: str  # of what is solved; pickles of one model can differ

    def unpack(self) -> Any:
        return pickle.loads(self.content)

    def session(self, purpose: Any) -> Session:
        """This worker's, which goes on from its last solve of the same model for the same purpose."""
        if getattr(_worker, "key", None) != (self.content, purpose):
            _worker.key, _worker.session = (self.content, purpose), Session(self.unpack())
        return _worker.session


def session_for(model: Block) -> Session:
    """This worker's, which takes its last design and multipliers on to a model that is built much like the last."""
    if getattr(_worker, "key", None) != ():
        _worker.key, _worker.session = (), Session(model)
    _worker.session.model = model
    return _worker.session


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
    purpose = "a front against pollution"
    for view in named_views(model, purpose):
        if view.network is not None:
            view.network._refuse_blank_pollution()
        _component(view.block, "pollution_limit", purpose).set_value(limit)
        if (by_period := view.block.component("within_period_limit")) is not None:
            by_period.deactivate()
            view.block.pollution_cap.activate()
        if limit < math.inf:
            _component(view.block, "pollution_cap", purpose)
        elif view.block.component("pollution_cap") is not None:
            view.block.pollution_cap.deactivate()


def allow_shortfall(model: Block, service: float) -> None:
    """Serve at least this share of the demand, in each case, from whichever customers suit best."""
    for view in named_views(model, "a front against service"):
        if view.block.component("front_level") is not None:
            view.block.front_level = service
            continue
        for unmet in (order.unmet for order in view.orders if not pyo.is_fixed(order.unmet)):
            raise ModelError(f"{unmet.name} already lets demand go unmet, so a front against service cannot set it.")
        view.allow_unmet(0)
        orders = view.orders
        view.block.front_level = pyo.Param(initialize=service, mutable=True)
        most = (1 - view.block.front_level) * sum(order.demand for order in orders)
        view.block.front_service = pyo.Constraint(expr=sum(order.unmet for order in orders) <= most)
