"""Who received each row of a history: a site that the tables list, or a customer at the row's own place."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.network.gazetteer import gazetteer
from gscn_pyomo.network.names import Declared
from gscn_pyomo.network.places import ADDRESS, spots_of
from gscn_pyomo.network.problems import Problems

COORDINATES = ["latitude", "longitude", "x", "y"]
SAME_PLACE = 2  # decimals of a coordinate: about a kilometre
MOST_ASKED = 200  # sites, for the country that they are in


def destinations(
    typed: pd.DataFrame, listed: pd.DataFrame, named: Collection[str], settings: Mapping[str, Any], problems: Problems
) -> pd.DataFrame:
    """`typed` has each distinct `to` and place. It gains the `site`, which is blank if `fault` says why it has none.

    `listed` are the sites of the tables, and `named` the names that those use: they need no place.
    """
    sites, spellings = Declared(listed["site"]), Declared(())
    meant = {name: sites.matches(name)[:1] for name in typed["to"].unique() if name}
    is_new = ~typed["to"].map(lambda name: bool(meant.get(name))).to_numpy(bool)
    names = {name: own[0] if own else _one_spelling(name, spellings) for name, own in meant.items()}
    found = typed.assign(site=typed["to"].map(names).fillna("").astype(object), is_new=is_new, fault="")
    new = _placed(found[is_new], listed, settings, problems)

    # One name may stand for several places, and a row that gives none is at its name's only place.
    has_place = new["place"] != ""
    places = new["place"].where(has_place).groupby(new["site"]).transform("nunique")
    is_split = (places > 1) & (new["site"] != "")
    site = new["site"].mask(is_split, new["site"] + " (" + new["place"] + ")").mask(new["site"] == "", new["place"])
    is_taken = site.map(lambda name: bool(sites.matches(name))).astype(bool)
    site = site.mask(is_taken, site + " (customer)")
    known = Declared(named)
    needs_none = new["site"].map(lambda name: bool(known.matches(name))).astype(bool) | (not has_place.any())
    is_lost = ~has_place & ((new["site"] == "") | ((places != 1) & ~needs_none))
    new = new.assign(site=site.mask(is_lost, ""), fault=new["fault"].where(is_lost, ""))
    return pd.concat([found[~is_new], new]).reindex(typed.index)


def _one_spelling(name: str, spellings: Declared) -> str:
    return name if spellings.add_if_new(name) else spellings.matches(name)[0]


def _placed(rows: pd.DataFrame, listed: pd.DataFrame, settings: Mapping[str, Any], problems: Problems) -> pd.DataFrame:
    """With coordinates, and the name of each `place`, which is blank where it has none."""
    given = rows.reindex(columns=COORDINATES).astype(float)
    is_flat = given["latitude"].isna() & given["x"].notna()
    pair = np.where(is_flat.to_numpy()[:, None], given[["x", "y"]], given[["latitude", "longitude"]])
    is_asked = np.isnan(pair[:, 0])
    spots = spots_of(rows[is_asked], settings.get("country", ""))
    if (spots["lack"] != "").any() and not settings.get("country") and (country := _country_of(listed)):
        problems.warn("history", f"places with no country are taken to be in {country}, as all the sites are.")
        spots = spots_of(rows[is_asked], country)
    for row, lack in spots["lack"][spots["lack"] != ""].drop_duplicates().items():
        problems.add("history", lack, row)
    pair[is_asked] = spots[["latitude", "longitude"]]
    rounded = [f"{one:.{SAME_PLACE}f}, {other:.{SAME_PLACE}f}" for one, other in pair]
    exact = [f"{one:.12g}, {other:.12g}" for one, other in pair]
    place = pd.Series(np.where(is_flat | (rows["site"] == ""), exact, rounded), rows.index, object)
    place[is_asked] = spots["name"].to_numpy(object)

    # Namesakes, such as one postcode in two countries, are told apart by where they lie.
    spread = pd.Series(rounded, rows.index).groupby(place.to_numpy()).transform("nunique")
    place = place.mask((spread > 1) & (place != ""), place + " at " + pd.Series(rounded, rows.index, object))
    on_earth = np.where(is_flat.to_numpy()[:, None], np.nan, pair)
    fault = spots["fault"].reindex(rows.index, fill_value="")
    return rows.assign(latitude=on_earth[:, 0], longitude=on_earth[:, 1], place=place, fault=fault)


def _country_of(listed: pd.DataFrame) -> str:
    """Blank unless all the sites that have a place are in one."""
    if (known := gazetteer()) is None:
        return ""
    sites = listed[:MOST_ASKED]
    spots = spots_of(sites.reindex(columns=ADDRESS, fill_value=""), "")
    coordinates = sites[COORDINATES[:2]].fillna(spots[COORDINATES[:2]]).dropna().to_numpy(float)
    countries = {town.country for town in known.nearest(coordinates)} if len(coordinates) else set()
    return countries.pop() if len(countries) == 1 else ""
