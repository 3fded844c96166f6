"""Which exact solvers a resumed benchmark runs, and for how long."""

from argparse import Namespace

import pytest

pytest.importorskip("psutil")
from benchmarks import peers

NETWORK = "green/c1000"


@pytest.mark.parametrize(
    ("needs", "caps"),
    [
        ((50, 900, 900), []),
        ((132.5, 900, 900), [600, 133, 133]),
        ((400, 200, 900), [600, 400, 200]),
        ((900, 900, 900), [600, 600, 600]),
    ],
)
def test_past_the_usual_cap_a_peer_runs_only_while_it_could_be_the_quickest(needs, caps, monkeypatch):
    def race(name, solver, cap):
        seconds = dict(zip(peers.PEERS, needs, strict=True))[solver]
        near = seconds if seconds <= cap else None
        return {"network": name, "solver": solver, "cap": cap, "seconds": min(seconds, cap), "near": near}

    def run(cap, done):
        return list(peers.peers(Namespace(solvers=peers.PEERS, networks=[NETWORK], cap=cap), done))

    monkeypatch.setattr(peers, "race", race)
    monkeypatch.setattr(peers, "matching", lambda *patterns: patterns)
    first = run(120, [])
    second = run(600, first)
    assert [row["cap"] for row in first] == [120, 120, 120]
    assert [row["cap"] for row in second] == caps
    assert run(600, first + second) == []
