"""Numba's one-off work: what it costs the time limit, and the process that helps with it."""

import math
import os
import subprocess
import sys
from types import SimpleNamespace

import numba
import numpy as np
import pytest

from gscn_pyomo.runtime import clock
from gscn_pyomo.runtime.background import CalledOff
from gscn_pyomo.runtime.state import Design, SolveState
from gscn_pyomo.search import compilation
from gscn_pyomo.solvers.solving import seconds_to_reserve


@pytest.mark.parametrize(("limit", "pause", "left"), [(8, 1, 7), (8, 30, 4), (0.75, 1, 0.5), (0.2, 1, 0.2)])
def test_loading_counts_against_the_time_limit_but_leaves_time_to_search(limit, pause, left, monkeypatch):
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: now.seconds))
    timed = clock.Clock(limit)
    with timed.paused():
        now.seconds += pause
    assert (timed.seconds_left(), timed.elapsed()) == (left, 0)


@pytest.mark.parametrize(("reserve", "left_without", "left_with"), [(0.04, 2, 1.96), (0.5, 2, 1.5)])
def test_no_time_is_kept_for_verifying_until_there_is_a_design(reserve, left_without, left_with, monkeypatch):
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: 0.0))
    state = SolveState(2)
    state.reserve = reserve
    assert state.seconds_left() == pytest.approx(left_without)
    state.incumbent = Design(1.0, np.ones(1), None, 1.0)
    assert state.seconds_left() == pytest.approx(left_with)


@pytest.mark.parametrize(
    ("compiling", "limit", "reserve"),
    [(1, math.inf, 1.31), (1, 30, 1.31), (0.1, 0.2, 0.06), (9, 20, 8.25), (1, 0, 0.75)],
)
def test_a_tight_limit_takes_from_the_time_for_verifying_only_what_keeps_it_near(compiling, limit, reserve):
    assert seconds_to_reserve(compiling, limit) == pytest.approx(reserve)


@pytest.fixture
def helpers(monkeypatch):
    """Stand-ins that would run for a minute."""
    started = []

    def start():
        started.append(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"]))
        return started[-1]

    monkeypatch.setattr(compilation, "_start_helper", start)
    return started


def test_no_helper_starts_when_nothing_is_compiled(helpers):
    with compilation.off_the_clock(SolveState(None), tree_too=True):
        pass
    assert not helpers


def test_ctrl_c_ends_the_helper(helpers):
    state = SolveState(None)
    with pytest.raises(CalledOff), compilation.off_the_clock(state, tree_too=True):
        numba.njit(lambda: 1)()
        state.interrupted = True
    assert [helper.returncode not in (None, 0) for helper in helpers] == [True]


def test_the_helper_runs_to_its_end_outside_the_checkout(tmp_path, monkeypatch):
    """Its output is thrown away, so nothing else would show that it fails."""
    monkeypatch.chdir(tmp_path)
    assert compilation._start_helper().wait() == os.EX_OK
