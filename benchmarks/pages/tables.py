"""Writes the saved results into their pages, between <!-- NAME --> and <!-- end --> marks."""

from collections.abc import Callable
from statistics import geometric_mean, mean

from benchmarks.general import TABLES
from benchmarks.networks import Row, results_of
from benchmarks.pages import locating, races, steps
from benchmarks.pages.markdown import shown, table
from benchmarks.sources import HERE

DOCS = HERE.parent / "docs"


def quality() -> str:
    rows = (
        [row["networks"].replace("*", r"\*"), row["method"], shown(row["limit"], "g", " s"), row["runs"]]
        + [shown(row["mean"], ".4f", "%"), shown(row["worst"], ".4f", "%")]
        + [shown(row["gap"], ".2f", "%") + (f" (Gurobi: {row['gurobi']:.2f}%)" if row["gurobi"] else "")]
        + [row["proved"], shown(row["longest"], ".2f", " s")]
        for row in results_of("quality")
    )
    header = [
        "Networks",
        "Method",
        "Limit",
        "Runs",
        "Mean above best known",
        "Worst",
        "Mean gap",
        "Proved",
        "Longest run",
    ]
    return table(header, rows)


def parts() -> str:
    groups: dict[tuple[str, int], list[Row]] = {}
    for row in results_of("parts"):
        groups.setdefault((row["part"], row["threads"]), []).append(row)
    two, one = groups["all parts", 2], groups["all parts", 1]
    ratio = geometric_mean([both["rate"] / alone["rate"] for both, alone in zip(two, one, strict=True)])
    rows = [
        [f"{part}{', one thread' * (threads == 1)}", *(shown(row["above"], ".3f") for row in group)]
        + [shown(mean(row["above"] for row in group), ".3f")]
        for (part, threads), group in groups.items()
    ]
    header = ["% above best known", *(row["network"].split("/")[1] for row in two), "Mean"]
    return table(header, rows) + f"\n\nTwo threads search **{ratio:.2f}** times as many designs a second as one."


def changes() -> str:
    one, twenty = (row["seconds"] for row in results_of("cases"))
    rows = (
        [row["change"], shown(row["worse"], ".3f", "%"), shown(row["seconds"], ".1f", " s")]
        + [shown(row["gap"], ".2f", "%"), f"{row['exact_status']}, {row['exact_seconds']:.0f} s"]
        for row in results_of("changes")
    )
    return table(["Change", "Worse than exact", "Time", "Own gap", "exact"], rows) + (
        f"\n\nThirty iterations take {one:.2f} s with one demand case and {twenty:.1f} s with twenty: "
        f"**{twenty / one:.0f}** times as long."
    )


def outside() -> str:
    sets: dict[str, list[Row]] = {}
    for row in results_of("outside"):
        sets.setdefault(row["networks"], []).append(row)
    rows = (
        [label.replace("*", r"\*"), f"{runs[0]['limit']} s", len(runs)]
        + [shown(summary(run["above"] for run in runs), ".4f", "%") for summary in (mean, max)]
        + [shown(mean(run["gap"] for run in runs), ".2f", "%"), shown(max(run["seconds"] for run in runs), ".1f", " s")]
        for label, runs in sets.items()
    )
    return table(["Networks", "Limit", "Runs", "Mean above best known", "Worst", "Mean gap", "Longest run"], rows)


def other_shapes() -> str:
    rows = (
        [row["shape"], shown(row["worse"], ".3f", "%"), shown(row["found"], ".1f", " s"), shown(row["gap"], ".2f", "%")]
        + [f"{row['exact_status']}, {row['exact_seconds']:.1f} s"]
        for row in results_of("other_shapes")
    )
    return table(["Shape", "Worse than exact", "Found after", "Own gap", "exact"], rows)


def general() -> str:
    runs: dict[str, list[Row]] = {}
    for row in results_of("general"):
        runs.setdefault(row["network"], []).append(row)
    rows = (
        [network, f"{ours['limit']} s", shown(ours["above"], ".3f", "%"), shown(ours["near"], ".1f", " s")]
        + [shown(ours["gap"], ".2f", "%"), shown(max(run["above"] for run in theirs), ".3f", "%")]
        + [shown(max(run["gap"] for run in theirs), ".2f", "%")]
        for network, (ours, *theirs) in runs.items()
        if theirs
    )
    header = ["Network", "Limit", "Above best known", "Within 0.05% after", "Gap", "Outsider: above", "Outsider: gap"]
    return table(header, rows)


def general_scale() -> str:
    rows = (
        ["ours" if row["spelling"] == TABLES else "an outsider's"]
        + [f"{row[count]:,}" for count in ("flows", "customers", "warehouses")]
        + [f"{row['seconds']:.0f} s", f"{row['seconds'] - row['search']:.0f} s"]
        + [f"{row['megabytes']:,.0f} MB", f"{row['gap']:.2f}%"]
        for row in results_of("general_scale")
    )
    return table(
        [
            "Model",
            "Flow variables",
            "Customers",
            "Warehouses",
            "Time",
            "Outside the search",
            "Peak memory",
            "Certified gap",
        ],
        rows,
    )


def recognition() -> str:
    rows = (
        [row["model"], f"{row['columns']:,}", f"{row['rows']:,}"]
        + [shown(row[step], ".2f", " s") for step in ("reading", "presolve", "recognition")]
        for row in results_of("recognition")
    )
    return table(["Model", "Columns", "Rows", "Reading", "Presolve", "Recognition"], rows)


def scale() -> str:
    rows = (
        [f"{row['lanes']:,}", f"{row['demand']:,.0f}", f"× {row['money']:g}", f"{row['seconds']:.1f} s"]
        + [f"{row['megabytes']:,.0f} MB", f"{row['gap']:.2f}%"]
        for row in results_of("scale")
    )
    return table(["Delivery lanes", "Total demand", "Unit costs", "Time", "Peak memory", "Certified gap"], rows)


def startup() -> str:
    rows = ([row["command"], f"{row['seconds']:.2f} s"] for row in results_of("startup"))
    return table(["Command", "Time"], rows)


def deadlines() -> str:
    groups: dict[tuple[str, int], list[Row]] = {}
    for row in results_of("deadlines"):
        groups.setdefault((row["method"], row["limit"]), []).append(row)
    rows = (
        [method, f"{limit} s", len(runs), sum(run["has_design"] for run in runs)]
        + [shown(max(run["seconds"] for run in runs), ".2f", " s")]
        for (method, limit), runs in groups.items()
    )
    return table(["Method", "Limit", "Runs", "With a design", "Longest run"], rows)


def front() -> str:
    (row,) = results_of("front")
    return (
        f"`gscn front` traces {row['points']} points on green/c100-a in **{row['seconds']:.1f} s**, with "
        f"**{row['hypervolume']:.2f}%** of the hypervolume of the front that `exact` traces."
    )


def contest() -> str:
    formats = {
        "verified_rate": ".0%",
        "best": ",.0f",
        "mean": ",.0f",
        "worst": ",.0f",
        "mean_deviation": ".4%",
        "cpu_seconds": ".2f",
    }
    formats |= {
        "feasible_rate": ".0%",
        "repair_rate": ".0%",
        "p_against_prmpa": ".2g",
        "hypervolume": ".3f",
        "spacing": ".3f",
    }
    header = [
        "Algorithm",
        "Verified",
        "Best",
        "Mean",
        "Worst",
        "Deviation",
        "CPU s",
        "Feasible",
        "Repair",
        "p",
        "Hypervolume",
        "Spacing",
    ]
    studies = [row for row in results_of("article") if "size" in row]
    return "\n\n".join(
        f"**{study['size']}-a**, Kruskal-Wallis p = {study['p']:.1g}, {study['seconds']:.0f} s in all\n\n"
        + table(
            header,
            (
                [row["algorithm"], *(shown(row[key], format) for key, format in formats.items())]
                for row in study["table"]
            ),
        )
        for study in studies
    )


def timings() -> str:
    rows = (
        [
            row["nodes"],
            f"{row['lanes']} ({row['article_lanes']})",
            row["iterations"],
            row["population"],
            f"{row['article_ms']:,} ms",
        ]
        + [f"{row['ms']:.1f} ms", f"{row['article_ms'] / row['ms']:.1f}", f"{row['verified']} of 10"]
        for row in results_of("article")
        if "ms" in row
    )
    return table(
        ["Nodes", "Lanes (the article's)", "Iterations", "Prey", "The article", "Here", "Ratio", "Feasible"], rows
    )


# Each block, and the suites that it needs.
BLOCKS: dict[Callable[[], str], tuple[str, ...]] = {
    **dict.fromkeys((races.proofs, races.speed), ("peers",)),
    races.rematch: ("peers", "rematch"),
    **dict.fromkeys((contest, timings), ("article",)),
    **{block: (block.__name__,) for block in (quality, parts, scale, startup, deadlines, front)},
    **{block: (block.__name__,) for block in (outside, other_shapes, recognition, general, general_scale)},
    **{
        block: (block.__name__,)
        for block in (steps.steps, steps.floor, steps.arcs, steps.seeds, steps.steps_scale, steps.building)
    },
    **{block: (block.__name__,) for block in (locating.weber, locating.history)},
    changes: ("changes", "cases"),
}


def write_pages() -> None:
    for block, suites in BLOCKS.items():
        for page in (*DOCS.glob("*.md"), HERE / "results" / "README.md") if all(map(results_of, suites)) else ():
            before, mark, rest = page.read_text("utf-8").partition(f"<!-- {block.__name__} -->\n")
            if mark:
                page.write_text(f"{before}{mark}{block()}\n{rest[rest.index('<!-- end -->') :]}", "utf-8")
    races.draw(DOCS / "pictures" / "time-against-quality.png")
