"""compile_model: the one way from a Pyomo model to everything that the solvers work on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.compiler.assembly import lay_out
from gscn_pyomo.compiler.extraction import Extracted, extract
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.objective import tamed
from gscn_pyomo.compiler.presolve import Presolved, Treatment, namesakes, presolve
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.structure import recognise
from gscn_pyomo.compiler.steps.counts import find_counts
from gscn_pyomo.compiler.steps.finding import FEWEST_CHARGES, Steps, find_steps
from gscn_pyomo.compiler.steps.straightening import Straightener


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

    @cached_property
    def rewritten(self) -> Program:
        """The user's program with its curves in one spelling and its forbidding costs tamed, before any reduction."""
        rewritings = self.presolved.rewritings
        program = rewritings[-1].program if rewritings else self.extracted.program
        if not len(self.presolved.objective.tamed):
            return program
        return tamed(program, self.presolved.cost_ceiling[: len(program.cost)])[0]

    @cached_property
    def steps(self) -> Steps | None:
        """Where it is searched by steps, which may be none. Curves that are the sites need no such search."""
        if self.presolved.steps or not self.presolved.is_reduced:
            return self.presolved.steps
        layout, kept, is_count = self.layout, self.presolved.kept, find_counts(self.layout)
        steps = find_steps(self.rewritten, kept[layout.places], kept[is_count])
        if not layout.has_network:
            return steps if len(steps.columns) else None
        has_steps = len(steps.loads.column) or len(steps.curves.link) >= FEWEST_CHARGES
        return steps if has_steps or is_count.any() else None

    def straightened(self) -> "Compiled":
        """With slopes for its steps. Only its layout and its names hold."""
        assert self.steps
        straightener = Straightener(self.rewritten, self.steps)
        inner, layout = compile_program(straightener.straightened(straightener.least_slopes()))
        columns, rows = namesakes(self.extracted.program, self.presolved.rewritings)
        return replace(
            self, presolved=replace(inner, columns=columns[inner.columns], rows=rows[inner.rows]), layout=layout
        )

    def treated(self, treatment: Treatment) -> "Compiled":
        """The same model under another presolve, without reading it again."""
        return _compile(self.model, self.extracted, treatment)

    def row_name(self, row: int | np.integer) -> str:
        if row < len(self.presolved.rows):
            return self.extracted.constraints[self.presolved.rows[row]].name
        return "a row that is implied by the others"


def compile_model(
    model: Block, treatment: Treatment | None = None, earlier: Extracted | None = None, will_reread: bool = False
) -> Compiled:
    """What a later reading starts from is as large as the program, so it is kept only for one."""
    extracted = extract(model, earlier)
    extracted = extracted if will_reread else replace(extracted, read=None)
    return _compile(model, extracted, treatment or Treatment())


def _compile(model: Block, extracted: Extracted, treatment: Treatment) -> Compiled:
    return Compiled(model, extracted, *compile_program(extracted.program, treatment))


def compile_program(program: Program, treatment: Treatment | None = None) -> tuple[Presolved, Layout]:
    presolved = presolve(program, treatment or Treatment())
    program = presolved.program
    searched = program.without_rows(np.ones(len(program.row_lower), bool)) if presolved.steps else program
    return presolved, lay_out(program, recognise(searched))
