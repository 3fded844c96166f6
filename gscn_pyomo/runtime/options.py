"""Every option, declared once for `solve`, the Pyomo plugins and the command line. Quick to import."""

import math
import numbers
import os
from dataclasses import dataclass, field, fields
from typing import Any

from gscn_pyomo.errors import InputError, did_you_mean

METHODS = ("hybrid", "prmpa", "exact", "prmpa-classic")
PROVERS = ("auto", "tree", "highs")
DEFAULT_GAP = 1e-4
CLOSING_GAP = 1e-6  # of a search, unless the user asks for another: searching on is cheap, and often pays
PATIENCE = 20
BY_CALLBACK = "The callback stopped it."


def _option(default: Any, kind: type, help: str, lowest: float = 0, highest: float = math.inf) -> Any:
    return field(default=default, metadata={"kind": kind, "help": help, "range": (lowest, highest)})


@dataclass(frozen=True)
class Options:
    time_limit: float | None = _option(None, float, "seconds for the whole solve (default: no limit)")
    gap: float | None = _option(None, float, f"relative gap that counts as optimal (default: {DEFAULT_GAP})", 0, 1)
    abs_gap: float | None = _option(None, float, "a gap in the objective's units that counts as optimal too")
    patience: float | None = _option(
        None,
        float,
        f"seconds without a better design that end a solve far from its proof (the command's default: {PATIENCE}, "
        "if there is no time limit)",
    )
    iterations: int | None = _option(None, int, "iterations of the predators loop; one seed then gives one answer", 1)
    seed: int = _option(0, int, "seed of the random numbers (default: 0)")
    threads: int | None = _option(None, int, "threads to use (default: the cores, up to 4)", 1, 256)
    solver: str | None = _option(None, str, "a Pyomo MILP solver for exact and hybrid, in place of HiGHS")
    population: int | None = _option(None, int, "number of prey (default: 6; for prmpa-classic, 50)", 2, 10_000)
    repair_probability: float = _option(0.01, float, "prmpa-classic: its base rate of repair (default: 0.01)", 0, 1)
    prover: str = _option("auto", str, "what gives hybrid its proof: auto, tree or highs (default: auto)")
    highs: dict[str, Any] | None = _option(None, dict, "an option of HiGHS's own, as NAME=VALUE; repeatable")

    def __post_init__(self) -> None:
        for option in fields(self):
            value, kind = getattr(self, option.name), option.metadata["kind"]
            lowest, highest = option.metadata["range"]
            if value is None or (kind in (str, dict) and isinstance(value, kind)):
                object.__setattr__(self, option.name, option.default if value is None else value)
                continue
            if kind in (str, dict):
                raise InputError(f"{option.name} must be a {'name' if kind is str else 'dict'}, not {value!r}.")
            if (
                not isinstance(value, numbers.Real)
                or not lowest <= float(value) <= highest
                or (kind is int and value % 1)
            ):
                span = f"from {lowest} to {highest}" if math.isfinite(highest) else f"of at least {lowest}"
                raise InputError(f"{option.name} must be a {'whole ' * (kind is int)}number {span}, not {value!r}.")
            object.__setattr__(self, option.name, kind(value))
        if self.prover not in PROVERS:
            hint = did_you_mean(self.prover, PROVERS, f"Use {', '.join(PROVERS)}.")
            raise InputError(f'no prover is called "{self.prover}".{hint}')

    @classmethod
    def named(cls, values: dict[str, Any]) -> "Options":
        known = [option.name for option in fields(cls)]
        for name in values:
            if name not in known:
                raise InputError(
                    f'no option is called "{name}".' + did_you_mean(name, known, f"Use {', '.join(known)}.")
                )
        return cls(**values)

    @property
    def proof_gap(self) -> float:
        return DEFAULT_GAP if self.gap is None else self.gap

    @property
    def search_gap(self) -> float:
        return CLOSING_GAP if self.gap is None else self.gap

    @property
    def thread_count(self) -> int:
        return self.threads or min(usable_cores(), 4)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
