"""Our default beside plain HiGHS on models of any kind, and a second solve beside a fresh one."""

import importlib.util
import inspect
import math
import tempfile
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import highspy

import gscn_pyomo as gscn
from benchmarks.models.fixed_charges import canad
from benchmarks.networks import Row, is_among, load_kernels, read
from benchmarks.sources import PUBLIC
from gscn_pyomo.model.files.matrix_files import read_matrix
from gscn_pyomo.model.files.matrix_models import model_from

THREADS = 2
FOR_EXACT = ("general/loop", "general/products", "general/tiers", "general/seasons", "general/everything")
FOR_EXACT += ("mauri/PSC1-C1-50-5", "mauri/PSC1-C4-50-10")


def _modellers() -> dict[str, Callable[[], Any]]:
    if not (path := PUBLIC / "modellers" / "models.py").exists():
        return {}
    specification = importlib.util.spec_from_file_location("modellers", path)
    specification.loader.exec_module(module := importlib.util.module_from_spec(specification))
    builders = [each for name, each in vars(module).items() if inspect.isfunction(each) and name[0] != "_"]
    return {f"modellers/{each.__name__}-{seed}": partial(each, seed) for seed in (0, 1) for each in builders}


def _models() -> dict[str, Callable[[], Any]]:
    models = _modellers()
    for path in sorted(PUBLIC.glob("miplib/*.mps.gz")):
        models[f"miplib/{path.name.split('.')[0]}"] = lambda path=path: model_from(read_matrix(path, "mps", None)[0])
    for path in sorted(PUBLIC.glob("canad/*.dow")):
        if int(path.read_text().split()[3]) <= 40:
            models[f"canad/{path.stem}"] = partial(canad, path)
    return models


def plain_highs(model: Any, seconds: float) -> Row:
    """Its clock starts once it holds the matrix."""
    highs = highspy.Highs()
    highs.silent()
    with tempfile.TemporaryDirectory() as folder:
        gscn.export_model(model, path := Path(folder) / "model.mps")
        highs.readModel(str(path))
    highspy.Highs.resetGlobalScheduler(True)
    highs.setOptionValue("threads", THREADS)
    highs.setOptionValue("time_limit", seconds)
    began = time.perf_counter()
    if highs.run() == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS failed, which is not the same as being slow")
    info, is_proved = highs.getInfo(), highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    cost = info.objective_function_value if info.primal_solution_status == 2 else None
    return {"cost": cost, "gap": 100 * info.mip_gap, "proved": time.perf_counter() - began if is_proved else None}


def _beside_highs(name: str, model: Any, method: str, seconds: float) -> Row:
    theirs, result = plain_highs(model, seconds), gscn.solve(model, method, time_limit=seconds, threads=THREADS)
    gap, proved = math.inf if result.gap is None else 100 * result.gap, result.seconds["solve"]
    if theirs["cost"] is None or result.cost is None:
        dearer = math.inf if theirs["cost"] is not None else -math.inf if result.cost is not None else 0.0
    else:
        dearer = (100 if result.sense == "minimize" else -100) * (result.cost - theirs["cost"]) / abs(theirs["cost"])
    is_in_time = theirs["proved"] is None or (result.status == "optimal" and proved <= 2 * theirs["proved"] + 1)
    return {
        **{"model": name, "method": method, "dearer": round(dearer, 3)},
        **{"gap": round(gap, 3), "highs_gap": round(theirs["gap"], 3)},
        "proved": round(proved, 2) if result.status == "optimal" else None,
        "highs_proved": theirs["proved"] and round(theirs["proved"], 2),
        "holds": dearer <= 0.5 and gap <= 1.5 * theirs["gap"] + 0.5 and is_in_time,
    }


def floor(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    load_kernels()
    finished = {row["model"] for row in done}
    runs = {name: (build, "hybrid", 10) for name, build in _models().items()}
    runs |= {name: (lambda name=name: gscn.build_model(read(name)), "exact", 60) for name in FOR_EXACT}
    for name, (build, method, seconds) in runs.items():
        if name not in finished and is_among(name, arguments.networks or ["*"]):
            yield _beside_highs(name, build(), method, seconds)


def _close_a_site(model: Any) -> None:
    sites = [site for site in gscn.view_of(model).sites if site.is_decision and not site.open.fixed]
    [site for site in sites if site.open.value > 0.5][-1].open.fix(0)


def _raise_demand(model: Any) -> None:
    for order in gscn.view_of(model).orders:
        order.demand.value = round(1.05 * order.demand.value)


def second_solves(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    """The seconds until each is within 0.05% of the fresh solve's last cost."""
    load_kernels()
    for name in ("green/c300-a", "general/tiers"):
        for change in (_close_a_site, _raise_demand):
            session = gscn.Session(model := gscn.build_model(read(name)), time_limit=5, threads=THREADS)
            session.solve()
            change(model)
            again, fresh = session.solve(), gscn.solve(model, time_limit=5, threads=THREADS)
            near = [
                next((when for when, cost in each.trace if cost <= 1.0005 * fresh.cost), None)
                for each in (again, fresh)
            ]
            yield {
                "network": name,
                "change": change.__name__.strip("_").replace("_", " "),
                "again": near[0],
                "fresh": near[1],
            }
