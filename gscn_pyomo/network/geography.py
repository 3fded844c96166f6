"""Lanes worked out from coordinates, for a stage that has no lane table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.network.limits import MOST_LANES
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import LARGEST, Stage

EARTH_RADIUS_KM = 6371.0088


def great_circle_km(origin: np.ndarray, destinations: np.ndarray) -> np.ndarray:
    """Haversine distances between (latitude, longitude) pairs in degrees: from one to many, or row by row."""
    start, ends = np.radians(origin), np.radians(destinations)
    north, east = (np.sin((ends - start) / 2) ** 2).T
    chord = north + np.cos(start[..., 0]) * np.cos(ends[:, 0]) * east
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(chord, 1)))


def detour(settings: Mapping[str, Any]) -> float:
    """The distance travelled, over the great circle."""
    return settings.get("detour_factor", 1.0)


def lanes_by_distance(
    stage: Stage, tables: Mapping[str, pd.DataFrame], settings: Mapping[str, Any], problems: Problems
) -> pd.DataFrame | None:
    origins, destinations = tables[f"{stage.origin}s"], tables[f"{stage.destination}s"]
    cause = f"coordinates are missing. Give them, or add a {stage.table} table."
    for key, sites in ((stage.origin, origins), (stage.destination, destinations)):
        problems.add_cells(f"{key}s", "latitude", sites.index[sites["latitude"].isna()], lambda _: cause)
    places = destinations[["latitude", "longitude"]].to_numpy()
    reached, distances, count = [], [], 0
    for origin in origins[["latitude", "longitude"]].to_numpy():
        km = detour(settings) * great_circle_km(origin, places)
        reached.append(np.flatnonzero(km <= settings.get(f"{stage.name}_max_km", np.inf)))
        distances.append(km[reached[-1]])
        count += len(reached[-1])
        if count > MOST_LANES:
            cause = f"it would make over {MOST_LANES:,} lanes. Set a lower {stage.name}_max_km."
            problems.add(f"setting {stage.name}_cost_per_km", cause)
            return None
    km = np.concatenate(distances)
    for setting in (f"{stage.name}_cost_per_km", f"{stage.name}_pollution_per_km"):
        if settings.get(setting, 0) * km.max(initial=0) > LARGEST:
            problems.add(f"setting {setting}", f"it gives a lane a rate of over {LARGEST:g}. Use larger units.")
    keys = [stage.origin, "material"] if stage.name == "supply" else [stage.origin]
    return pd.DataFrame(
        {
            **{key: np.repeat(origins[key].to_numpy(object), [len(row) for row in reached]) for key in keys},
            stage.destination: destinations[stage.destination].to_numpy(object)[np.concatenate(reached)],
            "unit_cost": km * settings[f"{stage.name}_cost_per_km"],
            "pollution": km * settings.get(f"{stage.name}_pollution_per_km", 0.0),
        }
    )


def delivery_km(
    lanes: pd.DataFrame, warehouses: pd.DataFrame, customers: pd.DataFrame, settings: Mapping[str, Any]
) -> pd.DataFrame:
    origins, ends = (
        sites.set_index(key)[["latitude", "longitude"]].reindex(lanes[key]).to_numpy(float)
        for key, sites in (("warehouse", warehouses), ("customer", customers))
    )
    return lanes[["warehouse", "customer"]].assign(km=detour(settings) * great_circle_km(origins, ends))
