"""Special ordered sets and disjunctions as linear constraints, on a copy, so that the user's model stays as it is."""

from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.contrib.fbbt.fbbt import fbbt
from pyomo.core.base.block import BlockData as Block
from pyomo.core.expr.visitor import identify_variables
from pyomo.gdp import Disjunct, Disjunction, GDP_Error

from gscn_pyomo.errors import ModelError
from gscn_pyomo.model.verification import WITH_DISJUNCTS

_KEPT = (pyo.Var, pyo.Constraint, pyo.Objective)


def needs_linearising(model: Block) -> bool:
    return any(
        next(model.component_data_objects(kind, active=True), None) is not None
        for kind in (pyo.SOSConstraint, Disjunction)
    )


def linearised(model: Block) -> tuple[Block, dict[int, Any]]:
    """Also, by the id of a variable, constraint or objective of the copy, the model's own."""
    copy = model.clone()
    pairs = zip(
        *(each.component_data_objects(_KEPT, descend_into=WITH_DISJUNCTS) for each in (copy, model)), strict=True
    )
    originals = {id(copied): original for copied, original in pairs}
    copy.add_component(unique_component_name(copy, "special_ordered_sets"), parts := pyo.Block(pyo.Any))
    for number, special in enumerate(
        list(copy.component_data_objects(pyo.SOSConstraint, active=True, descend_into=WITH_DISJUNCTS))
    ):
        if special.parent_block().ctype is Disjunct:
            raise ModelError(f"{special.name} lies in a disjunct, which is not supported.")
        _choose_neighbours(parts[number], special, copy)
    _relax_disjuncts(copy)
    return copy, originals


def _unbounded(variables: Iterable[Any]) -> list[Any]:
    return [each for each in variables if not each.fixed and None in each.bounds]


def _infer_bounds(model: Block, variables: list[Any]) -> None:
    """From the constraints that hold them, such as the one that makes the weights of a Piecewise add up to 1."""
    if wanted := {id(each) for each in _unbounded(variables)}:
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            if any(id(each) in wanted for each in identify_variables(constraint.body)):
                fbbt(constraint, feasibility_tol=float("inf"))


def _choose_neighbours(part: Block, special: Any, model: Block) -> None:
    """One binary for each run of members that may be other than 0 together."""
    members = [variable for variable, _ in sorted(special.get_items(), key=lambda item: item[1])]
    if _unbounded(members):
        _infer_bounds(special.parent_block(), members)
    if _unbounded(members):
        _infer_bounds(model, members)
    for variable in _unbounded(members):
        raise ModelError(f"{variable.name} needs a lower and an upper bound, as it is in the SOS {special.name}.")
    runs = range(max(len(members) - special.level + 1, 1))
    part.chosen = pyo.Var(runs, domain=pyo.Binary)
    part.rules = pyo.ConstraintList()
    part.rules.add(sum(part.chosen.values()) == 1)
    for place, variable in enumerate(members):
        is_allowed = sum(part.chosen[run] for run in runs if run <= place < run + special.level)
        low, high = (variable.value, variable.value) if variable.fixed else variable.bounds
        if high > 0:
            part.rules.add(variable <= high * is_allowed)
        if low < 0:
            part.rules.add(variable >= low * is_allowed)
    special.deactivate()


def _in_disjuncts(model: Block) -> Iterator[Any]:
    for disjunct in model.component_data_objects(Disjunct, active=True, descend_into=WITH_DISJUNCTS):
        for constraint in disjunct.component_data_objects(pyo.Constraint, active=True):
            yield from identify_variables(constraint.body)


def _relax_disjuncts(model: Block) -> None:
    if next(model.component_data_objects(Disjunction, active=True), None) is None:
        return
    variables = list(_in_disjuncts(model))
    _infer_bounds(model, variables)
    try:
        pyo.TransformationFactory("gdp.bigm").apply_to(model)
    except GDP_Error as error:
        for variable in _unbounded(variables) if "Cannot estimate M" in str(error) else ():
            raise ModelError(f"{variable.name} needs a lower and an upper bound, as it is in a disjunct.") from None
        raise ModelError(f"a disjunction cannot be made linear: {error}") from None
