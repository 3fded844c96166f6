"""Small general networks, and their optimum by brute force, straight from the rules of docs/general.md."""

import itertools
import math
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint, milp

import gscn_pyomo as gscn

UNBOUNDED = -math.inf


def rows(text):
    """A table from CSV text, with | between its lines."""
    header, *lines = [line.strip().split(",") for line in text.split("|")]
    return pd.DataFrame([line + [""] * (len(header) - len(line)) for line in lines], columns=header)


def network(settings=None, **tables):
    return gscn.Network(settings=settings, **{name: rows(text) for name, text in tables.items()})


def written(folder, **tables):
    """As CSV files."""
    folder.mkdir(exist_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text.replace("|", "\n") + "\n", "utf-8")
    return folder


def solved(network, method="exact", **options):
    return gscn.solve(gscn.build_model(network), method, gap=1e-9, threads=1, **options)


def random_tables(seed):
    """Every column turns up in some. The tables are dicts of rows, with None for a blank."""
    random = np.random.default_rng(seed)

    def sometimes(chance, low, high, digits=1):
        return round(random.uniform(low, high), digits) if random.random() < chance else None

    def rate(most):
        return sometimes(0.8, -most / 2 if has_rebates and random.random() < 0.3 else 0, most) or 0.0

    has_rebates, has_returns, has_byproduct, is_whole = random.random(4) < (0.15, 0.4, 0.3, 0.12)
    periods = ["T1", "T2", "T3"][: random.integers(1, 4)]
    counts = {"supplier": 1, "plant": random.integers(1, 3), "depot": random.integers(0, 3), "customer": 2}
    sites = [{"site": f"{kind}{n}", "kind": kind} for kind, count in counts.items() for n in range(count)]
    for site in sites:
        site |= {"latitude": random.uniform(45, 50), "longitude": random.uniform(0, 8)}
        site |= {"capacity": sometimes(0.3, 10, 80), "handling_cost": sometimes(0.4, 0, 2)}
        site |= {"pollution": sometimes(0.3, 0, 1) or 0.0, "holding_cost": sometimes(0.7, 0, 1)}
        site["storage"] = math.inf if random.random() < 0.15 else sometimes(0.25, 2, 25)
    for number in random.permutation(len(sites))[:3]:
        sites[number] |= {"status": random.choice(["", "", "", "existing", "existing", "open", "closed"])}
        sites[number] |= {"fixed_cost": sometimes(0.8, 0, 40), "opening_cost": sometimes(0.5, 0, 60)}
        sites[number] |= {"closing_cost": sometimes(0.5, 0, 40), "fixed_pollution": sometimes(0.2, 0, 15)}
        sites[number] |= {"min_throughput": sometimes(0.15, 1, 25)}
        if sites[number]["status"] == "":
            sites[number]["closing_cost"] = None

    amount = (lambda: float(random.choice([0.5, 1, 2]))) if is_whole else (lambda: sometimes(1, 0.3, 2))
    products = [{"product": p, "weight": random.choice([1, 0.5, 2, 0], p=[0.4, 0.28, 0.28, 0.04])} for p in "ABRUW"]
    recipes = [{"recipe": "A", "product": "R", "uses": amount()}, {"recipe": "Dump", "product": "W", "uses": 1}]
    recipes += [{"recipe": "B", "product": random.choice(["R", "A"]), "uses": amount()}]
    recipes += [{"recipe": "Mend", "product": "U", "uses": 1}, {"recipe": "Mend", "product": "R", "yields": amount()}]
    recipes += [{"recipe": "A", "product": random.choice(["W", "B", "A"]), "yields": amount()}] * bool(has_byproduct)
    runs = [("supplier0", "R")] + [(site["site"], r) for site in sites if site["kind"] == "plant" for r in "AB"]
    runs += [(random.choice(sites)["site"], r) for r in ("Mend", "Dump") if random.random() < 0.9]
    production = [
        {"site": s, "recipe": r, "unit_cost": rate(6), "pollution": sometimes(0.7, 0, 3) or 0.0}
        | {"capacity": sometimes(0.35, 5, 60)}
        for s, r in runs
    ]
    demand = [
        {"site": site["site"], "product": p, "period": t, "quantity": int(random.integers(0, 12))}
        | {"unmet_cost": sometimes(0.35, 0, 40)}
        | ({"returns_as": "U", "return_share": 1 if is_whole else 0.3} if has_returns and p == "A" else {})
        for site in sites
        for p in "AB"
        for t in (None, periods[-1])
        if random.random() < (0.7 if site["kind"] == "customer" else 0.04)
    ] or [{"site": "customer0", "product": "A", "quantity": 3}]

    ends = [("supplier", "plant"), ("plant", "customer"), ("customer", "plant"), ("customer", "supplier")]
    ends += [("plant", "depot"), ("depot", "customer"), ("depot", "depot"), ("depot", "plant")] * bool(counts["depot"])
    chosen = [(*pair, None, "road") for n, pair in enumerate(ends) if random.random() < (0.95 if n < 2 else 0.7)]
    chosen += [("plant0", "customer0", "A", "road"), ("plant", "customer", None, "rail")][: random.integers(1, 3)]
    chosen += [("plant", "customer1", None, "road")] * (random.random() < 0.3)
    lanes = [
        dict(zip(("from", "to", "product", "mode"), lane, strict=True))
        | {"unit_cost": rate(3), "cost_per_km": sometimes(0.5, 0, 0.01, 4), "pollution": sometimes(0.3, 0, 1) or 0.0}
        | {"pollution_per_km": sometimes(0.3, 0, 0.003, 4), "distance": sometimes(0.2, 0, 400)}
        | {"max_km": sometimes(0.1, 200, 600), "capacity": sometimes(0.2, 3, 40)}
        for lane in chosen
    ]
    tables = {"sites": sites, "products": products, "recipes": recipes, "production": production, "demand": demand}
    tables |= {"lanes": lanes, "periods": [{"period": t} for t in periods]}
    return tables, {"pollution_limit": sometimes(0.4, 3, 14), "integer_flows": bool(is_whole)}


def as_network(tables, settings):
    return gscn.Network(settings=settings, **{name: pd.DataFrame(each) for name, each in tables.items()})


def _number(row, name, blank=0.0):
    return blank if row.get(name) is None else row[name]


def _km(one, other):
    north, east, north2, east2 = (math.radians(site[c]) for site in (one, other) for c in ("latitude", "longitude"))
    cosine = math.sin(north) * math.sin(north2) + math.cos(north) * math.cos(north2) * math.cos(east - east2)
    return 6371.0088 * math.acos(cosine)


def _lanes(tables):
    """(origin, end, product, the row that holds, km)"""
    for origin, end in itertools.permutations(tables["sites"], 2):
        for p, mode in itertools.product((row["product"] for row in tables["products"]), ("road", "rail")):
            fitting = [
                ((row["from"] == origin["site"]) + (row["to"] == end["site"]) + bool(row["product"]), number)
                for number, row in enumerate(tables["lanes"])
                if row["from"] in (origin["site"], origin["kind"]) and row["to"] in (end["site"], end["kind"])
                if row["product"] in (None, p) and row["mode"] == mode
            ]
            rows = [tables["lanes"][number] for _, number in sorted(fitting, reverse=True)]
            if rows:
                row = {name: next((each[name] for each in rows if each[name] is not None), None) for name in rows[0]}
                row["shared_by"] = next((id(each) for each in rows if each["capacity"] is not None), None)
                if (rows[0]["from"], rows[0]["to"]) == (origin["site"], end["site"]):  # it is there, however long
                    row["max_km"] = rows[0]["max_km"]
                km = _number(row, "distance", _km(origin, end))
                if km <= _number(row, "max_km", math.inf):
                    yield origin, end, p, row, km


def _with_real_goods(tables):
    """The (site, product) that goods can come to, and go on from. Elsewhere they could only circle on paper."""
    lanes = [((origin["site"], p), (end["site"], p)) for origin, end, p, *_ in _lanes(tables)]
    products = [row["product"] for row in tables["products"]]

    def spread(seeds, steps):
        while fresh := {end for start, end in steps if start in seeds} - seeds:
            seeds = seeds | fresh
        return seeds

    runs = []
    for run in tables["production"]:
        own = [each for each in tables["recipes"] if each["recipe"] == run["recipe"]]
        net = {run["recipe"]: 1} if run["recipe"] in products else {}
        net |= {each["product"]: each["yields"] for each in own if each.get("yields") is not None}
        for each in own:
            net[each["product"]] = net.get(each["product"], 0) - _number(each, "uses")
        runs.append([{(run["site"], p) for p, size in net.items() if size * sign > 0} for sign in (-1, 1)])
    returned = {(row["site"], row["returns_as"]) for row in tables["demand"] if row.get("return_share")}
    ends = {(row["site"], row["product"]) for row in tables["demand"]}
    ends |= {(site["site"], p) for site in tables["sites"] if site["storage"] for p in products}
    while True:
        available = spread(returned.union(*(gives for _, gives in runs)), lanes)
        wanted = spread(ends.union(*(takes for takes, _ in runs)), [lane[::-1] for lane in lanes])
        able = [(takes, gives) for takes, gives in runs if takes <= available and gives <= wanted]
        if len(able) == len(runs):
            return available & wanted
        runs = able


def _plans(site, periods):
    """Each way to be open over the periods, with what it costs once."""
    status, steps = site.get("status") or "", range(len(periods) + 1)
    deciding = ("fixed_cost", "opening_cost", "closing_cost", "fixed_pollution", "min_throughput")
    if status in ("open", "closed") or not (status or any(site.get(name) for name in deciding)):
        return [([status != "closed"] * len(periods), 0.0)]
    once = _number(site, "closing_cost" if status else "opening_cost")
    return [([(n < step) == bool(status) for n in steps[:-1]], once * (step < len(periods))) for step in steps]


def brute_force(tables, settings):
    """The least cost over every plan of the sites; None if there is no design. It uses no big M."""
    usable = _with_real_goods(tables)
    periods, sites = [row["period"] for row in tables["periods"]], tables["sites"]
    weight = {row["product"]: _number(row, "weight", 1.0) for row in tables["products"]}
    columns, terms, sides = [], defaultdict(dict), defaultdict(lambda: [0.0, 0.0])

    def column(site, t, cost, entries, most=math.inf, whole=False):
        for row, value in entries:
            terms[row][len(columns)] = terms[row].get(len(columns), 0) + value
        columns.append((site, periods.index(t), cost, most, whole and settings["integer_flows"]))

    for t in periods:
        for origin, end, p, row, km in _lanes(tables):
            s, e, w = origin["site"], end["site"], weight[p]
            if (s, p) not in usable:
                continue
            cost = _number(row, "unit_cost") + km * _number(row, "cost_per_km") + _number(origin, "handling_cost")
            dirt = _number(row, "pollution") + km * _number(row, "pollution_per_km") + _number(origin, "pollution")
            sides["lane", s, e, row["shared_by"], t] = [0, _number(row, "capacity", math.inf)]
            entries = [((s, p, t), -1), ((e, p, t), 1), (("sent", s, t), w), (("lane", s, e, row["shared_by"], t), w)]
            column(s, t, w * cost, [*entries, (("dirt", t), w * dirt), (("left", s, p, t), 1)], whole=True)
        for row in tables["production"]:
            own = [each for each in tables["recipes"] if each["recipe"] == row["recipe"]]
            given = {row["recipe"]: 1} if row["recipe"] in weight else {}
            given |= {each["product"]: each["yields"] for each in own if each.get("yields") is not None}
            amounts = [*given.items(), *((each["product"], -_number(each, "uses")) for each in own)]
            entries = [((row["site"], p, t), size) for p, size in amounts] + [(("dirt", t), _number(row, "pollution"))]
            column(row["site"], t, _number(row, "unit_cost"), entries, _number(row, "capacity", math.inf), bool(given))
        for site, p in itertools.product(sites, weight):
            s, later = site["site"], periods[periods.index(t) + 1 :][:1]
            sides["kept", s, t] = [0, _number(site, "storage")]
            entries = [((s, p, t), -1), (("kept", s, t), weight[p]), *(((s, p, u), 1) for u in later)]
            column(s, t, weight[p] * _number(site, "holding_cost"), entries, math.inf if site["storage"] else 0)
        orders = {(row["site"], row["product"]): row for row in tables["demand"] if row.get("period") is None}
        orders |= {(row["site"], row["product"]): row for row in tables["demand"] if row.get("period") == t}
        for (s, p), row in orders.items():
            sides["order", s, p, t], share = [row["quantity"]] * 2, _number(row, "return_share")
            entries = [(("order", s, p, t), 1), ((s, p, t), -1), ((s, "U", t), share), (("left", s, "U", t), -share)]
            column(None, t, 0, [*entries, (("dirt", t), -(settings["pollution_limit"] or 0))])
            if row.get("unmet_cost") is not None:
                column(None, t, row["unmet_cost"], [(("order", s, p, t), 1)])

    names = list(dict.fromkeys([*terms, *(("sent", site["site"], t) for site in sites for t in periods)]))
    matrix = np.zeros((len(names), len(columns)))
    for number, name in enumerate(names):
        matrix[number, list(terms[name])] = list(terms[name].values())
        sides[name] = [0, math.inf] if name[0] == "left" else sides[name]
    costs = []
    for plan in itertools.product(*(_plans(site, periods) for site in sites)):
        is_open = {site["site"]: opens for site, (opens, _) in zip(sites, plan, strict=True)} | {None: [True] * 3}
        fixed = sum(once + sum(opens) * _number(s, "fixed_cost") for s, (opens, once) in zip(sites, plan, strict=True))
        for n, t in enumerate(periods):
            working = [site for site in sites if is_open[site["site"]][n]]
            dirt = sum(_number(site, "fixed_pollution") for site in working)
            sides["dirt", t] = [-math.inf, math.inf if settings["pollution_limit"] is None else -dirt]
            for site in sites:
                least = _number(site, "min_throughput") * (site in working)
                sides["sent", site["site"], t] = [least, _number(site, "capacity", math.inf)]
        site, period, cost, most, whole = zip(*columns, strict=True)
        upper = np.where([is_open[s][n] for s, n in zip(site, period, strict=True)], most, 0)
        limits = LinearConstraint(matrix, *np.array([sides[name] for name in names]).T)
        found = milp(cost, constraints=limits, bounds=(0, upper), integrality=whole, options={"mip_rel_gap": 0})
        if found.status not in (0, 2):
            can_hold = milp(np.zeros(len(cost)), constraints=limits, bounds=(0, upper), integrality=whole).success
            costs += [UNBOUNDED] * can_hold
        costs += [fixed + found.fun] if found.success else []
    return min(costs, default=None)
