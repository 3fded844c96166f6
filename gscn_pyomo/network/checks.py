"""Turns raw tables into clean ones, and finds what is wrong within and between them."""

import functools
import math
import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from gscn_pyomo.errors import did_you_mean
from gscn_pyomo.network.accounting import column_subject, unused_column
from gscn_pyomo.network.names import SPREADSHEET_ERROR, Declared, as_name, folded, is_slip, near_misses
from gscn_pyomo.network.problems import MOST_OF_A_KIND, Problems
from gscn_pyomo.network.schema import DIRECT, FLAGS, NO_LANE, STAGES, UNLIMITED, YES_OR_NO, Column, Table

Columns = dict[str, np.ndarray]
EXISTED = "existed"  # of a general site that is held open or closed: 1 if it is there today, 0 if not, NaN if unknown
NOT_KNOWN = "this is not a known column, so it is ignored."
_IS_THERE = {"open": 1.0, "closed": 0.0, "exclude": 0.0}  # words such as "include" leave it unknown


def clean_table(table: Table, raw: pd.DataFrame, problems: Problems) -> pd.DataFrame | None:
    """Every column of the schema, typed and with blanks filled; None if a required one is missing."""
    absent = [column.name for column in table.columns if column.name not in raw]
    known = {EXISTED, *(column.name for column in table.columns)}
    extras = dict.fromkeys(name for name in raw.columns if name not in known)
    labels = [name for name in extras if _is_label(table, str(name), raw.loc[:, [name]].iloc[:, 0], absent, problems)]
    missing = [column.name for column in table.columns if column.required and column.name in absent]
    if missing or not raw.columns.is_unique:
        cause = f"no column is called {' or '.join(missing)}. Add it." if missing else "two columns share a name."
        problems.add(table.name, cause)
        problems.unreadable.add(table.name)
        return None
    if table.name.endswith("lanes") and (
        mark := next((each for each in ("unit_cost", "distance") if each in raw), None)
    ):
        is_removed = _is_no_lane(raw[mark])
        if table.name != "lanes":
            raw = raw[~is_removed]
        elif is_removed.any():  # such a row may overrule a broader one, so it stays
            raw = raw.assign(**{mark: raw[mark].mask(is_removed, None)})
            raw["unit_cost"] = np.where(is_removed, math.inf, raw.get("unit_cost", math.nan))
    clean: Columns = {}  # not yet a DataFrame, which is slow to grow
    inherits = (raw["period"].map(as_name) != "").to_numpy() if table.is_amended and "period" in raw else None
    for column in table.columns:
        if column.kind == "flag" or (column.name in absent and column.is_rare):
            continue
        if column.name in absent:
            values = np.full(len(raw), column.blank, object if column.kind in ("name", "text", "bound") else float)
        else:
            values = _CLEANERS[column.kind](table, column, raw[column.name], problems)
        if inherits is not None and column.kind == "number":
            values[inherits & (column.name in absent or raw[column.name].map(as_name).eq("").to_numpy())] = math.nan
        clean[column.name] = values
    clean |= {str(name): np.array(list(map(as_name, raw[name])), object) for name in labels}
    if table.has_sites:
        _mark_existing(table, raw, clean, problems)
        for flag in filter(raw.__contains__, FLAGS):
            _force_status(table, flag, raw[flag], clean, problems)
    for one, other in (("latitude", "longitude"), ("x", "y")):
        if one in clean and other in clean:
            half = raw.index[np.isnan(clean[one]) != np.isnan(clean[other])]
            problems.add_all(table.name, one, half, f"give {one} and {other}, or neither.")
    typed = {name: pd.Series(values, dtype=values.dtype, copy=False) for name, values in clean.items()}
    return pd.DataFrame(typed).set_axis(raw.index)


def _is_label(table: Table, header: str, cells: pd.Series, absent: list[str], problems: Problems) -> bool:
    """Accounts for a column that is none of ours."""
    holds_numbers = bool(pd.to_numeric(cells, errors="coerce").fillna(0).any())
    likely = [each.name for each in table.columns if each.name in absent and (holds_numbers or not each.is_rare)]
    if meant := next((name for name in likely if is_slip(header.replace("_", ""), name.replace("_", ""))), None):
        problems.add(table.name, f'unknown column "{header}". Did you mean "{meant}"?')
    elif not cells.map(as_name).any():
        return False
    elif subject := column_subject(table.name, header, holds_numbers):
        found = {column.name for column in table.columns} - set(absent)
        problems.add(table.name, unused_column(table, header, subject, found), None, header)
    elif table.has_labels:
        return True
    else:
        problems.warn(table.name, NOT_KNOWN, None, header)
    return False


def labels_of(table: Table, frame: pd.DataFrame) -> list[str]:
    """Its columns that are none of ours."""
    known = {EXISTED, *(column.name for column in table.columns)}
    return [name for name in frame if name not in known]


def empty_table(table: Table) -> pd.DataFrame:
    return _empty_table(table).copy()


@functools.cache
def _empty_table(table: Table) -> pd.DataFrame:
    columns = [each.name for each in table.columns if each.required or not each.is_rare]
    return clean_table(table, pd.DataFrame(columns=columns), Problems())


def _is_no_lane(costs: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(costs):
        return costs.to_numpy(float, na_value=np.nan) == math.inf
    codes, distinct = pd.factorize(costs.to_numpy(object), use_na_sentinel=False)
    return np.array([as_name(cost).casefold() in NO_LANE for cost in distinct], bool)[codes]


def _answers(table: Table, flag: str, raw: pd.Series, problems: Problems) -> list[bool | None]:
    words = [as_name(cell) for cell in raw]
    answers = [YES_OR_NO.get(word.casefold()) for word in words]
    unclear = [i for i, word in enumerate(words) if word and answers[i] is None]
    cause = '"{}" is neither yes nor no.'
    problems.add_cells(table.name, flag, raw.index[unclear], lambda i: cause.format(words[unclear[i]]))
    return answers


def _mark_existing(table: Table, raw: pd.DataFrame, clean: Columns, problems: Problems) -> None:
    """The article's tables keep it in a column of its own, as formulations take any status there as a fixing."""
    status = clean["status"]
    answers = _answers(table, "existing", raw["existing"], problems) if "existing" in raw else [None] * len(raw)
    flagged = np.array([math.nan if answer is None else answer for answer in answers], float)
    is_existing = (status == "existing") | (flagged == 1)
    if table.name == "sites":
        clean["status"] = np.where(is_existing & np.isin(status, ["", "candidate"]), "existing", status)
        # It outlasts a change of status, so that a candidate which is forced open still pays for opening.
        before = np.where(np.isnan(flagged), raw.get(EXISTED, math.nan), flagged)
        if "status" in raw:
            before = np.where(np.isnan(before), raw["status"].map(as_name).str.casefold().map(_IS_THERE), before)
        clean[EXISTED] = np.where(np.isin(status, ["open", "closed"]), before, is_existing)
    elif is_existing.any():
        clean["status"], clean["existing"] = np.where(status == "existing", "", status), is_existing


def is_there_today(sites: pd.DataFrame) -> pd.Series:
    """Of general sites. One that is held open is, unless it is known to be new."""
    return (sites[EXISTED] == 1) | (sites[EXISTED].isna() & (sites["status"] == "open"))


def _force_status(table: Table, flag: str, raw: pd.Series, clean: Columns, problems: Problems) -> None:
    """A yes/no column is another way to write the status."""
    answers = _answers(table, flag, raw, problems)
    if_yes, if_no = FLAGS[flag]
    forced = np.array(["" if answer is None else if_yes if answer else if_no for answer in answers], object)
    status = clean["status"]
    clash = (forced != "") & (status == ("closed" if if_yes == "open" else "open"))
    problems.add_all(table.name, flag, raw.index[clash], "the site is told both to open and to close.")
    clean["status"] = np.where(forced != "", forced, status)


def _names(table: Table, column: Column, raw: pd.Series, problems: Problems) -> np.ndarray:
    codes, distinct = pd.factorize(raw.to_numpy(object))
    names = np.array([*map(as_name, distinct), ""], object)[codes]  # a blank has the code -1
    if failed := [name for name in distinct if isinstance(name, str) and SPREADSHEET_ERROR.fullmatch(name.strip())]:
        rows = raw[raw.isin(failed)] if column.kind == "name" else raw[:0]
        for row, text in rows[:MOST_OF_A_KIND].items():
            problems.doubt(
                table.name, f"{text} is a spreadsheet's error, not a name. Mend its formula.", row, column.name
            )
    if column.name == "status" and table.has_sites:
        typed, names = names, np.array(list(map(table.statuses.get, map(str.casefold, names))), object)
        bad = pd.isna(names)
        cause = '"{}" is not a status. Write existing, open or closed, or leave it blank.'
        problems.add_cells(table.name, "status", raw.index[bad], lambda i: cause.format(typed[bad][i]))
    elif column.choices:
        typed, names = names, np.array([name and chosen(column, name) for name in names], object)
        bad, meanings = pd.isna(names), list(dict.fromkeys(meaning for _, meaning in column.choices))
        cause = f"is no {column.name}. Write {', '.join(meanings[:-1])} or {meanings[-1]}."
        problems.add_cells(table.name, column.name, raw.index[bad], lambda i: f'"{typed[bad][i]}" {cause}')
        names[bad] = meanings[0]
    elif column.required and column.kind == "name":
        problems.add_all(table.name, column.name, raw.index[names == ""], "the name is missing. Fill it in.")
    return names


def chosen(column: Column, typed: str) -> str | None:
    return next((meaning for spelling, meaning in column.choices if folded(spelling) == folded(typed)), None)


def _yes_or_no(table: Table, column: Column, raw: pd.Series, problems: Problems) -> np.ndarray:
    return np.array([math.nan if each is None else each for each in _answers(table, column.name, raw, problems)], float)


def _bounds(table: Table, column: Column, raw: pd.Series, problems: Problems) -> np.ndarray:
    """Numbers, but a share stays a text such as 75%."""
    is_share = np.array([as_name(cell).endswith("%") for cell in raw], bool)
    bare = raw.astype(object).mask(is_share, raw.map(lambda cell: as_name(cell).removesuffix("%").strip()))
    numbers = _numbers(table, column, bare, problems).tolist()
    return np.array([f"{n:.15g}%" if share else n for n, share in zip(numbers, is_share, strict=True)], object)


def _numbers(table: Table, column: Column, raw: pd.Series, problems: Problems) -> np.ndarray:
    numbers = pd.to_numeric(raw, errors="coerce").to_numpy(float, na_value=np.nan, copy=True)
    blank = raw.isna().to_numpy()
    if not pd.api.types.is_numeric_dtype(raw):
        blank = blank | (raw.to_numpy(object, na_value="") == "")
        if column.is_limit:
            numbers[raw.isin(UNLIMITED).to_numpy()] = math.inf

    def report(bad: np.ndarray, cause: str) -> None:
        if bad.any():
            values = raw[bad]
            problems.add_cells(table.name, column.name, values.index, lambda i: cause.format(values.iloc[i]))

    report(np.isnan(numbers) & ~blank, '"{}" is not a number. Type a plain number.')
    if column.required:
        report(blank, "the number is missing. Fill it in, or remove the row.")
    if column.lowest == 0:
        report(numbers < 0, "{} is negative. Give 0 or more.")
    elif column.lowest > 0:
        report(numbers <= 0, "{} is too low. Give a number above 0, or leave it blank.")
    outside = (numbers < column.lowest) | (numbers > column.highest)
    outside &= (numbers != math.inf) | (table.name != "lanes") | (column.name != "unit_cost")
    report(outside, f"{{}} is out of range. Give a number from {column.lowest:g} to {column.highest:g}.")
    numbers[blank] = column.blank
    if column.is_limit:
        numbers[numbers >= 1e15] = math.inf  # a way of typing "no limit" that solvers cannot hold
    return numbers


_CLEANERS = {"number": _numbers, "name": _names, "text": _names, "yes or no": _yes_or_no, "bound": _bounds}


def check_minimums(name: str, sites: pd.DataFrame, problems: Problems) -> None:
    for row in sites.index[sites["min_throughput"] > sites["capacity"]][:MOST_OF_A_KIND]:
        problems.warn(name, "it is above the capacity, so this site cannot open.", row, "min_throughput")


def check_duplicates(name: str, frame: pd.DataFrame, keys: list[str], problems: Problems) -> None:
    repeated = frame.duplicated(keys).to_numpy() & (frame[keys[0]] != "").to_numpy()
    if not repeated.any():
        return
    first_row = frame[keys].assign(row=frame.index).groupby(keys)["row"].transform("first")[repeated]
    names = frame.loc[repeated, keys]

    def cause(i: int) -> str:
        listed = " / ".join(f'"{part}"' for part in names.iloc[i] if part)
        first = first_row.iloc[i]
        row = first[0] if isinstance(first, tuple) else first  # in a matrix, a place is a row and a column
        return f"{listed} is a duplicate of row {row}. Remove one, or rename it."

    problems.add_cells(name, keys[0], names.index, cause)


def check_near_misses(name: str, column: pd.Series, is_meant: Collection[str], remedy: str, problems: Problems) -> None:
    """Two names that are both in `is_meant` are two things, however alike."""
    for typed, earlier in near_misses(filter(None, column.unique())):
        if typed not in is_meant or earlier not in is_meant:
            cause = f'the {column.name} "{typed}" is nearly "{earlier}". Spell them alike, or {remedy}.'
            problems.doubt(name, cause, column.index[(column == typed).argmax()], str(column.name))


def match_names(tables: dict[str, pd.DataFrame], problems: Problems) -> None:
    """Check that each name used in one table is declared in its own, and give it that spelling."""
    uses = [(stage.table, key) for stage in (*STAGES, DIRECT) for key in (stage.origin, stage.destination)]
    for name, key in [("suppliers", "material"), ("supply_lanes", "material"), *uses]:
        if name in tables and f"{key}s" in tables:
            match_column(name, tables[name], key, Declared(tables[f"{key}s"][key]), key, problems)


def match_column(name: str, frame: pd.DataFrame, key: str, declared: Declared, noun: str, problems: Problems) -> None:
    strangers = {used: declared.matches(used) for used in set(frame[key].unique()) - declared.names - {""}}
    if not strangers:
        return
    renamed = {used: matches[0] for used, matches in strangers.items() if len(matches) == 1}
    if renamed:
        frame[key] = frame[key].map(lambda used: renamed.get(used, used)).astype(object)
    unknown = frame.loc[frame[key].isin(strangers.keys() - renamed.keys()), key]

    def cause(i: int) -> str:
        used = unknown.iloc[i]
        if strangers[used]:
            return f'"{used}" could be {noun} {" or ".join(strangers[used])}. Type it exactly, and store it as text.'
        table = re.split("[ ,']", noun)[0] + "s"
        return f'no {noun} is called "{used}".' + did_you_mean(used, declared.names, f"Add it to {table}.")

    problems.add_cells(name, key, unknown.index, cause)


def lanes_by_material(lanes: pd.DataFrame, suppliers: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """One row for each material that a supply lane carries."""
    offers = suppliers[["supplier", "material"]].drop_duplicates()
    named = (lanes["material"] != "").to_numpy()
    sold = pd.MultiIndex.from_frame(lanes[["supplier", "material"]]).isin(pd.MultiIndex.from_frame(offers))
    unsold = lanes[named & ~sold & lanes["supplier"].isin(offers["supplier"]).to_numpy()]
    cause = '"{supplier}" does not sell "{material}". Add that offer to suppliers, or remove the lane.'
    problems.add_cells("supply_lanes", "material", unsold.index, lambda i: cause.format(**unsold.iloc[i]))
    numbered = lanes.assign(row=lanes.index, position=np.arange(len(lanes)))
    general = numbered[~named].drop(columns="material").merge(offers, on="supplier")
    expanded = pd.concat([numbered[named], general]).sort_values("position", kind="stable")
    return expanded.set_index("row")[lanes.columns]


def check_purchases(suppliers: pd.DataFrame, lanes: pd.DataFrame, problems: Problems) -> None:
    """More may be bought than the recipe needs, so a purchase that earns money needs a limit."""
    offer = ["supplier", "material"]
    freight = suppliers.join(lanes.groupby(offer)["unit_cost"].min(), on=offer)["unit_cost"]
    earns = (suppliers["price"] + suppliers["handling_cost"] + freight < 0) & (suppliers["capacity"] == math.inf)
    cause = "with its freight, each unit bought earns money, and there is no end to it. Give the offer a capacity."
    problems.add_all("suppliers", "price", suppliers.index[earns & (suppliers["status"] != "closed")], cause)


def check_whole_demand(name: str, demand: pd.Series, problems: Problems) -> None:
    broken = demand[demand % 1 > 0]
    cause = "{} is not a whole number. Round it, or set integer_flows to false."
    problems.add_cells(name, str(demand.name), broken.index, lambda i: cause.format(broken.iloc[i]))
