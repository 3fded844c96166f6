"""A Solution as the content of solution.json."""

import json
import math
from typing import Any

import numpy as np

from gscn_pyomo.model.solution import Solution
from gscn_pyomo.network.units.labels import Units


def plain(value: Any) -> Any:
    """With only JSON's own types, and null for what is not a finite number."""
    if type(value) in (str, int):  # most are
        return value
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":  # at once, as a map has very many points
        return np.where(np.isfinite(value), value, np.array(None)).tolist()
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(each) for each in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_text(content: dict[str, Any]) -> str:
    """One line for each top-level entry."""
    lines = [f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in plain(content).items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def as_dict(solution: Solution) -> dict[str, Any]:
    content = {
        "format": solution.shape.FORMAT,
        **{name: getattr(solution, name) for name in ("status", "method", "cost", "lower_bound", "gap", "verified")},
        "costs": solution.costs,
        "pollution": solution.pollution,
        "seconds": solution.seconds,
        "trace": solution.trace,
        **solution.saved_lists,
    }
    if solution.network and (units := Units.named_in(solution.network.settings).as_settings()):
        content["units"] = units
    if solution.network and solution.network.name:
        content["network"] = solution.network.name
    if solution.activity is not None and len(placed := solution.activity.places.dropna(subset="latitude")) > 1:
        content["places"] = {name: placed[name].tolist() for name in ("name", "kind", "latitude", "longitude")}
    if solution.outline is not None:
        content["sites"] = solution.outline.sites["site"][solution.outline.sites["open"]].tolist()
    if solution.baseline is not None:
        content["baseline"] = {"cost": solution.baseline.cost, "pollution": solution.baseline.pollution["total"]}
    if (today := solution.baseline) is not None and today.stands_for == "history":
        content["baseline"] |= {"paid": today.paid, "rerouted": today.rerouted and today.rerouted.cost}
    if solution.merging:
        content["merging"] = solution.merging
    if solution.limits:
        content["rules"] = solution.limits
    if solution.why is not None:
        content["why"] = solution.why.to_dict("records")
    extras = ("pollution_price", "service", "sense", "weights", "variables", "bound_trace", "interrupted", "stopped")
    return plain(
        content | {name: getattr(solution, name) for name in (*extras, "reasons", "warnings", "notes", "statistics")}
    )
