"""A solve leaves the user's process as it found it, and works in whatever state that is."""

import logging
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import highspy
import numpy as np
import psutil
import pytest
from support import python, two_towns

import gscn_pyomo as gscn
from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.milp import processes
from gscn_pyomo.milp.highs import Request, solve_apart, solve_here

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it sends signals, and reads /proc")

LONG_SOLVE = """
import sys, gscn_pyomo as gscn
model = gscn.build_model(gscn.generate_network(300, 60, 30))
result = gscn.solve(model, gap=0, tee=True, {})
print("ended", result.interrupted, sys.stdout is sys.__stdout__, flush=True)
"""


def started(options):
    return subprocess.Popen(
        [sys.executable, "-c", LONG_SOLVE.format(options)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )


def busy_worker(process):
    for _ in range(600):
        for child in psutil.Process(process.pid).children():
            if sum(child.cpu_times()[:2]) > 2:
                return child
        time.sleep(0.1)
    pytest.fail("no worker started")


@on_linux
def test_the_interpreter_exits_cleanly_after_ctrl_c_in_the_search():
    with started("method='prmpa', time_limit=100") as process:
        assert any("%" in line for line in process.stdout)  # a gap, so there is a design
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=60)
    assert (process.returncode, output.splitlines()[-1]) == (0, "ended True True")
    assert "terminate" not in errors


@on_linux
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_another_solver_ends_with_ctrl_c_or_with_our_process(stop):
    with started("method='exact', solver='scip_direct'") as process:
        worker = busy_worker(process)
        process.send_signal(stop)
        output, _ = process.communicate(timeout=20)
    assert stop == signal.SIGKILL or (process.returncode, output.splitlines()[-1]) == (0, "ended True True")
    psutil.wait_procs([worker], timeout=3)
    assert not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE


def test_a_solver_that_the_user_registered_is_found_by_the_worker():
    code = """
import pyomo.environ as pyo, gscn_pyomo as gscn
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.solvers.highs import Highs

@SolverFactory.register("mine")
class Mine(Highs):
    pass

print(gscn.solve(gscn.build_model(gscn.generate_network(4, 2, 2)), "exact", solver="mine").status)
"""
    ran = python("-c", code)
    assert ran.stdout == "optimal\n", ran.stderr


@pytest.fixture
def fresh_workers():
    processes.dismiss_workers()
    yield
    processes.dismiss_workers()


def with_start_up_code(code, monkeypatch, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(code)
    monkeypatch.setattr(sys, "path", [Path(tmp_path), *sys.path, None])


def test_the_worker_survives_a_path_object_and_noise_at_start_up(fresh_workers, monkeypatch, tmp_path):
    code = f"import os; print('buffered'); os.write(1, b'\\x80hello'); open({str(tmp_path / 'ran')!r}, 'w')"
    with_start_up_code(code, monkeypatch, tmp_path)
    assert gscn.solve(gscn.build_model(two_towns()), "exact").cost == 460
    assert (tmp_path / "ran").exists()


def test_a_worker_that_dies_says_why_and_is_not_used_again(fresh_workers, monkeypatch, tmp_path):
    model = gscn.build_model(two_towns())
    with monkeypatch.context() as patch:
        with_start_up_code("import os; os.write(2, b'no licence'); os._exit(7)", patch, tmp_path)
        result = gscn.solve(model, "exact")
    assert (result.status, result.notes) == (
        "no_solution",
        ["HiGHS failed: its process ended with status 7 (no licence)."],
    )
    assert gscn.solve(model, "exact").cost == 460


@pytest.mark.parametrize("engine", [solve_here, solve_apart])
def test_a_failed_highs_run_gives_highs_own_reason(engine):
    program = compile_model(gscn.build_model(two_towns())).layout.program
    program.rows.value[0] = 1e18
    status = engine(Request(program, lambda: 10.0, 0.0)).status
    assert status.startswith("failed: it refused the model (")
    assert "1e+18" in status


@on_linux
def test_highs_in_our_process_keeps_to_the_thread_count(monkeypatch):
    pools, real = [], highspy.Highs.run

    def run(highs):
        status = real(highs)
        pools.append(highspy.Highs.getThreadSchedulerNumThreads())
        return status

    monkeypatch.setattr(highspy.Highs, "run", run)
    assert gscn.solve(gscn.build_model(gscn.generate_network()), "prmpa", threads=1).verified
    assert set(pools) == {1}


def test_the_users_own_highs_runs_on_any_number_of_threads_before_and_after():
    def own_highs():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 3)
        highs.addConstr(2 * highs.addIntegral(0, 9, obj=1) >= 3)
        highs.run()
        return highs.getObjectiveValue()

    highspy.Highs.resetGlobalScheduler(True)
    assert own_highs() == 2
    model = gscn.build_model(two_towns(pollution_limit=5))
    assert gscn.solve(model, "prmpa", threads=1).cost == 550
    assert solve_here(Request(compile_model(model).layout.program, lambda: np.inf, 0.0)).status == "optimal"
    assert own_highs() == 2
    highspy.Highs.resetGlobalScheduler(True)


def test_the_users_logging_switch_stays():
    logging.disable(logging.ERROR)
    try:
        gscn.solve(gscn.build_model(two_towns()), "exact", solver="scip_direct")
        assert logging.root.manager.disable == logging.ERROR
    finally:
        logging.disable(logging.NOTSET)


@on_linux
@pytest.mark.parametrize("has_cache_folder", [True, False])
def test_kernels_compile_on_a_read_only_install(tmp_path, has_cache_folder):
    """Root may write anywhere, so a file stands where each folder would go."""
    package = Path(gscn.__file__).parent
    for source in package.rglob("*.py"):
        target = tmp_path / "gscn_pyomo" / source.relative_to(package)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(source.read_bytes())
        (target.parent / "__pycache__").touch()
    if not has_cache_folder:
        (tmp_path / "home").touch()
    environment = {key: value for key, value in os.environ.items() if key not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    code = """
import numpy as np
from gscn_pyomo.kernels import randomness
from gscn_pyomo.kernels.predators import marine as predators
population = predators.new_positions(2, np.ones(3), np.ones(3))
predators.move(population, 0, 0.5, 0.2, randomness.new_random(0))
print(predators.__file__, population.trial)
"""
    ran = python("-c", code, cwd=tmp_path, env=environment | {"HOME": str(tmp_path / "home")})
    assert ran.stdout.startswith(str(tmp_path)), ran.stderr
    assert ran.stdout.endswith("[1. 1. 1.]\n")
    assert bool(list(tmp_path.rglob("*.nbi"))) == has_cache_folder
