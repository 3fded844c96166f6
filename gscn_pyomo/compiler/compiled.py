"""compile_model: the one way from a Pyomo model to everything that the solvers work on."""

from dataclasses import dataclass

import numpy as np
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.compiler.extraction import Extracted, extract
from gscn_pyomo.compiler.layout import Layout, lay_out
from gscn_pyomo.compiler.presolve import Presolved, Treatment, presolve
from gscn_pyomo.compiler.recognition import Recognised, named_columns
from gscn_pyomo.compiler.reductions import Named
from gscn_pyomo.model.components import FLOWS, SITES, FlowBlock, flow_blocks


@dataclass(frozen=True, eq=False)
class Compiled:
    model: Block
    blocks: list[FlowBlock]
    extracted: Extracted
    presolved: Presolved
    layout: Layout

    @property
    def cost_unit(self) -> float:
        """What turns a cost in the layout's program into the user's objective; negative when maximising."""
        return self.extracted.sign * self.presolved.objective.unit

    def treated(self, treatment: Treatment) -> "Compiled":
        """The same model under another presolve, without reading it again."""
        return _compile(self.model, self.blocks, self.extracted, treatment)

    def row_name(self, row: int | np.integer) -> str:
        if row < len(self.presolved.rows):
            return self.extracted.constraints[self.presolved.rows[row]].name
        column = self.layout.program.rows.line(int(row))[0][0]
        return f"a bound on {self.extracted.variables[self.presolved.columns[column]].name}"


def compile_model(model: Block, treatment: Treatment | None = None) -> Compiled:
    blocks = flow_blocks(model)
    return _compile(model, blocks, extract(model), treatment or Treatment())


def _compile(model: Block, blocks: list[FlowBlock], extracted: Extracted, treatment: Treatment) -> Compiled:
    cases = [named_columns(extracted, block) for block in blocks]
    named = Named(*np.zeros((2, len(extracted.variables)), bool))
    for case in cases:
        for name in FLOWS:
            named.flows[case[name].columns] = True
        for name in SITES:
            named.sites[case[name].columns] = True
    presolved = presolve(extracted.program, named, treatment)
    position = presolved.position()
    cases = [{name: variable.renumbered(position) for name, variable in case.items()} for case in cases]
    return Compiled(model, blocks, extracted, presolved, lay_out(Recognised(presolved.program, cases)))
