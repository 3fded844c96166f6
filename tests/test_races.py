"""Which exact solvers a resumed benchmark runs, and for how long."""

from argparse import Namespace

import pytest

from benchmarks import peers, rematch
from benchmarks.pages import races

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
    def race(name, solver, cap, to_proof):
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


def saved_race(name, **runs):
    """Each run is the seconds to come near and to prove, or None for a goal that it missed."""
    return [
        {"network": name, "solver": solver, "cap": 120, "near": near, "proved": bool(proof), "seconds": proof or 120}
        for solver, (near, proof) in (dict.fromkeys(peers.PEERS, (None, None)) | runs).items()
    ]


SAVED = [
    *saved_race("green/c300-b", prmpa=(1, None), hybrid=(1, 4), exact=(50, 55), scip=(30, 110)),
    *saved_race(NETWORK, prmpa=(2, None)),
]


@pytest.fixture
def replay(monkeypatch):
    """Ours need 2 s, and the peers 200 s."""

    def race(name, solver, cap, to_proof):
        seconds = 2 if solver in peers.OURS else 200
        row = {"network": name, "solver": solver, "cap": cap, "seconds": min(seconds, cap), "processor": "a"}
        return row | {"near": seconds if seconds <= cap else None, "proved": to_proof and seconds <= cap}

    monkeypatch.setattr(rematch, "race", race)
    monkeypatch.setattr(rematch, "matching", lambda *names: names)
    monkeypatch.setattr(rematch, "results_of", lambda _: SAVED)
    return lambda cap, done: list(rematch.rematch(Namespace(networks=None, cap=cap), done))


def test_a_rematch_runs_the_quickest_peer_to_each_goal_and_all_of_them_for_a_higher_cap(replay):
    first = replay(120, [])
    goals = [(row["solver"], row["to_proof"]) for row in first]
    assert goals == [("prmpa", False), ("scip", False), ("hybrid", True), ("exact", True), ("prmpa", False)]
    assert replay(120, first) == []
    assert replay(120, first[:3]) == first
    assert [(row["network"], row["solver"]) for row in replay(300, first)] == [
        (NETWORK, solver) for solver in ("prmpa", *peers.PEERS)
    ]


def test_a_rematch_shows_a_saved_cap_as_a_bound_and_not_as_side_by_side(replay, monkeypatch):
    monkeypatch.setattr(races, "results_of", {"peers": SAVED, "rematch": replay(120, [])}.get)
    assert "| **100.0**, over 1 networks | at least **77.5**, over 2 networks |" in races.rematch()
