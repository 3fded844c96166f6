"""The saved races again, on the engine and the machine at hand: ours beside the peer that was quickest."""

from argparse import Namespace
from collections.abc import Iterator

from benchmarks.networks import Row, is_among, matching, results_of
from benchmarks.peers import NEAR_NETWORKS, PEERS, TO_PROOF, USUAL_CAP, Arrival, Race, latest, near, proof, race

WINNER_CAP = 600


def winner(saved: Race, arrival: Arrival) -> str | None:
    arrived = [peer for peer in PEERS if peer in saved and arrival(saved[peer])]
    return min(arrived, key=lambda peer: arrival(saved[peer]) or 0, default=None)


def _goals(name: str, saved: Race) -> dict[str, Arrival]:
    """By our solver. A proof that nobody reached has no ratio."""
    goals: dict[str, Arrival] = {}
    if is_among(name, NEAR_NETWORKS):
        goals["prmpa"] = near
    if is_among(name, TO_PROOF) and any(map(proof, saved.values())):
        goals["hybrid"] = proof
    return goals


def contestants(name: str, saved: Race, cap: float) -> dict[str, tuple[float, bool]]:
    """By solver: its cap, and whether it goes on to a proof. Where no peer arrived, all run if `cap` is higher."""
    runs = {}
    for ours, arrival in _goals(name, saved).items():
        runs[ours] = USUAL_CAP, arrival is proof
        if quickest := winner(saved, arrival):
            runs[quickest] = WINNER_CAP, arrival is proof
        elif all(saved[peer]["cap"] < cap for peer in PEERS):
            runs |= {peer: (max(cap, runs.get(peer, (0,))[0]), arrival is proof) for peer in PEERS}
    return runs


def rematch(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    """A network's runs are all repeated if one is due, so that they stay side by side."""
    saved, finished = latest(results_of("peers")), latest(done)
    for name in matching(*(arguments.networks or saved)):
        runs = contestants(name, saved[name], arguments.cap)
        caps = {solver: row["cap"] for solver, row in finished.get(name, {}).items()}
        if any(caps.get(solver, 0) < cap for solver, (cap, _) in runs.items()):
            for solver, (cap, to_proof) in runs.items():
                yield race(name, solver, cap, to_proof) | {"to_proof": to_proof}
