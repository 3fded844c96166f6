"""compile_model: the one way from a Pyomo model to everything that the solvers work on."""

from dataclasses import dataclass

import numpy as np
from pyomo.core.base.block import BlockData as Block
from pyomo.core.staleflag import StaleFlagManager

from gscn_pyomo.compiler.extraction import Extracted, extract
from gscn_pyomo.compiler.layout import Layout, lay_out
from gscn_pyomo.compiler.recognition import Recognised
from gscn_pyomo.model.components import FlowBlock, flow_blocks


@dataclass(frozen=True, eq=False)
class Compiled:
    model: Block
    blocks: list[FlowBlock]
    extracted: Extracted
    layout: Layout

    def read_values(self) -> np.ndarray:
        """The model's current values; NaN where there is none."""
        return np.array([variable.value for variable in self.extracted.variables], float)

    def write_values(self, values: np.ndarray) -> None:
        numbers = np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]
        StaleFlagManager.mark_all_as_stale()
        for variable, number in zip(self.extracted.variables, numbers, strict=True):
            if not variable.fixed:
                variable.set_value(number, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def row_name(self, row: int | np.integer) -> str:
        if row < len(self.extracted.constraints):
            return self.extracted.constraints[row].name
        return f"a bound on {self.extracted.variables[self.layout.program.rows.line(int(row))[0][0]].name}"


def compile_model(model: Block) -> Compiled:
    blocks = flow_blocks(model)
    extracted = extract(model)
    return Compiled(model, blocks, extracted, lay_out(Recognised(extracted, blocks)))
