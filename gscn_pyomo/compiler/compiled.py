"""compile_model: the one way from a Pyomo model to everything that the solvers work on."""

from dataclasses import dataclass

import numpy as np
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.compiler.assembly import lay_out
from gscn_pyomo.compiler.extraction import Extracted, extract
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.presolve import Presolved, Treatment, presolve
from gscn_pyomo.compiler.recognition.structure import recognise


@dataclass(frozen=True, eq=False)
class Compiled:
    model: Block
    extracted: Extracted
    presolved: Presolved
    layout: Layout

    @property
    def cost_unit(self) -> float:
        """What turns a cost in the layout's program into the user's objective; negative when maximising."""
        return self.extracted.sign * self.presolved.objective.unit

    def treated(self, treatment: Treatment) -> "Compiled":
        """The same model under another presolve, without reading it again."""
        return _compile(self.model, self.extracted, treatment)

    def row_name(self, row: int | np.integer) -> str:
        if row < len(self.presolved.rows):
            return self.extracted.constraints[self.presolved.rows[row]].name
        return "a row that is implied by the others"


def compile_model(model: Block, treatment: Treatment | None = None, earlier: Extracted | None = None) -> Compiled:
    return _compile(model, extract(model, earlier), treatment or Treatment())


def _compile(model: Block, extracted: Extracted, treatment: Treatment) -> Compiled:
    presolved = presolve(extracted.program, treatment)
    return Compiled(model, extracted, presolved, lay_out(presolved.program, recognise(presolved.program)))
