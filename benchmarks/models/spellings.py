"""A model of ours with its bands in the spellings that modellers use."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions
from pyomo.repn import generate_standard_repn

from gscn_pyomo.network.economics.curves import Piece


def _weights(block: Any, quantity: Any, bands: Sequence[Piece], allowed: Any) -> Any:
    """Two weights for the ends of each band, and a variable for the cost."""
    numbers = range(len(bands))
    block.chosen, block.end = pyo.Var(numbers, domain=pyo.Binary), pyo.Var(numbers, (0, 1), bounds=(0, 1))
    block.paid = pyo.Var()
    for k in numbers:
        block.rows.add(block.end[k, 0] + block.end[k, 1] == block.chosen[k])
    block.rows.add(sum(block.chosen.values()) <= allowed)
    block.rows.add(quantity == sum(bands[k][side] * end for (k, side), end in block.end.items()))
    block.rows.add(block.paid == sum(bands[k].at(bands[k][side]) * end for (k, side), end in block.end.items()))
    return block.paid


def _increments(block: Any, quantity: Any, bands: Sequence[Piece], allowed: Any) -> Any:
    """Each band is filled before the next is entered."""
    numbers, tops = range(len(bands)), [0.0, *(band.high for band in bands)]
    block.entered, block.part = pyo.Var(numbers, domain=pyo.Binary), pyo.Var(numbers, domain=pyo.NonNegativeReals)
    block.rows.add(quantity == sum(block.part.values()))
    block.rows.add(block.entered[0] <= allowed)
    cost = 0.0
    for k, band in enumerate(bands):
        block.rows.add(block.part[k] <= (tops[k + 1] - tops[k]) * block.entered[k])
        if k:
            block.rows.add(block.part[k - 1] >= (tops[k] - tops[k - 1]) * block.entered[k])
            block.rows.add(block.entered[k] <= block.entered[k - 1])
        jump = band.at(tops[k]) - (bands[k - 1].at(tops[k]) if k else 0.0)
        cost += jump * block.entered[k] + band.rate * block.part[k]
    return cost


def _big_m(block: Any, quantity: Any, bands: Sequence[Piece], allowed: Any) -> Any:
    """The cost is at least the line of the band that is chosen."""
    most, dearest = bands[-1].high, max(abs(band.at(end)) for band in bands for end in (0, bands[-1].high))
    block.chosen, block.sum = pyo.Var(range(len(bands)), domain=pyo.Binary), pyo.Var(bounds=(0, most))
    block.paid = pyo.Var(domain=pyo.NonNegativeReals)
    block.rows.add(block.sum == quantity)
    block.rows.add(sum(block.chosen.values()) <= allowed)
    block.rows.add(block.sum <= sum(band.high * block.chosen[k] for k, band in enumerate(bands)))
    block.rows.add(block.sum >= sum(band.low * block.chosen[k] for k, band in enumerate(bands)))
    for k, band in enumerate(bands):
        block.rows.add(block.paid >= band.at(block.sum) - dearest * (1 - block.chosen[k]))
    return block.paid


SPELLINGS: dict[str, Callable[..., Any]] = {"weights": _weights, "increments": _increments, "big-m": _big_m}


def _terms(expression: Any) -> dict[int, tuple[Any, float]]:
    linear = generate_standard_repn(expression)
    return {id(each): (each, value) for each, value in zip(linear.linear_vars, linear.linear_coefs, strict=True)}


def respelt(model: Any, spelling: str) -> Any:
    """It is changed in place, and has the same optimum."""
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    costs = defaultdict(lambda: (None, 0.0), _terms(objective.expr))
    model.curve, gone, paid = pyo.Block(pyo.Any), {}, []
    for name in ("lane", "site", "run"):
        chosen, parts, tops, floors, sums, choices = (
            getattr(model, f"{name}_{each}", {})
            for each in ("band", "in_band", "band_top", "band_floor", "bands_add_up", "one_band")
        )
        for key in [key for key in sums if key in choices]:
            own = [index for k in range(99) if (index := (*(key if isinstance(key, tuple) else [key]), k)) in chosen]
            highs = [parts[index].ub for index in own]
            lines = [(costs[id(chosen[index])][1], costs[id(parts[index])][1]) for index in own]
            bands = [Piece(low, high, *line) for low, high, line in zip([0.0, *highs], highs, lines, strict=False)]
            gone |= (zeros := {id(each[index]): 0 for index in own for each in (chosen, parts)})
            quantity, site = (replace_expressions(each[key].body, zeros) for each in (sums, choices))
            block = model.curve[len(paid)]
            block.rows = pyo.ConstraintList()
            paid.append(SPELLINGS[spelling](block, quantity, bands, choices[key].ub - site))
            for row in (
                sums[key],
                choices[key],
                *(each[index] for index in own for each in (tops, floors) if index in each),
            ):
                row.deactivate()
    objective.expr = replace_expressions(objective.expr, gone) + sum(paid)
    return model
