import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import saved, table, two_towns

import gscn_pyomo as gscn
from gscn_pyomo.reproduction import measures
from gscn_pyomo.reproduction.contest import NAMES
from gscn_pyomo.reproduction.rivals import neural
from gscn_pyomo.study.executors import Task, runner


def test_the_pollution_front_is_the_one_worked_out_by_hand(worker_processes):
    traced = gscn.front(gscn.build_model(two_towns()), points=5)
    assert traced.table[["pollution", "cost"]].values.tolist() == [[6, 460], [5.5, 535], [5, 550], [4.5, 565], [4, 580]]
    assert traced.table["cost_per_unit_avoided"].tolist()[1:] == [5, 1, 1, 1]
    assert traced.table["sites"].tolist() == ["", "opens manufacturer Clean", "", "", ""]
    assert all(point["verified"] and point["gap"] is not None for point in traced.points)


def test_the_service_front_is_the_one_worked_out_by_hand(cli, tmp_path):
    points = cli("front", saved(two_towns(), tmp_path), "--against", "service", "--points", 3, "--json").json["points"]
    assert [point["cost"] for point in points] == [60 + 45 + 10 * 12, 150 + 20 * 9, 460]
    assert [point["service"] for point in points] == pytest.approx([1 / 3, 2 / 3, 1])


def test_levels_that_give_the_same_design_give_one_point():
    network = two_towns().with_demand_times(0.1)
    network = network.replace(manufacturers=network.manufacturers.assign(capacity=[3, 2], fixed_cost=0))
    traced = gscn.front(network, points=6, method="exact")
    assert traced.table["pollution"].tolist() == pytest.approx([6, 5, 4])


def test_the_front_of_an_infeasible_network_has_its_exit_status(cli, tmp_path):
    network = two_towns()
    assert cli("front", saved(network.replace(warehouses=network.warehouses.assign(capacity=1)), tmp_path)).status == 3


WHAT_IFS = table(
    "case change target value",
    ("less demand", "demand", "", "-50%"),
    ("north lost", "close", "North", ""),
    ("tighter", "pollution_limit", "", "5"),
    ("carbon", "carbon_price", "", "0.5"),
    ("both", "close", "warehouse:North", ""),
    ("both", "demand", "B", "0"),
    ("typo", "close", "Norht", ""),
    ("too much", "demand", "", "x2"),
)


def test_a_sweep_solves_each_case_and_one_failure_stops_no_other(worker_processes):
    swept = gscn.sweep(two_towns(), WHAT_IFS).table.set_index("case")
    expected = {
        "as it is": 460,
        "less demand": 305,
        "north lost": 475,
        "tighter": 550,
        "carbon": 550,
        "both": 145 + 20 * 12,
    }
    assert swept["cost"].dropna().to_dict() == expected
    assert swept["status"][["typo", "too much"]].tolist() == ["failed", "infeasible"]
    assert 'Did you mean "North"' in swept["remark"]["typo"]
    assert swept["remark"]["north lost"] == "opens warehouse South; closes warehouse North"


def test_a_rerun_solves_only_what_is_missing_or_changed(tmp_path):
    first = gscn.sweep(two_towns(), WHAT_IFS[:3], out=tmp_path).cases
    second = gscn.sweep(two_towns(), WHAT_IFS[:4].replace({"5": "4"}), out=tmp_path).cases
    assert second["north lost"] == first["north lost"]  # its timings too
    assert (second["tighter"]["cost"], second["carbon"]["cost"]) == (580, 550)
    assert len(list((tmp_path / "solves").iterdir())) == 6


def test_a_local_process_that_dies_fails_only_its_own_task(worker_processes):
    def work(number):
        return os._exit(1) if number == 1 else {"square": number**2}

    with runner(None, 2, None) as run:
        outcomes = run.run({number: Task(work, (number,), number) for number in range(4)})
    assert [outcome.get("square") for outcome in outcomes.values()] == [0, None, 4, 9]


def test_a_dask_sweep_survives_a_killed_worker_and_equals_the_local_one(tmp_path):
    from distributed import Client

    network, address_file = gscn.generate_network(30, 10, 5), tmp_path / "scheduler.json"
    what_ifs = table("case change value", *[(f"up {i}", "demand", f"{i}%") for i in range(1, 5)])
    shared = ["--scheduler-file", address_file, "--host", "127.0.0.1", "--no-dashboard"]
    commands = [["scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0"]]
    commands += 2 * [["worker", "--nthreads", "1", "--no-nanny", "--dashboard-address", "127.0.0.1:0"]]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *each, *shared], stderr=subprocess.DEVNULL) for each in commands
    ]
    try:
        with Client(scheduler_file=str(address_file), timeout=90) as client, ThreadPoolExecutor() as thread:
            client.wait_for_workers(2, timeout=90)
            running = thread.submit(
                gscn.sweep, network, what_ifs, iterations=10, regret=0, out=tmp_path, scheduler=client.scheduler.address
            )
            while not running.done() and not list(tmp_path.glob("solves/*.json")):
                time.sleep(0.01)
            processes[-1].kill()
            assert len(list(tmp_path.glob("solves/*.json"))) < 5
            on_cluster = running.result(timeout=200).cases
    finally:
        for process in processes:
            process.kill()
            process.wait()
    for name, local in gscn.sweep(network, what_ifs, iterations=10, workers=1).cases.items():
        assert local["verified"]
        assert (on_cluster[name]["cost"], on_cluster[name]["delivery"]) == (local["cost"], local["delivery"])


def test_every_algorithm_runs_and_none_beats_the_optimum(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(neural, "TRAINING_NETWORKS", 10)
    network = gscn.generate_network(6, 5, 5, seed=1)
    optimum = gscn.solve(gscn.build_model(network), "exact", gap=0).cost
    compared = cli("compare", saved(network, tmp_path), "--runs", 1, "--iterations", 10, "--workers", 1, "--json").json
    runs = {run["algorithm"]: run for run in compared["runs"]}
    assert list(runs) == list(NAMES)
    assert [run["error"] for run in compared["runs"] if "error" in run] == []
    for name in set(NAMES) - {"mpa-penalty"}:
        assert runs[name]["verified"], name
        assert optimum - 1e-6 <= runs[name]["cost"] <= optimum * (1.3 if name == "prmpa-classic" else 1.01), name


def test_a_comparison_scores_fronts():
    compared = gscn.compare(two_towns(), 1, ["prmpa", "tabu", "exact"], fronts=True, iterations=3).to_dict()
    assert [run["error"] for run in compared["fronts"] if "error" in run] == []
    assert [0.9 < row["hypervolume"] <= 1 for row in compared["summary"]] == [True] * 3


def test_a_users_algorithm_enters_through_the_same_interface(worker_processes):
    def open_everything(problem, random):
        problem.cost(np.ones(problem.sites, bool))

    def broken(problem, random):
        raise RuntimeError("no idea")

    compared = gscn.compare(
        two_towns(), 2, ["prmpa"], own={"all open": open_everything, "broken": broken}, iterations=2
    )
    assert [run["cost"] for run in compared.runs] == [460, 460, 465, 465, None, None]  # the idle plant closes
    assert "broken failed: RuntimeError: no idea" in str(compared)


def test_the_measures_equal_values_worked_out_by_hand():
    best = np.array([[0, 1], [0.25, 0.25], [1, 0]])
    whole, corners = 0.25 * 0.1 + 0.75 * 0.85 + 0.1 * 1.1, 0.1 + 0.1 * 1.1
    assert measures.hypervolume_share(best[[0, 2]], best) == pytest.approx(corners / whole)
    assert measures.spacing(best, best) == 0
    assert measures.spacing(np.array([[0, 1], [0.1, 0.9], [1, 0]]), best) == pytest.approx(
        np.std([0.2, 0.2, 1.8], ddof=1)
    )
    test = measures.rank_test({"a": [1, 2, 3], "b": [4, 5, 6], "c": [7, 8, 9]}, "a")
    assert test["mean_rank"] == {"a": 2, "b": 5, "c": 8}
    assert test["p_against_a"] == pytest.approx({"b": 0.2, "c": 0.2})  # 2 of 20 orders, doubled by Holm
