"""A Solution as the content of solution.json."""

import json
import math
from typing import Any

import numpy as np

from gscn_pyomo.model.components import FLOWS
from gscn_pyomo.model.design_tables import FLOW_TABLES
from gscn_pyomo.model.saved_design import FORMAT
from gscn_pyomo.model.solution import Solution


def plain(value: Any) -> Any:
    """With only JSON's own types, and null for what is not a finite number."""
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(each) for each in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_text(content: dict[str, Any]) -> str:
    """One line for each top-level entry."""
    lines = [f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in plain(content).items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def as_dict(solution: Solution) -> dict[str, Any]:
    def flows(table: str) -> list[dict[str, Any]]:
        frame = getattr(solution, table)
        return frame[[key for key in ("case", *FLOWS[FLOW_TABLES[table]], "quantity") if key in frame]].to_dict(
            "records"
        )

    content = {
        "format": FORMAT,
        **{name: getattr(solution, name) for name in ("status", "method", "cost", "lower_bound", "gap", "verified")},
        "costs": solution.costs,
        "pollution": solution.pollution,
        "seconds": solution.seconds,
        "trace": solution.trace,
        "suppliers": [{"supplier": supplier, "material": material} for supplier, material in solution.suppliers],
        "manufacturers": solution.manufacturers,
        "warehouses": solution.warehouses,
        **{table: flows(table) for table in ("supply", "transport", "delivery", "production")},
    }
    extras = ("pollution_price", "service", "sense", "weights", "variables", "bound_trace", "interrupted")
    return plain(
        content | {name: getattr(solution, name) for name in (*extras, "reasons", "warnings", "notes", "statistics")}
    )
