"""Tells a modeller what the compiler made of a model."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from pyomo.core.base.block import BlockData as Block
from pyomo.core.base.component import ComponentData

from gscn_pyomo.compiler.compiled import Compiled, compile_model
from gscn_pyomo.compiler.layout import Role
from gscn_pyomo.compiler.presolve import REMOVED
from gscn_pyomo.errors import printable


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

    def __str__(self) -> str:
        if not self.has_network:
            return "No network was found in this model, so every method leaves it to HiGHS."
        lines = [f"{self.sites:,} site decisions and {self.lanes:,} lanes, in {self.cases} flow problem(s)."]
        for heading, members in (
            ("Sites", self.site_variables),
            ("Flows", self.flow_variables),
            ("Flows that carry a whole demand or nothing", self.single_sourcing),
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
            lines += [f"{heading}:"] * bool(members)
            lines += [f"  {printable(name)} ({count:,})" for name, count in members.items()]
        return "\n".join(lines)


def _by_component(members: Iterable[ComponentData]) -> dict[str, int]:
    components = [member.parent_component() for member in members]
    counts = Counter(map(id, components))
    return {each.name: counts[key] for key, each in {id(each): each for each in components}.items()}


def own_variables(compiled: Compiled) -> dict[str, int]:
    columns = compiled.presolved.columns[compiled.layout.user_columns]
    return _by_component(compiled.extracted.variables[column] for column in columns.tolist())


def describe(compiled: Compiled) -> Explanation:
    layout, extracted, presolved = compiled.layout, compiled.extracted, compiled.presolved
    constraints = [extracted.constraints[row] for row in presolved.rows]
    removed_rows = np.delete(np.arange(len(extracted.constraints)), presolved.rows)
    removed_columns = np.flatnonzero((presolved.position() == REMOVED) & extracted.used)
    removed = [extracted.constraints[row] for row in removed_rows]
    removed += [extracted.variables[column] for column in removed_columns]

    def rows(*roles: Role) -> dict[str, int]:
        return _by_component(
            constraints[row] for row in np.flatnonzero(np.isin(layout.role[: len(constraints)], roles))
        )

    def variables(columns: np.ndarray) -> dict[str, int]:
        return _by_component(extracted.variables[column] for column in presolved.columns[columns].tolist())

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
        site_variables=variables(layout.site_columns),
        flow_variables=variables(layout.is_flow),
        single_sourcing=variables(layout.is_flow & ~layout.is_quantity),
        has_network=layout.has_network,
        presolved=_by_component(removed),
    )


def explain(model: Block) -> Explanation:
    """What is recognised as the network, and what is treated as a side constraint. Print it."""
    return describe(compile_model(model))
