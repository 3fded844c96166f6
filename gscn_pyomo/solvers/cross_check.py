"""Runs the heuristic and the exact solver apart, and holds each to the other's proof."""

from dataclasses import dataclass
from typing import Any

from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.errors import InputError
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.solvers.progress import SignsOfLife
from gscn_pyomo.solvers.result import Result
from gscn_pyomo.solvers.solving import run, solve


@dataclass(frozen=True)
class CrossCheck:
    heuristic: Result
    exact: Result

    @property
    def deviation(self) -> float | None:
        """How much worse the heuristic's design is, as a share of the exact solver's; negative if better."""
        if self.heuristic.cost is None or self.exact.cost is None:
            return None
        return self._sign * (self.heuristic.cost - self.exact.cost) / (abs(self.exact.cost) or 1e-9)

    @property
    def _sign(self) -> int:
        return 1 if self.exact.sense == "minimize" else -1

    @property
    def faults(self) -> list[str]:
        """Claims that contradict each other. A heuristic that is merely dearer is no fault."""
        faults = []
        for one, other in ((self.heuristic, self.exact), (self.exact, self.heuristic)):
            if other.cost is None:
                continue
            if one.status == "infeasible":
                faults.append(f"{one.method} says infeasible, but {other.method} has a verified design.")
            elif one.lower_bound is not None and self._sign * (one.lower_bound - other.cost) > 1e-7 * abs(
                other.cost
            ) + 1e-6 * (not other.cost):
                faults.append(f"{one.method}'s bound of {one.lower_bound} is beaten by {other.method}'s {other.cost}.")
        return faults

    def __str__(self) -> str:
        def shown(number: float | None) -> str:
            return "-" if number is None else f"{number:,.2f}"

        lines = [f"{'method':<15}{'status':<13}{'cost':>18}{'bound':>18}{'seconds':>9}"]
        for each in (self.heuristic, self.exact):
            numbers = f"{shown(each.cost):>18}{shown(each.lower_bound):>18}{each.seconds['solve']:>9.2f}"
            lines.append(f"{each.method:<15}{each.status:<13}{numbers}")
        if self.deviation is not None:
            side = "worse" if self.deviation >= 0 else "better"
            lines.append(f"The heuristic is {abs(self.deviation):.4%} {side} than the exact solver.")
        return "\n".join(lines + (self.faults or ["Neither contradicts the other's bound."]))


def cross_check(model: Block, method: str = "prmpa", *, solver: str | None = None, **options: Any) -> CrossCheck:
    """Solve with a heuristic, then exactly, without our presolve. Each has the time limit; the exact design stays."""
    if method not in ("prmpa", "prmpa-classic"):
        raise InputError(f'a cross-check needs a heuristic, prmpa or prmpa-classic, not "{method}".')
    heuristic = solve(model, method, **options)
    options = {name: value for name, value in options.items() if name not in ("start", "warmstart", "tee")}
    if heuristic.interrupted:
        options["time_limit"] = 0
    exact = run(model, "exact", Options.named(options | {"solver": solver}), SignsOfLife(), as_written=True)
    return CrossCheck(heuristic, exact.result)
