"""The article's comparison at its three sizes, and its three timing sizes."""

import time
from argparse import Namespace
from collections.abc import Iterator

import numpy as np

import gscn_pyomo as gscn
from benchmarks.networks import Row, read

RUNS, SECONDS = 10, 0.3
# The article gives nodes, lanes, customers, iterations, prey and milliseconds, but not its tiers.
# These generated networks have its nodes and customers, and about its lanes.
TIMINGS = (
    ((5, 3, 2), {"materials": 1, "suppliers_per_material": 1}, 11, 20, 200, 50, 198),
    ((12, 15, 2), {"materials": 1, "suppliers_per_material": 7, "lanes_per_customer": 3}, 36, 78, 250, 80, 1483),
    ((30, 20, 3), {"materials": 1, "suppliers_per_material": 7, "lanes_per_customer": 2}, 60, 155, 300, 100, 3920),
)


def article(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    for size in ("small", "medium", "large")[len(done) :]:
        began = time.perf_counter()
        compared = gscn.compare(read(f"green/{size}-a"), RUNS, time_limit=SECONDS, fronts=True)
        table = compared.table.astype(object).where(compared.table.notna(), None)
        p = compared.rank_test()["kruskal_wallis_p"]
        yield {"size": size, "p": p, "seconds": time.perf_counter() - began, "table": table.to_dict("records")}
    for sizes, shape, nodes, lanes, iterations, prey, published in TIMINGS[max(0, len(done) - 3) :]:
        network = gscn.generate_network(*sizes, **shape)
        model, budget = gscn.build_model(network), {"iterations": iterations, "population": prey}
        results = [gscn.solve(model, "prmpa-classic", seed=seed, **budget) for seed in range(RUNS)]
        yield {
            **{"nodes": nodes, "article_lanes": lanes, "article_ms": published, **budget},
            "lanes": len(network.supply_lanes) + len(network.transport_lanes) + len(network.delivery_lanes),
            "ms": 1000 * np.mean([result.seconds["solve"] for result in results]),
            "verified": sum(result.verified for result in results),
        }
