"""One set of sites for several demand scenarios or seasons, each with its own flows and pollution limit.

minimise    fixed_cost + sum_k case_weights[k] flow_cost[k]
subject to  every constraint of the basic model in each case k, with demand case_scales[k] demand[c]

Weights are used as given: probabilities for scenarios, lengths for seasons. They default to equal
shares. For a demand that is no multiple of the table's, set `model.case[k].demand[c]` afterwards.
"""

from collections.abc import Sequence

import pyomo.environ as pyo

import gscn_pyomo as gscn


def build(
    network: gscn.Network,
    case_scales: Sequence[float] = (0.8, 1, 1.2),
    case_weights: Sequence[float] = (),
    case_limits: Sequence[float] = (),
) -> pyo.ConcreteModel:
    count = len(case_scales)
    if len(case_weights) not in (0, count) or len(case_limits) not in (0, count):
        raise gscn.InputError(f"case_weights and case_limits need one number for each of the {count} case_scales.")
    if min([*case_scales, *case_weights, *case_limits]) < 0:
        raise gscn.InputError("case_scales, case_weights and case_limits cannot be negative.")
    model = pyo.ConcreteModel()
    gscn.add_sites(model, network)
    model.case = pyo.Block([str(k + 1) for k in range(count)])
    for k, case in enumerate(model.case.values()):
        gscn.add_flows(case, network.with_demand_times(case_scales[k]), sites=model)
        case.weight = pyo.Param(initialize=case_weights[k] if case_weights else 1 / count, mutable=True)
        if case_limits:
            case.pollution_limit = case_limits[k]
    model.total_cost = pyo.Objective(
        expr=model.fixed_cost + sum(case.weight * case.flow_cost for case in model.case.values())
    )
    return model
