"""The commands and their flags. This module loads nothing heavy, so that --help is instant."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from gscn_pyomo import __version__
from gscn_pyomo.runtime.options import METHODS, Options

_EXIT_STATUS = (
    "exit status: 0 a verified design; 1 verify or check found a fault; 2 bad input or usage; "
    "3 proved infeasible; 4 no design found in time"
)


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.strip(), value.strip()


def _counts(text: str) -> Sequence[int]:
    if span := re.fullmatch(r"(\d{1,9})\s*(?:\.\.|-)\s*(\d{1,9})", text.strip()):
        return range(int(span[1]), int(span[2]) + 1)
    if not re.fullmatch(r"\d{1,9}(,\s*\d{1,9})*", text.strip()):
        raise argparse.ArgumentTypeError(f"expected a count such as 5, 1..10 or 3,5,8, not {text!r}")
    return list(map(int, text.split(",")))


def model_format(path: Path) -> str | None:
    """mps, lp or py for a file that holds a model, and None for what holds a network's data."""
    ending = re.search(r"\.(?:(mps|lp)(?:\.gz)?|(py))$", path.name.lower())
    return ending[1] or ending[2] if ending and not path.is_dir() else None


def _network_flags(command: argparse.ArgumentParser, formulation: bool = True, models: bool = True) -> None:
    accepted = "a folder of CSV files, a workbook or a benchmark file" + "; or a model: .mps, .lp or .py" * models
    command.add_argument("path", type=Path, metavar="PATH", help=accepted)
    add = command.add_argument_group("network").add_argument
    add("--set", type=_assignment, action="append", default=[], metavar="NAME=VALUE", help="override a setting")
    if formulation:
        add("--formulation", action="append", metavar="FILE.py", help="a file, or a bundled one by name; repeatable")
    add(
        "--format",
        choices=("tables", "orlib", "tscflp", "mauri", "single", "pmed"),
        help="default: found from the file",
    )
    add("--encoding", help="the code page of CSV files that are not Unicode, such as cp1250")
    add(
        "--decimal",
        choices=(".", ","),
        metavar="MARK",
        help="the decimal mark, . or , where the files leave it in doubt",
    )


def _solver_flags(command: argparse.ArgumentParser, methods: Sequence[str], only: Sequence[str] = ()) -> None:
    add = command.add_argument_group("solver").add_argument
    if methods:
        add("--method", choices=methods, default=methods[0], help=f"default: {methods[0]}")
    for option in fields(Options):
        if option.name in only or not only:
            kind, flag = option.metadata["kind"], "--" + option.name.replace("_", "-")
            if kind is dict:
                add(flag, type=_assignment, action="append", metavar="NAME=VALUE", help=option.metadata["help"])
            else:
                add(flag, type=kind, metavar="NAME" if kind is str else "N", help=option.metadata["help"])


def _output_flags(command: argparse.ArgumentParser, many: bool = False) -> None:
    add = command.add_argument_group("output").add_argument
    add("--out", type=Path, metavar="DIR", help="write the results there" + "; a rerun resumes from it" * many)
    add("--json", action="store_true", help="print only JSON to standard output")
    if many:
        _worker_flags(command, "where the solves run")


def _worker_flags(command: argparse.ArgumentParser, heading: str) -> None:
    add = command.add_argument_group(heading).add_argument
    add("--workers", type=int, metavar="N", help="local processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, in place of local processes")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="gscn", description="Green supply chain network design.", epilog=_EXIT_STATUS)
    parser.add_argument("--version", action="version", version=f"gscn-pyomo {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(name: str, module: str, summary: str) -> Any:
        command = commands.add_parser(name, help=summary, description=summary, epilog=_EXIT_STATUS)
        command.set_defaults(module=module, formulation=None, out=None)
        return command

    command = add("solve", "solving", "find the best design")
    _network_flags(command)
    _solver_flags(command, METHODS)
    command.add_argument("--start", type=Path, metavar="SOLUTION.json", help="resume from a saved design")
    command.add_argument(
        "--baseline",
        metavar="SOLUTION.json|history|current|none",
        help="compare with a saved design, the shipments that were made, or today's sites (default: today, if known)",
    )
    command.add_argument(
        "--merge", metavar="N|postcode:N", help="choose the sites for N clusters of customers, or prefixes"
    )
    command.add_argument(
        "--why", action="store_true", help="price the opposite of each decision, and each site's failure"
    )
    _output_flags(command)
    _worker_flags(command, "where the solves of --why run")

    command = add("diff", "studies", "compare two saved designs")
    command.add_argument("old", type=Path, metavar="OLD.json")
    command.add_argument("new", type=Path, metavar="NEW.json")
    _output_flags(command)

    command = add("check", "solving", "run the heuristic and the exact solver, and print how far apart they are")
    _network_flags(command)
    _solver_flags(command, ("prmpa", "prmpa-classic"))
    command.add_argument("--json", action="store_true", help="print only JSON to standard output")

    command = add("verify", "solving", "check a saved design against every constraint")
    _network_flags(command)
    command.add_argument("solution", type=Path, metavar="SOLUTION.json")

    _network_flags(add("validate", "data", "check the data without solving"))
    _network_flags(add("explain", "data", "show what the compiler recognises in the model"))
    target = "a new folder for CSV files, or a new .xlsx file"
    general = "in the general tables, which hold products, tiers, modes and periods"
    command = add("init", "data", "write a filled-in template")
    command.add_argument("target", type=Path, metavar="TARGET", help=target)
    command.add_argument("--general", action="store_true", help=general)

    command = add("generate", "data", "write a made-up network of any size")
    command.add_argument("target", type=Path, metavar="TARGET", help=target)
    sizes = {
        "customers": 30,
        "warehouses": 10,
        "manufacturers": 6,
        "materials": 3,
        "suppliers-per-material": 4,
        "seed": 0,
    }
    for name, default in sizes.items():
        command.add_argument(f"--{name}", type=int, default=default, metavar="N", help=f"default: {default}")
    command.add_argument("--general", action="store_true", help=general)
    command.add_argument("--economics", action="store_true", help="with sizes, whole trucks and a rate card")
    for name in ("products", "periods"):
        command.add_argument(f"--{name}", type=int, default=1, metavar="N", help="default: 1; more imply --general")
    command.add_argument("--lanes-per-customer", type=int, metavar="N", help="default: a lane from every warehouse")
    command.add_argument(
        "--tightness", type=float, default=0.5, metavar="N", help="of the limit, 0 to 1 (default: 0.5)"
    )

    command = add("convert", "data", "write a network as clean CSV files or as a workbook")
    _network_flags(command, formulation=False, models=False)
    command.add_argument("target", type=Path, metavar="TARGET", help=target)
    command.add_argument("--general", action="store_true", help=general)

    command = add("export", "data", "write the model as an LP or MPS file")
    _network_flags(command)
    command.add_argument("target", type=Path, metavar="FILE", help="a new file that ends in .lp or .mps")

    command = add("formulations", "data", "list the bundled variants of the model")
    command.add_argument("--copy", type=Path, metavar="DIR", help="copy them there, to edit")

    each_solve = ("time_limit", "gap", "patience", "iterations", "seed", "threads", "solver")
    command = add("front", "studies", "trace cost against pollution, or against the share of demand served")
    _network_flags(command, models=False)
    command.add_argument("--against", choices=("pollution", "service"), default="pollution")
    command.add_argument("--points", type=int, default=10, metavar="N", help="default: 10")
    _solver_flags(command, ("prmpa", "hybrid", "exact"), each_solve)
    _output_flags(command, many=True)

    command = add("sweep", "studies", "solve a table of what-ifs, and compare them")
    _network_flags(command, models=False)
    command.add_argument("what_ifs", type=Path, nargs="?", metavar="WHAT_IFS.csv", help="default: the network's own")
    regret = "try so many designs in every other case too (default: 6 with --out, or else 0)"
    command.add_argument("--regret", type=int, metavar="N", help=regret)
    _solver_flags(command, METHODS[:3], each_solve)
    _output_flags(command, many=True)

    command = add("app", "studies", "serve the report on this computer, to try what-ifs live")
    _network_flags(command, models=False)
    kept = "where the cases that you keep are saved (default: beside PATH)"
    command.add_argument("--what-ifs", type=Path, metavar="FILE.csv", help=kept)
    command.add_argument("--port", type=int, default=0, metavar="N", help="default: any that is free")
    command.add_argument("--no-browser", action="store_true", help="only print the link")
    _solver_flags(command, METHODS[:3], ("time_limit", "gap", "seed", "threads"))

    command = add("locate", "studies", "find where any number of sites would be nearest to the demand")
    _network_flags(command, formulation=False, models=False)
    command.add_argument("--sites", type=_counts, default=range(1, 11), metavar="N|N..M", help="default: 1..10")
    command.add_argument("--within", type=float, metavar="N", help="a day's drive (default: 800 km, or 500 miles)")
    _solver_flags(command, (), ("seed",))
    _output_flags(command)

    command = add("compare", "studies", "run the article's algorithms on one network")
    _network_flags(command, models=False)
    command.add_argument("--runs", type=int, default=5, metavar="N", help="seeded repeats (default: 5)")
    command.add_argument("--algorithms", nargs="+", metavar="NAME", help="default: all")
    command.add_argument("--fronts", action="store_true", help="also compare fronts of cost against service")
    command.add_argument("--time-limit", type=float, metavar="N", help="seconds for each run (default: 1)")
    _solver_flags(command, (), ("iterations", "seed"))
    _output_flags(command, many=True)
    return parser
