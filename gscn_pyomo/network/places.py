"""Gives coordinates to what has only an address, and finds coordinates that look swapped."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network import postcodes
from gscn_pyomo.network.gazetteer import Gazetteer, gazetteer
from gscn_pyomo.network.geography import great_circle_km
from gscn_pyomo.network.problems import MOST_OF_A_KIND, Problems

ADDRESS = ["postcode", "city", "state", "country"]
FAR = 6  # times the median distance from the middle of the network
LEAST_FAR_KM = 500
NO_COUNTRY = "Add a column called country or state, or the setting country."


class Spot(NamedTuple):
    """What an address comes to."""

    latitude: float = math.nan
    longitude: float = math.nan
    name: str = ""  # the postcode or the town, in one spelling
    fault: str = ""  # of the address
    doubt: str = ""
    lack: str = ""  # why it could not be looked up at all


def spots_of(table: pd.DataFrame, usual_country: str, implies_country: bool = True) -> pd.DataFrame:
    """A Spot for each row, by its postcode or else by its city."""
    typed = table.reindex(columns=ADDRESS, fill_value="")
    addresses, known = list(typed.itertuples(index=False, name=None)), gazetteer()
    are_prefixes, found, faults = postcodes.are_prefixes(typed["postcode"].unique()), {}, 0
    for address in dict.fromkeys(addresses):
        postcode, city, state, country = address
        if not postcode and not city:
            found[address] = Spot()
        elif known is None:
            found[address] = _without("places")
        else:
            if implies_country and not country:
                after_city = city.rpartition(",")[2] if "," in city else ""
                country = known.implied_country(state or after_city, usual_country)
            found[address] = _spot(known, postcode, city, state, country, are_prefixes, faults < MOST_OF_A_KIND)
            faults += bool(found[address].fault)
    return pd.DataFrame([found[each] for each in addresses], table.index, Spot._fields)


def _without(extra: str) -> Spot:
    return Spot(lack=f'places are not located without the extra for that: pip install ".[{extra}]"')


def _spot(known: Gazetteer, postcode: str, city: str, state: str, country: str, is_prefix: bool, hints: bool) -> Spot:
    if not country:
        return Spot(lack=f"a {'postcode' if postcode else 'city'} without a country is not located. {NO_COUNTRY}")
    try:
        code = known.code_of(country)
        if postcode and not (extra := postcodes.extra_for(code)):
            in_state = known.state_in(code, state) if code == postcodes.USA else ""
            try:
                area = postcodes.find_area(postcode, code, in_state, is_prefix)
                return Spot(area.latitude, area.longitude, area.postcode if code == postcodes.USA else postcode.upper())
            except LookupError:
                if not city:
                    raise
        if not city:
            return _without(extra or "")
        town = known.find(city, country, state, hints)
    except LookupError as error:
        return Spot(fault=str(error))
    doubt = f'"{city}" may be the village {town}. Write that name, or give latitude and longitude.'
    return Spot(town.latitude, town.longitude, town.label, doubt=doubt * town.may_be_a_slip_for(city))


def locate_sites(tables: Mapping[str, pd.DataFrame], settings: Mapping[str, Any], problems: Problems) -> None:
    """Fills in the blank coordinates of each table that has postcodes or cities."""
    for name, table in tables.items():
        if not (columns := [each for each in ADDRESS[:2] if each in table]) or "latitude" not in table:
            continue
        if not (is_wanted := (table[columns] != "").any(axis=1) & table["latitude"].isna()).any():
            continue
        spots = spots_of(table[is_wanted], settings.get("country", ""), implies_country=not problems.is_saved)
        for row, lack in spots["lack"][spots["lack"] != ""].drop_duplicates().items():
            problems.warn(name, lack, row, columns[0])
        for row, doubt in spots["doubt"][spots["doubt"] != ""].drop_duplicates().items():
            problems.doubt(name, doubt, row, "city")
        faults = spots["fault"][is_lost := spots["fault"] != ""]
        problems.add_cells(name, columns[0], faults.index, faults.tolist().__getitem__)
        # A place that is reported as a fault gets coordinates too, so that it is not reported again for having none.
        table.loc[is_wanted, ["latitude", "longitude"]] = np.where(is_lost.to_numpy()[:, None], 0.0, spots.iloc[:, :2])


def check_for_swaps(tables: Mapping[str, pd.DataFrame], settings: Mapping[str, Any], problems: Problems) -> None:
    """A site that lies far from the others, and among them once its latitude and longitude change places."""
    placed = {
        name: table.dropna(subset=["latitude", "longitude"]) for name, table in tables.items() if "latitude" in table
    }
    places = np.concatenate(
        [np.empty((0, 2)), *(table[["latitude", "longitude"]].to_numpy() for table in placed.values())]
    )
    if len(places) < 4 or settings.get("coordinates_checked"):
        return
    middle = np.median(places, axis=0)
    km = great_circle_km(middle, places)
    is_far = km > max(FAR * np.median(km), LEAST_FAR_KM)
    reach = 1.5 * km[~is_far].max()
    is_swapped = (
        is_far & (np.abs(places[:, 1]) <= 90) & (great_circle_km(middle, places[:, ::-1]) <= reach) & (km > 2 * reach)
    )
    rows = (
        [(name, row, site) for name, table in placed.items() for row, site in table.iloc[:, 0].items()]
        if is_swapped.any()
        else []
    )
    for at in np.flatnonzero(is_swapped):
        name, row, site = rows[at]
        cause = f'"{site}" lies {km[at]:,.0f} km from the other sites, and among them if its latitude and longitude are'
        problems.doubt(name, f"{cause} swapped. Swap them, or set coordinates_checked to yes.", row, "latitude")
