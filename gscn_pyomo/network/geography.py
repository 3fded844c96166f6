"""Distances, and the lanes and rates of the article's stages that follow from them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network.limits import MOST_LANES
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import LARGEST, Stage
from gscn_pyomo.network.units.labels import Units

EARTH_RADIUS_KM = 6371.0088
Rates = dict[str, tuple[str, float]]  # by rate: its setting, and that one's value


def great_circle_km(origin: np.ndarray, destinations: np.ndarray) -> np.ndarray:
    """Haversine distances between (latitude, longitude) pairs in degrees: from one to many, or row by row."""
    start, ends = np.radians(origin), np.radians(destinations)
    north, east = (np.sin((ends - start) / 2) ** 2).T
    chord = north + np.cos(start[..., 0]) * np.cos(ends[:, 0]) * east
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(chord, 1)))


def unit_vectors(coordinates: np.ndarray) -> np.ndarray:
    north, east = np.radians(coordinates).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


class Ground(NamedTuple):
    """Where sites lie: on the earth or, if they have x and y in place of coordinates, in a plane."""

    is_flat: bool
    km_in_a_unit: float  # of distance, as the user counts it

    @classmethod
    def of(cls, sites: pd.DataFrame, settings: Mapping[str, Any]) -> "Ground":
        is_flat = {"x", "y"} <= set(sites) and sites["x"].notna().any() and sites["latitude"].isna().all()
        return cls(bool(is_flat), Units.named_in(settings).km_in_a_distance)

    @property
    def axes(self) -> list[str]:
        return ["x", "y"] if self.is_flat else ["latitude", "longitude"]

    def km(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """From one to many, or row by row."""
        return self.km_in_a_unit * np.hypot(*(ends - origins).T) if self.is_flat else great_circle_km(origins, ends)

    def in_space(self, coordinates: np.ndarray) -> np.ndarray:
        """Three numbers for each, so that the nearest by a straight line is the nearest."""
        return np.column_stack([coordinates, np.zeros(len(coordinates))]) if self.is_flat else unit_vectors(coordinates)

    def from_space(self, points: np.ndarray) -> np.ndarray:
        x, y, z = points.T
        return points[:, :2] if self.is_flat else np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).T

    def are_within(self, km: float, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """By origin and end, erring towards yes. Products of unit vectors are quick."""
        if self.is_flat:
            return np.array([self.km(origin, ends) <= km * (1 + 1e-12) for origin in origins]).reshape(-1, len(ends))
        return unit_vectors(origins) @ unit_vectors(ends).T >= np.cos(min(km / EARTH_RADIUS_KM, np.pi)) - 1e-12


def detour(settings: Mapping[str, Any]) -> float:
    """The distance travelled, over the great circle."""
    return settings.get("detour_factor", 1.0)


def stage_rates(stage: Stage, settings: Mapping[str, Any]) -> Rates:
    """A stage's own setting holds over the one for all lanes."""
    names = {rate: (f"{stage.name}_{rate}", rate) for rate in ("cost_per_km", "pollution_per_km")}
    names["max_km"] = (f"{stage.name}_max_km", "")
    given = {rate: [(name, settings[name]) for name in each if name in settings] for rate, each in names.items()}
    return {rate: each[0] for rate, each in given.items() if each}


def lanes_by_distance(
    stage: Stage, tables: Mapping[str, pd.DataFrame], rates: Rates, detour: float, problems: Problems
) -> pd.DataFrame:
    """For a stage that has no lane table."""
    rate = {name: value for name, (_, value) in rates.items()}
    keys = [stage.origin, "material"] if stage.name == "supply" else [stage.origin]
    origins = tables[f"{stage.origin}s"].drop_duplicates(keys)  # a site may have a row for each period
    destinations = tables[f"{stage.destination}s"].drop_duplicates(stage.destination)
    cause = f"coordinates are missing. Give them, or add a {stage.table} table."
    for key, sites in ((stage.origin, origins), (stage.destination, destinations)):
        problems.add_all(f"{key}s", "latitude", sites.index[sites["latitude"].isna()], cause)
    places = destinations[["latitude", "longitude"]].to_numpy()
    reached, distances, count = [], [], 0
    for origin in origins[["latitude", "longitude"]].to_numpy():
        km = detour * great_circle_km(origin, places)
        reached.append(np.flatnonzero(km <= rate.get("max_km", np.inf)))
        distances.append(km[reached[-1]])
        count += len(reached[-1])
        if count > MOST_LANES:
            cause = f"it would make over {MOST_LANES:,} lanes. Set a lower {stage.name}_max_km."
            problems.add(f"setting {stage.name}_cost_per_km", cause)
            problems.raise_if_any()
    km = np.concatenate(distances)
    for name, (setting, value) in rates.items():
        if name != "max_km" and value * km.max(initial=0) > LARGEST:
            problems.add(f"setting {setting}", f"it gives a lane a rate of over {LARGEST:g}. Use larger units.")
    return pd.DataFrame(
        {
            **{key: np.repeat(origins[key].to_numpy(object), [len(row) for row in reached]) for key in keys},
            stage.destination: destinations[stage.destination].to_numpy(object)[np.concatenate(reached)],
            "unit_cost": km * rate["cost_per_km"],
            "pollution": km * rate.get("pollution_per_km", 0.0),
        }
    )


def lane_km(stage: Stage, lanes: pd.DataFrame, tables: Mapping[str, pd.DataFrame], detour: float) -> np.ndarray:
    """NaN where it is neither given nor follows from coordinates."""
    origins, ends = (
        tables[f"{key}s"]
        .drop_duplicates(key)
        .set_index(key)[["latitude", "longitude"]]
        .reindex(lanes[key])
        .to_numpy(float)
        for key in stage[1:]
    )
    measured = detour * great_circle_km(origins, ends)
    return np.where(lanes["distance"].isna(), measured, lanes["distance"]) if "distance" in lanes else measured


def with_distances(
    stage: Stage, tables: Mapping[str, pd.DataFrame], rates: Rates, detour: float, problems: Problems
) -> tuple[pd.DataFrame, set[str]]:
    """A typed table with its rates for a km applied, and the settings that it took. Those fill only its blanks."""
    lanes, used = tables[stage.table], set[str]()
    if not rates and not {"cost_per_km", "pollution_per_km"} & set(lanes):
        _check_has_costs(stage, lanes, problems)
        return lanes, used
    km, filled, is_needed = lane_km(stage, lanes, tables, detour), {}, np.full(len(lanes), "max_km" in rates)
    for column, per_km in (("unit_cost", "cost_per_km"), ("pollution", "pollution_per_km")):
        flat, rate = lanes[column].to_numpy(), lanes.reindex(columns=[per_km])[per_km].to_numpy(float, copy=True)
        if per_km in rates and (is_blank := np.isnan(flat) & np.isnan(rate)).any():
            setting, rate[is_blank] = rates[per_km]
            used.add(setting)
        is_needed |= np.nan_to_num(rate) != 0
        filled[column] = np.where(np.isnan(rate), flat, np.nan_to_num(flat) + np.nan_to_num(rate * km))
    cause = "the distance is missing. Give it, or give both sites coordinates."
    problems.add_all(stage.table, "distance", lanes.index[is_needed & np.isnan(km)], cause)
    lanes = lanes.assign(**filled).drop(columns=["cost_per_km", "pollution_per_km"], errors="ignore")
    _check_has_costs(stage, lanes, problems)
    setting, most = rates.get("max_km", ("", np.inf))
    return lanes[~(km > most)], used | {setting}


def _check_has_costs(stage: Stage, lanes: pd.DataFrame, problems: Problems) -> None:
    if not (is_blank := lanes["unit_cost"].isna()).all():
        cause = "the number is missing. Fill it in, or remove the row."
        problems.add_all(stage.table, "unit_cost", lanes.index[is_blank], cause)
    elif "distance" in lanes:
        problems.add(stage.table, f"it has distances, but no rate. Give the setting {stage.name}_cost_per_km.")
    else:
        problems.add(stage.table, "no column is called unit_cost. Add it, or rename it.")
