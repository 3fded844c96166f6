"""The tables and the picture of the races against the exact solvers."""

from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean, median

from benchmarks.networks import Row, is_among, results_of
from benchmarks.pages.markdown import shown, table
from benchmarks.peers import OURS, PEERS, TO_NEAR, TO_PROOF, Arrival, Race, latest, near, proof
from benchmarks.rematch import winner

SLOW_PEER = 3  # seconds; a quicker proof is mostly the reading of the model
DRAWN = ("tscflp/PSC1-*", "green/c300-*", "green/c1000")


def _races(patterns: Sequence[str], ours: str) -> dict[str, Race]:
    races = latest(results_of("peers"))
    names = [name for pattern in patterns for name in sorted(races) if is_among(name, [pattern])]
    return {name: races[name] for name in names if {ours, *PEERS} <= set(races[name])}


def _at_least(row: Row, arrival: Arrival) -> float:
    return arrival(row) or row["seconds"]


def _best_peer(race: Race, arrival: Arrival) -> Row:
    return min((race[peer] for peer in PEERS if peer in race), key=lambda row: _at_least(row, arrival))


def _ratio(race: Race, ours: str, arrival: Arrival) -> float:
    """A lower bound where the best peer was stopped, and an upper one where we were."""
    return _at_least(_best_peer(race, arrival), arrival) / _at_least(race[ours], arrival)


def _row(name: str, race: Race, ours: str, arrival: Arrival) -> list[str]:
    def time(row: Row) -> str:
        if seconds := arrival(row):
            return f"{seconds:.2f}" if seconds < 10 else f"{seconds:.0f}"
        return f"> {row['seconds']:.0f}" + (f" ({shown(row['gap'], '.2f', '%')})" if arrival is proof else "")

    has_peer, has_ours = bool(arrival(_best_peer(race, arrival))), bool(arrival(race[ours]))
    sign = "" if has_peer == has_ours else "> " if has_ours else "< "
    ratio = f"{sign}{_ratio(race, ours, arrival):.1f}" if has_peer or has_ours else "-"
    return [name, *(time(race[solver]) for solver in (ours, *PEERS)), ratio]


def _table(races: dict[str, Race], ours: str, arrival: Arrival) -> str:
    rows = (_row(name, race, ours, arrival) for name, race in races.items())
    return table(["Network", ours, *PEERS, f"Best peer / {ours}"], rows)


def _mean(races: list[Race], ours: str, arrival: Arrival) -> str:
    """A race that nobody finishes has no ratio."""
    decided = [race for race in races if arrival(race[ours]) or arrival(_best_peer(race, arrival))]
    is_bound = any(not arrival(_best_peer(race, arrival)) for race in decided)
    mean = geometric_mean(_ratio(race, ours, arrival) for race in decided)
    return f"{'at least ' * is_bound}**{mean:.1f}**, over {len(decided)} networks"


def proofs() -> str:
    races = _races(TO_PROOF, "hybrid")
    slow = [race for race in races.values() if _at_least(_best_peer(race, proof), proof) > SLOW_PEER]
    memory = ", ".join(
        f"{median(race[solver]['megabytes'] for race in races.values()):.0f} MB for `{solver}`"
        for solver in ("hybrid", *PEERS)
    )
    return (
        f"{_table(races, 'hybrid', proof)}\n\n"
        f"Where the best peer needs over {SLOW_PEER} s, "
        f"the ratio's geometric mean is {_mean(slow, 'hybrid', proof)}.\n"
        f"The median peak memory is {memory}."
    )


def speed() -> str:
    groups = {label: _races(patterns, "prmpa") for label, patterns in TO_NEAR.items()}
    return "\n\n".join(
        f"{label}. The ratio's geometric mean is {_mean(list(races.values()), 'prmpa', near)}.\n\n"
        + _table(races, "prmpa", near)
        for label, races in groups.items()
        if races
    )


def _rematch_row(label: str, patterns: Sequence[str], ours: str, arrival: Arrival) -> list[str]:
    """Where no peer ran again, the saved cap is the bound on their time."""
    again, beside, whole = latest(results_of("rematch")), list[Race](), list[Race]()
    for name, saved in _races(patterns, ours).items():
        fresh = {solver: row for solver, row in again.get(name, {}).items() if row["to_proof"] or arrival is near}
        quickest = winner(saved, arrival)
        rivals = {quickest} if quickest else set(PEERS)
        is_quick_proof = arrival is proof and _at_least(_best_peer(saved, proof), proof) <= SLOW_PEER
        if ours not in fresh or is_quick_proof:
            continue
        if rivals <= set(fresh):
            beside.append(fresh)
            whole.append(fresh)
        elif not quickest:
            whole.append(saved | {ours: fresh[ours]})
    return [label, *(_mean(races, ours, arrival) if races else "-" for races in (beside, whole))]


def rematch() -> str:
    rows = [_rematch_row("To a proof", TO_PROOF, "hybrid", proof)]
    rows += [_rematch_row(f"To 0.05%: {label.lower()}", each, "prmpa", near) for label, each in TO_NEAR.items()]
    processors = " and ".join(sorted({row["processor"] for row in results_of("rematch")}))
    return f"{table(['Best peer / ours', 'Side by side', 'With the saved caps'], rows)}\n\nProcessor: {processors}."


def draw(path: Path) -> None:
    import matplotlib.pyplot as plt

    races, solvers = _races(DRAWN, "prmpa"), (OURS[0], *PEERS)
    if not races:
        return
    figure, panels = plt.subplots(
        -(-len(races) // 5), 5, figsize=(14, 7.5), sharex=True, sharey=True, layout="constrained"
    )
    for panel in panels.flat[len(races) :]:
        panel.axis("off")
    for panel, (name, race) in zip(panels.flat, races.items(), strict=False):
        for colour, row in enumerate(map(race.get, solvers)):
            points = [*row["trace"], [row["seconds"], row["trace"][-1][1]]] if row["trace"] else []
            above = [max(100 * (cost / row["best_known"] - 1), 1e-3) for _, cost in points]
            panel.step([when for when, _ in points], above, f"C{colour}", where="post", label=row["solver"])
        panel.axhline(0.05, color="grey", linestyle=":")
        panel.set(xscale="log", yscale="log", title=name, ylim=(6e-4, 100))
    figure.supxlabel("Seconds")
    figure.supylabel("% above best known (0.001 or less is drawn at 0.001)")
    figure.legend(*panels.flat[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(solvers))
    figure.savefig(path, dpi=80)
