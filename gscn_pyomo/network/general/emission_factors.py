"""Published emission factors, for lanes that have a known mode and no pollution of their own."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.settings import WITH_FUEL_SUPPLY
from gscn_pyomo.network.units.labels import MASSES, kilograms

SOURCE = "the UK government's 2025 conversion factors (DESNZ)"
USUAL_UNIT = "kg CO2e"


class Vehicle(NamedTuple):
    """In g CO2e for a tonne-km."""

    name: str
    direct: float
    with_fuel_supply: float
    modes: tuple[str, ...]


_PART_LOADS = ("ltl", "less than truckload", "part load", "groupage")
_FULL_LOADS = ("ftl", "tl", "truckload", "full truckload", "full load")
VEHICLES = (
    Vehicle("van", 631.30, 782.25, ("vans", "lcv", "parcel", "parcels", "courier")),
    Vehicle(
        "lorry, all HGVs",
        101.63,
        125.22,
        ("road", "road freight", "lorry", "lorries", "truck", "trucks", "hgv", *_PART_LOADS),
    ),
    Vehicle(
        "articulated lorry", 78.00, 96.23, ("articulated", "articulated truck", "artic", "semi trailer", *_FULL_LOADS)
    ),
    Vehicle("rail", 27.79, 34.70, ("rail freight", "railway", "train", "freight train", "intermodal")),
    Vehicle("container ship", 16.12, 19.77, ("sea", "sea freight", "ship", "ocean", "ocean freight", "fcl", "lcl")),
    Vehicle("long-haul air", 899.39, 1034.55, ("air", "air freight", "plane")),
    Vehicle("short-haul air", 1278.35, 1483.50, ()),
)  # those of air are with radiative forcing
LONGEST_SHORT_HAUL = 3700  # km

# An articulated lorry, in g CO2e for a km. Full, that is 60.21 g for a tonne-km, which gives what each tonne adds.
EMPTY, FULL = 646.59, 1064.14
FOR_EACH_TONNE = (FULL - EMPTY) / (FULL / 60.21)
LEAST_LOAD = 10  # tonnes; a vehicle that takes less is no such lorry


class Factor(NamedTuple):
    mode: str  # as the lanes name it
    vehicle: str
    published: float  # g CO2e for a tonne-km
    pollution_per_km: float  # in the network's units


def _plain(mode: str) -> str:
    return re.sub(r"[\W_]+", "", mode.casefold())


_VEHICLE_OF = {_plain(mode): vehicle for vehicle in VEHICLES for mode in (vehicle.name, *vehicle.modes)}


class Published(NamedTuple):
    """For a km, by lane; NaN where a lane takes none."""

    for_a_weight: np.ndarray
    for_a_load: np.ndarray
    factors: list[Factor]


def with_factors(lanes: pd.DataFrame, settings: dict[str, Any], problems: Problems) -> Published:
    """Where `settings` name no unit of pollution, they gain one."""
    found = Published(np.full(len(lanes), np.nan), np.full(len(lanes), np.nan), [])
    if not settings.get("emission_factors"):
        return found
    if "pollution_unit" not in settings:
        settings["pollution_unit"] = USUAL_UNIT
        problems.note("setting emission_factors", f"no pollution_unit is set, so all pollution is in {USUAL_UNIT}.")
    tonnes, per_gram = _conversion(settings, problems)
    is_blank, has_fuel_supply = lanes["pollution"].isna().to_numpy(), settings["emission_factors"] == WITH_FUEL_SUPPLY
    is_by_the_load = np.asarray(lanes.get("load_size", np.zeros(len(lanes)))) * tonnes >= LEAST_LOAD

    def take(mode: str, vehicle: str, is_its: np.ndarray, grams: float) -> None:
        found.for_a_weight[is_its] = grams * tonnes * per_gram
        if is_its.any():
            found.factors.append(Factor(mode, vehicle, grams, grams * tonnes * per_gram))

    for mode in lanes["mode"][is_blank].unique():
        takes_it = is_blank & (lanes["mode"] == mode).to_numpy()
        if not (named := _VEHICLE_OF.get(_plain(mode))):
            which = f'"{mode}"' if mode else "a blank mode"
            cause = f"no factor is known for {which}. Give its pollution, or use road, rail, sea, air, van or artic."
            problems.doubt("lanes", cause, lanes.index[takes_it.argmax()], "mode")
            found.for_a_weight[takes_it] = 0.0
            continue
        if named in (_VEHICLE_OF["road"], lorry := _VEHICLE_OF["artic"]):
            scale = lorry.with_fuel_supply / lorry.direct if has_fuel_supply else 1.0
            vehicle = f"{lorry.name}, beside {scale * EMPTY:.2f} g for each km of a load"
            take(mode, vehicle, takes_it & is_by_the_load, scale * FOR_EACH_TONNE)
            found.for_a_load[takes_it & is_by_the_load] = scale * EMPTY * per_gram
            takes_it = takes_it & ~is_by_the_load
        is_short = (lanes["km"] <= LONGEST_SHORT_HAUL).to_numpy() & (
            _plain(mode) in map(_plain, _VEHICLE_OF["air"].modes)
        )
        for each, is_its in ((named, takes_it & ~is_short), (_VEHICLE_OF["shorthaulair"], takes_it & is_short)):
            take(mode, each.name, is_its, each.with_fuel_supply if has_fuel_supply else each.direct)
    return found


def _conversion(settings: Mapping[str, Any], problems: Problems) -> tuple[float, float]:
    """The tonnes in a unit of weight, and the units of pollution in a gram."""
    sizes = {name: kilograms(settings.get(name, "")) or 0.0 for name in ("weight_unit", "pollution_unit")}
    for name in (name for name, size in sizes.items() if not size):
        typed = f'"{settings[name]}" is not one that they can be converted to' if name in settings else "none is set"
        problems.add(f"setting {name}", f"emission factors need it, and {typed}. Set it to {MASSES}.")
    problems.raise_if_any()
    return sizes["weight_unit"] / 1000, 0.001 / sizes["pollution_unit"]
