"""Which file holds which table, and the layouts that spread one of our tables over two, or name a site in two ways."""

from collections.abc import Collection, Iterable, Mapping

import pandas as pd

from gscn_pyomo.errors import closest
from gscn_pyomo.network import checks
from gscn_pyomo.network.accounting import settling_line
from gscn_pyomo.network.catalogue import ALL_TABLES, ARTICLE_TABLES, BESIDE, is_general_style
from gscn_pyomo.network.general.schema import GENERAL_TABLES
from gscn_pyomo.network.names import Declared, as_name, is_slip
from gscn_pyomo.network.problems import Label, Problems
from gscn_pyomo.network.reading.headers import plain
from gscn_pyomo.network.reading.rows import ALIAS
from gscn_pyomo.network.schema import DIRECT, MATERIAL_TABLES, PLACE, STAGES, Table

Tables = dict[str, pd.DataFrame]
MISSPELT_TABLE = 0.88
OF_SITES = ("suppliers", "manufacturers", "warehouses", "customers", "sites")
READABLE = ALL_TABLES
# Customers may be listed apart from their demand, and apart from the other sites.
_IN_ARTICLE = ARTICLE_TABLES | BESIDE | {"demand": GENERAL_TABLES["demand"]}
_IN_GENERAL = GENERAL_TABLES | BESIDE | {"customers": ARTICLE_TABLES["customers"]}


def _spellings(tables: Mapping[str, Table]) -> dict[str, str]:
    """Of two tables with one synonym, the first has it."""
    synonyms = {plain(word): table.name for table in reversed([*tables.values()]) for word in table.synonyms}
    return synonyms | {plain(name): name for name in tables}


def table_called(stem: str) -> str | None:
    return _spellings(READABLE).get(plain(stem))


def _style_of(stems: Iterable[str]) -> dict[str, Table]:
    """A synonym of `sites` counts only where none of the article's tiers has a table."""
    typed = set(map(plain, stems))
    in_article, in_general = (
        {known[word] for word in typed & known.keys()} for known in map(_spellings, (_IN_ARTICLE, _IN_GENERAL))
    )
    if in_article & {"manufacturers", "warehouses"} or ("suppliers" in in_article and "sites" not in in_general):
        return _IN_GENERAL if "sites" in typed and is_general_style(in_article | {"sites"}) else _IN_ARTICLE
    return _IN_GENERAL if is_general_style(in_general) else _IN_ARTICLE


def assign_tables(stems: Mapping[str, str], problems: Problems) -> tuple[dict[str, str], dict[str, str]]:
    """The file or sheet that holds each table, and why each other one is not read."""
    found: dict[str, list[tuple[bool, str]]] = {}
    tables = _style_of(stems.values())
    spellings, others = _spellings(tables), {}
    for source, stem in stems.items():
        if table := spellings.get(plain(stem)):
            found.setdefault(table, []).append((plain(stem) != plain(table), source))
        else:
            others[source] = "no table has this name"
    for source in list(others):
        absent, typed = set(tables) - set(found), plain(stems[source])
        slip = next((name for name in absent if is_slip(typed, plain(name))), None)
        if meant := slip or closest(typed, absent, MISSPELT_TABLE):
            line = settling_line(stems[source], "", [meant])
            problems.add(source, f'{others.pop(source)}. Did you mean "{meant}"? {line}')
            problems.unreadable.add(meant)
    for table, holders in found.items():
        holders.sort()
        for is_synonym, source in holders[1:]:
            if is_synonym == holders[0][0]:
                problems.add(source, f"it holds {table}, and so does {holders[0][1]}. Remove or rename one.")
            else:
                others[source] = f"{holders[0][1]} holds the {table} table"
    return _renamed({table: holders[0][1] for table, holders in found.items()}), others


def _renamed(assigned: dict[str, str]) -> dict[str, str]:
    """With a tier left out, a table stands for its neighbour: suppliers that serve customers make the product."""

    def rename(old: str, new: str) -> None:
        if old in assigned and new not in assigned:
            assigned[new] = assigned.pop(old)

    if not assigned.keys() & {"manufacturers", "materials", "sites"}:
        rename("suppliers", "manufacturers")
        rename("supply_lanes", "transport_lanes" if "warehouses" in assigned else "direct_lanes")
    if "manufacturers" in assigned and not assigned.keys() & {"warehouses", "direct_lanes"}:
        rename("delivery_lanes" if "delivery_lanes" in assigned else "transport_lanes", "direct_lanes")
    elif "warehouses" in assigned and "manufacturers" not in assigned and "lanes" not in assigned:
        rename("transport_lanes", "delivery_lanes")
    return assigned


def schema_for(names: Collection[str]) -> dict[str, Table]:
    """Customers need no demand where another table gives it, and demand has places where nothing lists the sites."""
    customers = READABLE["customers"]
    columns = tuple(each._replace(required=False) if each.name == "demand" else each for each in customers.columns)
    schema = READABLE | ({"customers": customers._replace(columns=columns)} if {"demand", "history"} & {*names} else {})
    return schema if {"sites", "customers"} & {*names} else schema | {"demand": READABLE["demand"].having(*PLACE)}


def _references(tables: Tables, key: str) -> list[tuple[pd.DataFrame, str]]:
    """The columns of other tables that may hold the names which `key` declares."""
    columns = {key, "site", "from", "to"} if f"{key}s" in OF_SITES else {key, "recipe", "returns_as"}
    others = [table for name, table in tables.items() if name not in (f"{key}s", "curves", "duties")]
    return [(table, column) for table in others for column in table if column in columns]


def resolve_aliases(tables: Tables) -> None:
    """Where a table has both an ID and a name, the one that the others use more is kept, and they may use either."""
    for name, table in tables.items():
        key = READABLE[name].keys[0]
        if name != f"{key}s" or ALIAS.format(key) not in table:
            continue
        own, other = table[key].map(as_name), table.pop(ALIAS.format(key)).map(as_name)
        used = {as_name(cell) for frame, column in _references(tables, key) for cell in frame[column].unique()}
        if _merit(other, used) > _merit(own, used):
            own, other = other, own
        table[key], kept = own.astype(object), Declared(own)
        is_clear = ~other.duplicated(keep=False) & (other != "")
        aliases, meant = Declared(other[is_clear]), dict(zip(other[is_clear], own[is_clear], strict=True))
        renamed = {
            each: meant[fits[0]] for each in used if not kept.matches(each) and len(fits := aliases.matches(each)) == 1
        }
        for frame, column in _references(tables, key) if renamed else ():
            frame[column] = frame[column].map(lambda cell: renamed.get(as_name(cell), cell)).astype(object)  # noqa: B023
    known = Declared(
        as_name(cell)
        for name, table in tables.items()
        if name == f"{(key := READABLE[name].keys[0])}s"
        for cell in table[key]
    )
    for table in tables.values():
        for key in [column for column in table if ALIAS.format(column) in table]:
            both = table[key], table.pop(ALIAS.format(key))
            table[key] = max(
                both, key=lambda cells: sum(len(known.matches(as_name(each))) == 1 for each in cells.unique())
            )


def _merit(names: pd.Series, used: set[str]) -> tuple[bool, int]:
    declared = Declared(names)
    return names.is_unique and bool((names != "").all()), sum(bool(declared.matches(each)) for each in used)


def join_tables(tables: Tables, problems: Problems) -> None:
    """Into the tables of the schema."""
    if {"history", "customers"} <= tables.keys() and is_general_style(tables):
        tables.setdefault("sites", pd.DataFrame(columns=["site"], dtype=object))
    if "sites" in tables and "customers" in tables:
        _add_customers_to_sites(tables, problems)
    elif "demand" in tables and not is_general_style({*tables, *problems.unreadable}):
        _add_demand_to_customers(tables, problems)
    if "lanes" in tables and "sites" not in tables and not any(name in tables for name in MATERIAL_TABLES[::2]):
        _take_lanes_for_one_stage(tables, problems)


def _refuse_two_demands(problems: Problems) -> None:
    header = problems.headers["customers", "demand"]
    cause = f"{problems.place('demand')} holds the demand too. {settling_line('customers', header)}"
    problems.add("customers", cause, None, "demand")


def _add_demand_to_customers(tables: Tables, problems: Problems) -> None:
    """A customer with no row of demand orders nothing."""
    demand = tables.pop("demand").rename(columns={"site": "customer", "quantity": "demand"})
    for column in ("returns_as", "return_share"):
        if column in demand:
            problems.add("demand", "returns need the general tables, which list all sites in one.", None, column)
    if (customers := tables.get("customers")) is not None:
        if "demand" in customers:
            _refuse_two_demands(problems)
            return
        for table in (customers, demand):
            table["customer"] = table["customer"].map(as_name).astype(object)
        checks.check_duplicates("customers", customers, ["customer"], problems)
        checks.match_column("demand", demand, "customer", Declared(customers["customer"]), "customer", problems)
        places = (
            customers.drop_duplicates("customer").set_index("customer").drop(columns=demand.columns, errors="ignore")
        )
        idle = customers[~customers["customer"].isin(demand["customer"])].assign(demand=0.0)
        demand = pd.concat([demand.join(places, on="customer"), _relabelled(idle, "customers", problems)])
    problems.sources["customers"], tables["customers"] = problems.sources["demand"], demand
    problems.headers["customers", "demand"] = problems.headers.get(("demand", "quantity"), "demand")


def _add_customers_to_sites(tables: Tables, problems: Problems) -> None:
    customers = tables.pop("customers").rename(columns={"customer": "site", "demand": "quantity"})
    of_demand = [each.name for each in GENERAL_TABLES["demand"].columns if each.name in customers]
    if "quantity" in customers and "demand" in tables:
        _refuse_two_demands(problems)
    elif "quantity" in customers:
        tables["demand"], problems.sources["demand"] = customers[of_demand], problems.sources["customers"]
    elif "unmet_cost" in customers:
        problems.add("customers", "give it in the table of demand.", None, "unmet_cost")
    listed = Declared(tables["sites"]["site"].map(as_name))
    is_new = [listed.add_if_new(as_name(name)) for name in customers["site"]]
    places = customers[is_new].drop(columns=of_demand[1:]).assign(kind="customer")
    tables["sites"] = pd.concat([tables["sites"], _relabelled(places, "customers", problems)])


def _relabelled(rows: pd.DataFrame, table: str, problems: Problems) -> pd.DataFrame:
    """Rows that move to another table keep their own place."""
    return rows.set_axis(pd.Index([Label(problems.place(table, row)) for row in rows.index], dtype=object))


def _take_lanes_for_one_stage(tables: Tables, problems: Problems) -> None:
    """Between two tiers, a plain table of lanes is that stage's, where a site and a customer may share a name."""
    stages = [stage for stage in (STAGES[2], DIRECT) if f"{stage.origin}s" in tables]
    if len(stages) != 1 or stages[0].table in tables or "suppliers" in tables or "customers" not in tables:
        return
    stage, lanes = stages[0], tables["lanes"].rename(columns={"from": stages[0].origin, "to": stages[0].destination})
    known = {key: Declared(tables[f"{key}s"][key].map(as_name)) for key in stage[1:]}
    has_its_ends = all(known[key].matches(as_name(name)) for key in known for name in lanes[key].unique())
    if has_its_ends and set(lanes) <= {column.name for column in READABLE[stage.table].columns}:
        del tables["lanes"]
        tables[stage.table], problems.sources[stage.table] = lanes, problems.sources["lanes"]
