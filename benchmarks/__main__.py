"""Runs benchmark suites, saving each row as it comes, and rewrites the tables of results/README.md."""

import argparse
import json

from benchmarks import article, changes, commands, deadlines, floor, general, outside, peers, quality, quick, rematch
from benchmarks.networks import results_of
from benchmarks.pages.tables import write_pages
from benchmarks.sources import HERE
from benchmarks.steps import arcs, building, canad_highs, seeds, steps, steps_scale
from gscn_pyomo.report.solution_json import plain

SUITES = {
    each.__name__: each
    for each in (
        *(
            quick.quick,
            floor.floor,
            floor.second_solves,
            *(steps, steps_scale, canad_highs, arcs, seeds, building),
            peers.peers,
            rematch.rematch,
            quality.quality,
            quality.parts,
            changes.changes,
            changes.cases,
        ),
        *(commands.startup, commands.scale, commands.front, deadlines.deadlines, article.article),
        *(commands.weber, commands.history),
        *(outside.outside, outside.other_shapes, outside.recognition),
        *(general.general, general.general_scale),
    )
}


def _drop_replaced_races(suite: str) -> None:
    rows = [row for race in peers.latest(results_of(suite)).values() for row in race.values()]
    (HERE / "results" / f"{suite}.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)}, or all; none only rewrites the docs"
    )
    parser.add_argument("--resume", action="store_true", help="keep the rows already saved")
    parser.add_argument("--networks", nargs="+", metavar="PATTERN", help="for races and parts, such as 'green/c300-*'")
    parser.add_argument("--solvers", nargs="+", choices=(*peers.OURS, *peers.PEERS), help="for peers")
    parser.add_argument("--cap", type=float, default=peers.USUAL_CAP, help="seconds for an exact solver (default: 120)")
    parser.add_argument("--beside", default="HEAD", metavar="COMMIT", help="for quick (default: HEAD)")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - {*SUITES, "all"}:
        parser.error(f"no suite is called {min(unknown)}")
    for name in SUITES if "all" in arguments.suites else arguments.suites:
        done = results_of(name) if arguments.resume else []
        with (HERE / "results" / f"{name}.jsonl").open("a" if arguments.resume else "w") as file:
            for row in SUITES[name](arguments, done):
                print(json.dumps(plain(row)), file=file, flush=True)
                print({key: value for key, value in plain(row).items() if key not in ("trace", "table")}, flush=True)
        if name in ("peers", "rematch"):
            _drop_replaced_races(name)
    write_pages()


if __name__ == "__main__":
    main()
