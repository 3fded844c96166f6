"""Tells a modeller what the compiler made of a model."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.compiler.compiled import Compiled, compile_model
from gscn_pyomo.compiler.presolve import REMOVED
from gscn_pyomo.compiler.recognition import Kind, Role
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

    def __str__(self) -> str:
        lines = [f"{self.sites:,} site decisions and {self.lanes:,} lanes, in {self.cases} demand case(s)."]
        for heading, members in (
            ("Recognised as the network", self.network),
            ("Rules on sites, kept by every move of the search", self.site_rules),
            ("Side constraints, priced in the search and then met exactly", self.side_constraints),
            ("Always true", self.redundant),
            ("Fixed, substituted or turned into bounds before the search", self.presolved),
            ("Your own variables, which HiGHS decides once PR-MPA has chosen the sites", self.own_variables),
        ):
            lines += [f"{heading}:"] * bool(members)
            lines += [f"  {printable(name)} ({count:,})" for name, count in members.items()]
        return "\n".join(lines)


def _by_component(members: Iterable[Any]) -> dict[str, int]:
    components = [member.parent_component() for member in members]
    counts = Counter(map(id, components))
    return {each.name: counts[key] for key, each in {id(each): each for each in components}.items()}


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

    bounds = len(layout.role) - len(constraints)
    variables = compiled.extracted.variables
    return Explanation(
        cases=len(compiled.blocks),
        sites=len(layout.site_columns),
        lanes=sum(len(site_arc.lanes) for site_arc in layout.site_arcs if site_arc.kind <= Kind.WAREHOUSE),
        network=rows(Role.DEMAND, Role.BALANCE, Role.CAPACITY, Role.SUPPLIER_CAPACITY, Role.RECIPE),
        site_rules=rows(Role.SITE_RULE),
        side_constraints=rows(Role.SIDE) | ({"bounds on flows": bounds} if bounds else {}),
        redundant=rows(Role.REDUNDANT),
        own_variables=_by_component(variables[column] for column in presolved.columns[layout.user_columns]),
        presolved=_by_component(removed),
    )


def explain(model: Block) -> Explanation:
    """What is recognised as the network, and what is treated as a side constraint. Print it."""
    return describe(compile_model(model))
