"""Tells a modeller what the compiler made of a model."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData as Block
from pyomo.core.base.component import ComponentData

from gscn_pyomo.compiler.compiled import Compiled, compile_model
from gscn_pyomo.compiler.decomposition.splitting import decompose_if_coupled
from gscn_pyomo.compiler.layout import Role
from gscn_pyomo.compiler.presolve import namesakes
from gscn_pyomo.compiler.recognition.groups import marked
from gscn_pyomo.errors import printable, some_of

MOST_NAMES = 8  # under one heading, so that it all fits on a screen
WIDTH = 100


@dataclass(frozen=True)
class Explanation:
    """Each mapping gives a component's name and how many of its members fall under that heading."""

    cases: int
    sites: int
    lanes: int
    network: dict[str, int]
    site_rules: dict[str, int]
    side_constraints: dict[str, int]
    redundant: dict[str, int]
    own_variables: dict[str, int]
    presolved: dict[str, int] = field(default_factory=dict)
    site_variables: dict[str, int] = field(default_factory=dict)
    flow_variables: dict[str, int] = field(default_factory=dict)
    single_sourcing: dict[str, int] = field(default_factory=dict)
    has_network: bool = True
    lane_charges: dict[str, int] = field(default_factory=dict)
    by_facility: bool = False
    steps: dict[str, int] = field(default_factory=dict)

    def __str__(self) -> str:
        if not self.has_network:
            return "No network was found in this model, so every method leaves it to HiGHS."
        lines = [f"{self.sites:,} site decisions and {self.lanes:,} lanes, in {self.cases} flow problem(s)."]
        if self.by_facility:
            lines.append("Shared capacities or recipes join these, so the search goes by facility and prices the rest.")
        for heading, members in (
            ("Sites", self.site_variables),
            ("Flows", self.flow_variables),
            ("Flows that carry a whole demand or nothing", self.single_sourcing),
            ("Fixed charges on lanes, searched as slopes and then at their true prices", self.lane_charges),
            ("Loads and bands, searched as slopes and then at their true prices", self.steps),
            ("Recognised as the network", self.network),
            ("Rules on sites, kept by every move of the search", self.site_rules),
            (
                "Side constraints, which cost speed: they are priced in the search, and then met exactly",
                self.side_constraints,
            ),
            ("Always true", self.redundant),
            ("Fixed, substituted or turned into bounds before the search", self.presolved),
            ("Your own variables, which HiGHS decides once PR-MPA has chosen the sites", self.own_variables),
        ):
            if members:
                largest_first = sorted(members.items(), key=lambda member: -member[1])
                listed = some_of([f"{printable(name)}\0({count:,})" for name, count in largest_first], MOST_NAMES)
                wrapped = textwrap.wrap(f"{heading}: {listed}", WIDTH, subsequent_indent="  ", break_long_words=False)
                lines += [line.replace("\0", " ") for line in wrapped]
        return "\n".join(lines)


def _by_component(members: Iterable[ComponentData]) -> dict[str, int]:
    components = [member.parent_component() for member in members]
    counts = Counter(map(id, components))
    named = Counter[str]()
    for key, component in {id(each): each for each in components}.items():
        named[_family(component)] += counts[key]
    return dict(named)


def _family(component: Any) -> str:
    """Its name, with a * for the index of each block that holds it."""
    block = component.parent_block()
    if block is None or block.parent_block() is None:
        return component.local_name
    # Pyomo's transformations number the components that they make for each variable or row.
    name = re.sub(r"\[.*\]", "[*]", component.local_name)
    return f"{_family(block.parent_component())}{'[*]' if block.parent_component().is_indexed() else ''}.{name}"


def names_of(compiled: Compiled, columns: np.ndarray) -> dict[str, int]:
    """The components that these columns of the layout belong to."""
    return _by_component(compiled.extracted.variables[each] for each in compiled.presolved.columns[columns].tolist())


def own_variables(compiled: Compiled) -> dict[str, int]:
    return names_of(compiled, compiled.layout.user_columns)


def describe(compiled: Compiled) -> Explanation:
    if not compiled.steps:
        return _describe(compiled)
    extracted, loads = compiled.extracted, compiled.steps.loads
    columns, rows = namesakes(extracted.program, compiled.presolved.rewritings)
    charges = loads.column[compiled.rewritten.binary[loads.column]]
    lane_charges, steps = (
        _by_component(extracted.variables[each] for each in np.unique(columns[own]).tolist())
        for own in (charges, np.setdiff1d(compiled.steps.columns, charges))
    )
    own_rows = rows[compiled.rewritten.rows.holds_any(marked(compiled.steps.columns, len(columns)))]
    hidden = {*lane_charges, *steps, *_by_component(extracted.constraints[row] for row in own_rows.tolist())}
    straight = _describe(compiled.straightened())
    presolved = {name: count for name, count in straight.presolved.items() if name not in hidden}
    return replace(straight, lane_charges=lane_charges, steps=steps, presolved=presolved)


def _describe(compiled: Compiled) -> Explanation:
    layout, extracted, presolved = compiled.layout, compiled.extracted, compiled.presolved
    constraints = [extracted.constraints[row] for row in presolved.rows]
    removed_rows = np.delete(np.arange(len(extracted.constraints)), presolved.rows)
    removed_columns = np.setdiff1d(np.flatnonzero(extracted.used), presolved.columns)
    removed = [extracted.constraints[row] for row in removed_rows]
    removed += [extracted.variables[column] for column in removed_columns]

    role = layout.role[: len(constraints)]

    def rows(*roles: Role) -> dict[str, int]:
        return _by_component(constraints[row] for row in np.flatnonzero(np.isin(role, roles)))

    bounds = int((layout.role[len(constraints) :] == Role.SIDE).sum())
    return Explanation(
        cases=layout.case_count,
        sites=len(layout.site_columns),
        lanes=int(layout.is_lane.sum()),
        network=rows(Role.DEMAND, Role.BALANCE, Role.CAPACITY, Role.SUPPLIER_CAPACITY, Role.RECIPE),
        site_rules=rows(Role.SITE_RULE),
        side_constraints=rows(Role.SIDE) | ({"bounds on flows": bounds} if bounds else {}),
        redundant=rows(Role.REDUNDANT),
        own_variables=own_variables(compiled),
        site_variables=names_of(compiled, layout.site_columns),
        flow_variables=names_of(compiled, layout.is_flow),
        single_sourcing=names_of(compiled, layout.is_flow & ~layout.is_quantity),
        has_network=layout.has_network,
        presolved=_by_component(removed),
        by_facility=decompose_if_coupled(layout) is not None,
    )


def explain(model: Block) -> Explanation:
    """What is recognised as the network, and what is treated as a side constraint. Print it."""
    return describe(compile_model(model))
